"""The facts of crossed groups, and their words."""

from dataclasses import dataclass

from rdexplore.base.text import counted, joined, listed
from rdexplore.results.estimates import Claim
from rdexplore.wording.amounts import with_interval
from rdexplore.wording.fit import FitWording
from rdexplore.wording.groups import comparable, of_given_groups, with_their_cuts
from rdexplore.wording.methods import PICKED, Account, common_bandwidth, group_estimation
from rdexplore.wording.names import spoken


@dataclass(frozen=True)
class CrossedFacts:
    """How the user defined the groups."""

    by: tuple[tuple[str, tuple[str, ...]], ...]  # each column, and any cut points
    exploratory: bool
    pairs: tuple[Claim, ...]  # none if there are too many to print


class CrossedWording(FitWording[CrossedFacts]):
    """The sentences of crossed groups."""

    title = "RD effects by group"
    name = "groups"

    def size(self) -> str:
        return counted(len(self.found.groups), "group")

    def differences(self) -> str:
        return joined(of_given_groups(self.found, "your", self.found.groups), self._difference())

    def _difference(self) -> str:
        """Two groups have one, unless a ratio in it cannot be trusted."""
        groups = self.found.groups
        if len(self.own.pairs) != 1 or len(comparable(groups)) != 2:
            return ""
        (pair,) = self.own.pairs
        gap = pair.reported
        first, second = (spoken(row.subject.rule, self.labels) for row in groups)
        return (
            f"The difference, the effect where {second} minus that where {first}, is "
            f"{with_interval(gap, self.found.confidence, self.data.scale)}."
        )

    def settings(self) -> dict[str, str]:
        return super().settings() | {
            "Groups by": "; ".join(with_their_cuts(self.own.by, self.labels))
        }

    def table_remarks(self) -> list[str]:
        several = len(self.own.pairs) > 1
        return ["The differences' inference allows for all pairs (Holm)."] if several else []

    def account(self) -> Account:
        bandwidth = common_bandwidth(self.found.method, self.data)
        told = group_estimation(self.found, "each group's effect", bandwidth)
        columns = listed(with_their_cuts(self.own.by, self.labels), most=99, length=10**6)
        sentences = [
            f"On all observations, we compare groups by {columns}.",
            *told.sentences,
            PICKED.format("these groups") if self.own.exploratory else "",
        ]
        return told._replace(sentences=sentences, estimates={"the groups": self.found.method})
