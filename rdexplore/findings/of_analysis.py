"""The findings of a whole analysis: both trees, how far they agree, and the checks."""

from dataclasses import dataclass

from rdexplore.findings.facts import CheckFinding, Findings, ScanTreeFacts, TreeFacts


@dataclass(frozen=True)
class AnalysisFindings:
    lead: Findings  # the tree that the verdict describes
    other: Findings | None
    checks: tuple[CheckFinding, ...] | None  # for everyone, and the lead's leaves
    reasons: tuple[tuple[str, str], ...]  # each part that could not be had, and why

    @property
    def trees(self) -> list[Findings]:
        return [self.lead, self.other] if self.other else [self.lead]

    @property
    def with_groups(self) -> list[Findings]:
        """The trees that have tables to show."""
        return [each for each in self.trees if each.groups or each is self.lead]

    def of_kind(self, kind: type[TreeFacts | ScanTreeFacts]) -> Findings | None:
        return next((each for each in self.trees if isinstance(each.search, kind)), None)


def confirmed_features(found: Findings) -> list[str]:
    """Of an honest tree whose groups differ, those with a confirmed split, from the top down."""
    search = found.search
    if not isinstance(search, TreeFacts) or not found.test.rejects:
        return []
    return list(dict.fromkeys(each.left.name for each in search.splits if each.confirmed))
