"""Some groups of the rows, each with its effect. The groups may overlap."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from rdexplore.base.arguments import whole_number
from rdexplore.base.arrays import Bools, Observations
from rdexplore.base.lazy import lazy
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.cohorts import with_shocks
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.rare_events import RareOutcome
from rdexplore.engine.estimation.records import Effect, Estimator, NotEstimable
from rdexplore.results.group import Group
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.naming.topic import Topic
from rdexplore.results.numbers import Halves, Numbers
from rdexplore.results.tables.rows import UNTESTED, EffectRow, Reported


class Claim(NamedTuple):
    """A comparison that a result reports: of two nodes, the second minus the first."""

    topic: Topic
    nodes: tuple[int, ...]
    reported: Reported  # of more than two nodes, only the joint test's p-value
    basis: Basis


@dataclass(frozen=True, eq=False)
class Variant:
    """Another specification for the same groups."""

    rows: Observations  # all that were kept, after its adjustments
    scale: float = 1.0  # of every bandwidth
    changes: Mapping[str, Any] = field(default_factory=dict)  # to the estimator
    donut: float = -1.0  # rows no further from the cutoff than this are left out

    def changed(self, estimator: Estimator) -> Estimator:
        return replace(estimator, **self.changes)

    def keeps(self) -> Bools:
        return self.rows.distance > self.donut


class Estimates(Numbers):
    """Some groups of the rows, each with its effect. RD plots and checks need only this.

    Node 0 is all rows. The leaves are the groups that it reports.
    """

    role: ClassVar[Literal["leaf", "group"]] = "group"

    halves: Halves
    groups: list[Group]  # one per node

    @property
    @abstractmethod
    def leaf_nodes(self) -> list[int]: ...

    @property
    @abstractmethod
    def node_rows(self) -> list[EffectRow]: ...

    @abstractmethod
    def rows_in(self, node: int) -> Bools:
        """Which kept rows are in the node."""

    @abstractmethod
    def claims(self) -> list[Claim]: ...

    @property
    def root_and_leaves(self) -> list[int]:
        return list(dict.fromkeys([0, *self.leaf_nodes]))

    @lazy
    def is_split(self) -> bool:
        """This is False when every row was used to estimate."""
        return not self.halves.estimation.all()

    def subject(self, node: int) -> Subject:
        return self.node_rows[node].subject

    def basis_of(self, nodes: Sequence[int]) -> Basis:
        return Basis.of(*map(self.subject, nodes))

    def checked_node(self, node: int) -> int:
        return whole_number("node", node, 0, len(self.groups) - 1)

    def whole(self) -> Subject:
        """Name the subject of node 0."""
        if self.overall:
            return Subject("overall")
        return Subject("estimation half" if self.is_split else "all rows")

    @property
    def pooled_row(self) -> EffectRow:
        return self.node_rows[0]

    @property
    def group_rows(self) -> list[EffectRow]:
        return [self.node_rows[node] for node in self.leaf_nodes]

    def estimated(self) -> list[tuple[EffectRow, Group]]:
        # A tree's `node_rows` need every row routed for their shares, and each fit asks for this.
        groups = {node: self.groups[node] for node in self.leaf_nodes}
        return [(self.row_of(group, self.subject(node)), group) for node, group in groups.items()]

    def effects_of(self, nodes: Sequence[int]) -> list[Effect]:
        """Nodes without an estimate are left out."""
        effects = (self.groups[node].effect for node in nodes)
        return [effect for effect in effects if effect]

    def estimator_of(self, node: int) -> Estimator:
        return self.groups[node].estimator or self.estimator

    def draws_uncorrected(self, node: int) -> bool:
        return self.groups[node].draws_uncorrected(self.estimator)

    def estimation_rows(self, node: int) -> Observations:
        """The node's rows in the estimation half, at any distance, after any adjustment."""
        return self.rows.take(np.flatnonzero(self.rows_in(node) & self.halves.estimation))

    def claims_under(self, variant: Variant) -> list[Reported]:
        """Each claim taken alone, as that specification has it."""
        claims = self.claims()
        kept = variant.keeps() & self.halves.estimation
        nodes = dict.fromkeys(node for claim in claims for node in claim.nodes)
        effects = {node: self._effect_under(variant, kept, node) for node in nodes}
        return [
            compared([effects[node] for node in claim.nodes], self.options.confidence)
            for claim in claims
        ]

    @lazy
    def _rare_outcome(self) -> RareOutcome | None:
        if not self.options.procedure.raises_errors:
            return None
        estimating = self.sample.rows.take(self.halves.estimation)
        return RareOutcome.of(estimating, self.bandwidth, self.estimator.kernel)

    def _effect_under(self, variant: Variant, kept: Bools, node: int) -> Effect | None:
        estimator = variant.changed(self.estimator_of(node))
        width = variant.scale * self.groups[node].bandwidth
        near = variant.rows.distance <= estimator.reach(width)
        own = self.rows_in(node) & kept & near
        try:
            effect = estimate_effect(variant.rows.take(own), width, estimator)
        except NotEstimable:
            return None
        if rare := self._rare_outcome:
            effect = rare.floored(effect, self.sample.rows.take(own), estimator)
        return with_shocks(effect, self.groups[node].shocks)


def compared(effects: Sequence[Effect | None], confidence: float) -> Reported:
    """The second minus the first; or of more than two, the test that all are equal."""
    known = [effect for effect in effects if effect]
    if len(known) < 2:
        return UNTESTED
    if len(effects) == 2:
        return Reported.of(inference.contrast(known[1], known[0]), confidence)
    try:
        return replace(UNTESTED, p_value=inference.equality_test(known)[-1])
    except NotEstimable:
        return UNTESTED
