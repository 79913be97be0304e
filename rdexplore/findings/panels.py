"""The panels of a paper's table: some groups' effects, and what is compared among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from rdexplore.results.estimates import Claim
from rdexplore.results.groups import Groups
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.topic import Topic
from rdexplore.results.tables.rows import UNTESTED, EffectRow, Reported

PanelKind = Literal[
    "feature", "crossed groups", "honest tree", "scan tree", "eligibility", "forest", "slopes"
]


@dataclass(frozen=True)
class ComparisonRow:
    """A difference, a coefficient or a test, with the interval and the p-value to quote."""

    role: Literal["difference", "slope", "constant", "test"]
    topic: Topic
    reported: Reported
    basis: Basis
    conventional: float = math.nan


@dataclass(frozen=True)
class TablePanel:
    """One block of a paper's table."""

    kind: PanelKind
    groups: tuple[EffectRow, ...]
    comparisons: tuple[ComparisonRow, ...]
    feature: str | None = None
    rows: int = 0  # these two are for slopes, which have no groups to carry them
    bandwidth: float = math.nan


def compared_in(claim: Claim, node_rows: Sequence[EffectRow]) -> ComparisonRow:
    if claim.topic.pair is None:
        return ComparisonRow("test", claim.topic, claim.reported, claim.basis)
    first, second = (node_rows[node].conventional.value for node in claim.nodes)
    return ComparisonRow("difference", claim.topic, claim.reported, claim.basis, second - first)


def joint_test(p_value: float, basis: Basis) -> ComparisonRow:
    return ComparisonRow("test", Topic(), replace(UNTESTED, p_value=p_value), basis)


def panel_of(kind: PanelKind, fit: Groups, node_rows: Sequence[EffectRow]) -> TablePanel:
    """Take the leaves and the claims of a tree or of crossed groups, and any further test."""
    leaves = tuple(node_rows[node] for node in fit.leaf_nodes if node)
    comparisons = [compared_in(claim, node_rows) for claim in fit.claims()]
    p_value = fit.heterogeneity_test().p_value
    shown = (math.isclose(own.reported.p_value, p_value, rel_tol=1e-6) for own in comparisons)
    if len(leaves) != 2 and not any(shown) and all(own.role != "test" for own in comparisons):
        comparisons.append(joint_test(p_value, Basis.of(*(row.subject for row in leaves))))
    return TablePanel(kind, leaves, tuple(comparisons))
