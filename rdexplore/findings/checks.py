"""What the checks found, one by one and in sum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

CheckName = Literal["manipulation", "balance", "placebo", "donut", "bandwidth", "attrition"]
CheckStatus = Literal["passed", "flagged", "inconclusive", "not computed"]


@dataclass(frozen=True)
class CheckFinding:
    """One check, in one group."""

    check: CheckName
    node: int
    group: str
    status: CheckStatus
    tests: int
    p_adjusted: float
    flagged: tuple[tuple[str, float], ...]  # each test's label and size, the clearest first
    reason: str  # why nothing could be computed
    fuzzy: bool
    nothing_to_test: bool
    named_by_rule: bool  # and not by a number


@dataclass(frozen=True)
class ChecksSummary:
    """The checks in sum. Every output that says how they went starts from this."""

    flagged: tuple[tuple[CheckFinding, ...], ...]  # by check, for everyone or any group
    passed: tuple[CheckName, ...]  # these three are for everyone
    inconclusive: tuple[CheckName, ...]
    not_computed: tuple[CheckName, ...]

    @classmethod
    def of(cls, findings: Sequence[CheckFinding], skipped: Sequence[CheckName]) -> "ChecksSummary":
        """The `skipped` checks do not apply to the design, and so count for nothing."""
        flagged: dict[CheckName, list[CheckFinding]] = {}
        for each in findings:
            if each.status == "flagged":
                flagged.setdefault(each.check, []).append(each)
        everyones = [each for each in findings if each.node == 0 and each.check not in skipped]
        others = (
            tuple(each.check for each in everyones if each.status == status)
            for status in ("passed", "inconclusive", "not computed")
        )
        return cls(tuple(map(tuple, flagged.values())), *others)

    @property
    def unsettled(self) -> tuple[CheckName, ...]:
        return self.inconclusive + self.not_computed

    @property
    def status(self) -> Literal["flagged", "passed", "mostly passed", "unsettled"]:
        if self.flagged:
            return "flagged"
        if not self.unsettled:
            return "passed"
        return "mostly passed" if len(self.passed) > len(self.unsettled) else "unsettled"
