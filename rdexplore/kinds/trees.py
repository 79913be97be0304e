"""What the honest tree and the scan tree share: their splits, as facts and in words."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from rdexplore.base.text import counted, listed, p_text
from rdexplore.findings.facts import Data
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.tables.rows import EffectRow, SplitRow
from rdexplore.specification.labels import Labels
from rdexplore.wording.cards import Answer
from rdexplore.wording.effects import size
from rdexplore.wording.fit import FitWording
from rdexplore.wording.methods import Account
from rdexplore.wording.tables import split_text

NO_FEATURES = "No features were given, so no differences were looked for."
_FEATURES_IN_A_SENTENCE = 6


@dataclass(frozen=True)
class TreeFacts:
    """The facts of either tree."""

    splits: tuple[SplitRow, ...]
    confirmed: tuple[EffectRow, ...]  # the groups that confirmed splits alone make
    grown_for: str | None  # if that is another outcome


Facts = TypeVar("Facts", bound=TreeFacts, covariant=True)


class TreeWording(FitWording[Facts]):
    """The wording of either tree."""

    @abstractmethod
    def splits_title(self) -> str: ...

    @abstractmethod
    def as_the_other(self) -> Account:
        """Give its part in the methods of an analysis that the other tree leads."""

    @property
    def grown_for(self) -> str:
        """Name the outcome that the tree was grown for, if that is another."""
        return self.labels.of(self.own.grown_for or "")

    def named(self, features: Sequence[str]) -> str:
        return listed(self.labels.of_each(features))

    def size(self) -> str:
        return counted(len(self.found.groups) or 1, "leaf", "leaves")

    def whether_it_differs(self) -> Answer:
        if not self.data.design.features:
            return Answer("Not tested", "No features were given.")
        return super().whether_it_differs()

    def own_blocks(self) -> list[str]:
        lines = [_split_line(split, self.labels) for split in self.own.splits]
        return [*super().own_blocks(), "\n".join([self.splits_title(), *lines]) if lines else ""]

    def table_remarks(self) -> list[str]:
        return [f"The tree was grown for {self.grown_for}."] if self.own.grown_for else []


def _split_line(split: SplitRow, labels: Labels) -> str:
    within = f", within {shown_rule(split.within, labels)}" if split.within else ""
    made = ", made by hand" if split.by_hand else ""
    return (
        f"  {split_text(split, labels)}{within}{made}: {size(split.difference)}, adjusted "
        f"{p_text(split.p_adjusted)}, {'confirmed' if split.confirmed else 'not confirmed'}"
    )


def features_of(splits: Sequence[SplitRow]) -> tuple[str, ...]:
    """They are listed from the top of the tree down."""
    return tuple(dict.fromkeys(split.left.name for split in splits))


def features_text(data: Data) -> str:
    """This is for a methods paragraph. `features_in_full` completes it in the appendix."""
    names = data.labels.of_each(data.design.features)
    return (
        listed(names, most=99)
        if len(names) <= _FEATURES_IN_A_SENTENCE
        else f"{len(names):,} features"
    )


def features_in_full(data: Data) -> str:
    names = data.labels.of_each(data.design.features)
    if len(names) <= _FEATURES_IN_A_SENTENCE:
        return ""
    return f"The features are {listed(names, most=len(names))}."
