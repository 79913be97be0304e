"""The facts of the user's own groups, and their words."""

from dataclasses import dataclass

from rdexplore.base.text import counted, listed
from rdexplore.wording.fit import FitWording
from rdexplore.wording.groups import of_given_groups
from rdexplore.wording.methods import PICKED, Account, common_bandwidth, group_estimation


@dataclass(frozen=True)
class GroupFacts:
    """How the user defined the groups."""

    by: tuple[tuple[str, tuple[str, ...]], ...]  # each column, and any cut points
    exploratory: bool


class GroupWording(FitWording[GroupFacts]):
    """The sentences of the user's own groups."""

    title, name = "RD effects by group", "groups"

    def size(self) -> str:
        return counted(len(self.found.groups), "group")

    def differences(self) -> str:
        return of_given_groups(self.found, "your", self.found.groups)

    def settings(self) -> dict[str, str]:
        return super().settings() | {"Groups by": "; ".join(self._by())}

    def account(self) -> Account:
        bandwidth = common_bandwidth(self.found.method, self.data)
        told = group_estimation(self.found, "each group's effect", bandwidth)
        sentences = [
            f"On all observations, we compare groups by {listed(self._by(), length=10**6)}.",
            *told.sentences,
            PICKED.format("these groups") if self.own.exploratory else "",
        ]
        return told._replace(sentences=sentences, estimates={"the groups": self.found.method})

    def _by(self) -> list[str]:
        return [f"{name} cut at {', '.join(cuts)}" if cuts else name for name, cuts in self.own.by]
