"""The findings of a whole analysis: which tree leads, how far the two agree, and the checks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from rdexplore.findings.checks import ChecksSummary
from rdexplore.findings.facts import Findings
from rdexplore.fitting.all_rows import Absence
from rdexplore.kinds.honest_tree.facts import HonestTreeFacts
from rdexplore.kinds.scan_tree.facts import ScanTreeFacts
from rdexplore.kinds.trees import features_of

TreeName = Literal["scan_tree", "tree"]
ScanTreeFindings = Findings[ScanTreeFacts]
HonestTreeFindings = Findings[HonestTreeFacts]


@dataclass(frozen=True)
class Lead:
    """The tree that gives the answer. It differs from the rule's only by the user's choice."""

    tree: TreeName
    by_rule: TreeName
    why: Literal["only tree", "all confirmed", "alone confirms", "otherwise"]  # of the rule's


def lead_of(
    scanned: ScanTreeFindings | None,
    honest: HonestTreeFindings | None,
    chosen: TreeName | None = None,
) -> Lead:
    """The one place where the answer is decided."""
    if scanned is None or honest is None:
        only: TreeName = "tree" if scanned is None else "scan_tree"
        return Lead(only, only, "only tree")
    if confirmed_features(honest):
        if all(split.confirmed for split in honest.own.splits):
            return Lead(chosen or "tree", "tree", "all confirmed")
        if not scanned.own.searched_features:
            return Lead(chosen or "tree", "tree", "alone confirms")
    return Lead(chosen or "scan_tree", "scan_tree", "otherwise")


def confirmed_features(honest: HonestTreeFindings) -> tuple[str, ...]:
    """Name the features with a confirmed split, provided that the tree's groups differ."""
    confirmed = [split for split in honest.own.splits if split.confirmed]
    return features_of(confirmed) if honest.test.rejects else ()


@dataclass(frozen=True)
class Agreement:
    """How far the two trees agree, as they grew. Each tree's features are those it confirms."""

    status: Literal[
        "not comparable",
        "no single split",  # the honest tree's groups differ, but it confirms no split
        "neither",
        "only honest",
        "only scan",
        "same features",
        "some features",
        "other features",
    ]
    scanned: tuple[str, ...]
    honest: tuple[str, ...]


def agreement_of(scanned: ScanTreeFindings, honest: HonestTreeFindings) -> Agreement:
    ours = scanned.own.searched_features
    theirs = confirmed_features(honest)
    status: Any = "only scan" if ours else "neither"
    if scanned.own.of_eligibility or scanned.test.result.reason or not honest.own.searched:
        status = "not comparable"
    elif honest.test.rejects and not theirs:
        status = "no single split"
    elif set(ours) & set(theirs):
        status = "same features" if set(ours) == set(theirs) else "some features"
    elif theirs:
        status = "other features" if ours else "only honest"
    return Agreement(status, ours, theirs)


@dataclass(frozen=True)
class AnalysisFindings:
    """What an analysis found. Each part that it lacks is in `absent`, with the cause."""

    scanned: ScanTreeFindings | None
    honest: HonestTreeFindings | None
    lead: Lead
    checks: ChecksSummary | None  # for everyone, and for the lead's leaves
    absent: Mapping[str, Absence]

    @property
    def agreement(self) -> Agreement | None:
        """This is None unless two trees looked for groups."""
        if self.scanned and self.honest and self.scanned.data.design.features:
            return agreement_of(self.scanned, self.honest)
        return None
