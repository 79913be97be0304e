"""What the checks found, one by one and in sum."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from rdexplore.engine.estimation.inference import rejects
from rdexplore.results.naming.conditions import Indicator, Rule
from rdexplore.results.tables.rows import Reported
from rdexplore.specification.choices import Scale

CheckName = Literal[
    "manipulation", "balance", "placebo", "donut", "bandwidth", "attrition", "trend"
]
CheckStatus = Literal["passed", "flagged", "inconclusive", "not computed"]


@dataclass(frozen=True)
class CheckFinding:
    """One check, in one group."""

    check: CheckName
    node: int
    rule: Rule  # of the group; empty for everyone
    status: CheckStatus
    tests: int
    p_adjusted: float
    flagged: tuple[tuple[str, float], ...]  # each test's label and size, the clearest first
    reason: str  # why nothing could be computed
    fuzzy: bool
    nothing_to_test: bool
    negligible: bool = False  # whether it found faults, all of them too small to matter
    could_be_chance: bool = False  # whether it is flagged, but not among so many checks
    of_changes: bool = False  # whether it tests how a jump changes from before to after
    scale: Scale = "units"
    columns: tuple[str, ...] = ()  # the features that it found out of balance
    clearest: tuple[str, float] | None = None  # the label and the size of its clearest test


@dataclass(frozen=True)
class BalanceRow:
    """The jump in one column that was fixed before treatment, in its own units."""

    indicator: Indicator
    untreated_mean: float
    jump: Reported
    p_adjusted: float
    reason: str  # why it was not tested
    dated: bool = False


def worst_of_each(findings: Iterable[CheckFinding]) -> list[CheckFinding]:
    """Several results of one study check the same things. Keep the gravest finding of each."""

    def gravity(finding: CheckFinding) -> tuple[bool, bool]:
        return finding.status == "flagged", not finding.could_be_chance

    kept: dict[tuple[CheckName, Rule], CheckFinding] = {}
    for finding in findings:
        key = finding.check, finding.rule
        kept[key] = max(kept.get(key, finding), finding, key=gravity)
    return list(kept.values())


def allowing_for_their_number(
    findings: Sequence[CheckFinding], confidence: float
) -> list[CheckFinding]:
    """Apply Bonferroni. Everyone's checks count only each other, so no group or seed masks one."""
    tested = [finding for finding in findings if finding.tests and not finding.nothing_to_test]
    everyones = len({finding.check for finding in tested if finding.node == 0})
    groups = len({finding.check for finding in tested if finding.node != 0})

    def stands_out(finding: CheckFinding) -> bool:
        count = everyones + groups if finding.node else everyones
        return finding.status == "flagged" and rejects(finding.p_adjusted * count, confidence)

    # Once a fault stands for everyone, a group's flag only says where it lies.
    standing = {finding.check for finding in findings if finding.node == 0 and stands_out(finding)}

    def judged(finding: CheckFinding) -> CheckFinding:
        stands = stands_out(finding) or finding.check in standing
        return replace(finding, could_be_chance=finding.status == "flagged" and not stands)

    return list(map(judged, findings))


@dataclass(frozen=True)
class ChecksSummary:
    """The checks in sum. Every output that says how they went starts from this."""

    flagged: tuple[tuple[CheckFinding, ...], ...]  # by check, for everyone or any group
    passed: tuple[CheckName, ...]  # these three are for everyone
    inconclusive: tuple[CheckName, ...]
    not_computed: tuple[CheckName, ...]
    by_chance: tuple[CheckName, ...]  # flagged alone, for anyone, but not among so many checks
    count: int  # of the checks that apply

    @classmethod
    def of(cls, findings: Sequence[CheckFinding], skipped: Sequence[CheckName]) -> "ChecksSummary":
        """The `skipped` checks do not apply to the design, and so count for nothing."""
        flagged: dict[CheckName, list[CheckFinding]] = {}
        for finding in findings:
            if finding.status == "flagged" and not finding.could_be_chance:
                flagged.setdefault(finding.check, []).append(finding)
        everyones = [
            finding for finding in findings if finding.node == 0 and finding.check not in skipped
        ]
        by_chance = tuple(
            dict.fromkeys(finding.check for finding in findings if finding.could_be_chance)
        )

        def with_status(status: CheckStatus) -> tuple[CheckName, ...]:
            return tuple(finding.check for finding in everyones if finding.status == status)

        return cls(
            flagged=tuple(map(tuple, flagged.values())),
            passed=with_status("passed"),
            inconclusive=with_status("inconclusive"),
            not_computed=with_status("not computed"),
            by_chance=by_chance,
            count=len(everyones),
        )

    @property
    def unsettled(self) -> tuple[CheckName, ...]:
        return self.inconclusive + self.not_computed

    @property
    def status(self) -> Literal["flagged", "passed", "mostly passed", "unsettled"]:
        if self.flagged:
            return "flagged"
        if not self.unsettled:
            return "mostly passed" if self.by_chance else "passed"
        return "mostly passed" if len(self.passed) > len(self.unsettled) else "unsettled"
