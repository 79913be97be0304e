"""The standard RD checks, for everyone and for each leaf."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rdexplore.api.fit import GroupedFit
from rdexplore.base.arguments import as_fit, one_of, whole_number
from rdexplore.base.lazy import lazy
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.threads import serial_blas
from rdexplore.diagnostics.check_items import ITEMS, Found, impossible
from rdexplore.diagnostics.targets import Target, target_of
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.errors import RDExploreError
from rdexplore.findings.checks import CheckFinding, CheckName, ChecksSummary, CheckStatus
from rdexplore.wording import notebook
from rdexplore.wording.checks import QUESTIONS, TITLES, check_verdict, checks_verdict
from rdexplore.wording.names import people

_COLUMNS = [
    "check",
    "node",
    "group",
    "item",
    "position",
    "estimate",
    "se",
    "ci_low",
    "ci_high",
    "p_value",
    "reason",
    "size",
    "imprecise",
]


@dataclass(frozen=True)
class Checks:
    """The result of `run_checks`.

    `tests` has a row per test.

    `p_adjusted` is Holm's, within each check: over everyone's tests, or over all the leaves'.
    The `skipped` checks do not apply to the design.
    """

    tests: pd.DataFrame
    level: float
    skipped: tuple[CheckName, ...] = ()

    def _repr_html_(self) -> str:
        table = self.applicable().sort_values(
            "status", key=lambda each: each != "flagged", kind="stable"
        )
        names = {"title": "Check", "group": "For", "status": "Status", "verdict": "Finding"}
        return notebook.shown(
            self.verdict(), [notebook.table(table[list(names)].rename(columns=names))]
        )

    def of(self, check: CheckName, node: int = 0) -> pd.DataFrame:
        """The rows of `tests` for one check and node."""
        tests, node = self.tests, whole_number("node", node, 0, 10**6)
        return tests[
            (tests["check"] == one_of("check", check, list(TITLES))) & (tests["node"] == node)
        ]

    def verdict(self) -> str:
        """How they went, in a sentence."""
        return checks_verdict(self.in_sum)

    def verdicts(self) -> pd.DataFrame:
        """A row per check and group: "passed", "flagged", "inconclusive" or "not computed"."""
        rows = [
            (
                *(each.check, TITLES[each.check], QUESTIONS[each.check]),
                *(each.node, each.group, each.status, check_verdict(each)),
            )
            for each in self.findings
        ]
        return pd.DataFrame(
            rows, columns=["check", "title", "question", "node", "group", "status", "verdict"]
        )

    def applicable(self) -> pd.DataFrame:
        """`verdicts`, without the skipped checks."""
        verdicts = self.verdicts()
        return verdicts[~verdicts["check"].isin(self.skipped)]

    @property
    def in_sum(self) -> ChecksSummary:
        return ChecksSummary.of(self.findings, self.skipped)

    @lazy
    def findings(self) -> list[CheckFinding]:
        grouped = self.tests.groupby(["check", "node", "group"], sort=False)
        return [_finding(check, node, group, tests) for (check, node, group), tests in grouped]


def _finding(check: CheckName, node: int, group: str, tests: pd.DataFrame) -> CheckFinding:
    known = tests.dropna(subset="p_adjusted")
    flagged = known[known["flagged"]].sort_values("p_value")
    status: CheckStatus = "inconclusive" if known["imprecise"].mean() > 0.5 else "passed"
    if len(flagged) or known.empty:
        status = "not computed" if known.empty else "flagged"
    return CheckFinding(
        check=check,
        node=node,
        group=group,
        status=status,
        tests=len(known),
        p_adjusted=known["p_adjusted"].min(),
        flagged=tuple(zip(flagged["item"], flagged["size"], strict=True)),
        reason=tests["reason"].iloc[0],
        nothing_to_test=bool(known["estimate"].isna().all()),
    )


def run_checks(fit: GroupedFit[Any], progress: ProgressCallback | None = None) -> Checks:
    """The usual RD checks: manipulation, balance, placebo cutoffs, donut, bandwidth and attrition.

    Everyone's are of the overall effect, on all rows. A leaf's are of its own estimate.

    Parameters
    ----------
    fit : a tree or own groups
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    Checks
        `verdicts()` has a row per check and group, and `tests` a row per test, with its `size`.

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("unemployment"))
    >>> verdicts = rd.run_checks(fit).verdicts()
    >>> verdicts.query("status == 'flagged' and node == 0")["check"].tolist()
    ['manipulation', 'balance', 'donut']
    """
    if not isinstance(fit := as_fit(fit), GroupedFit):
        raise RDExploreError(
            "The checks are of groups, so they need the result of fit_tree or fit_groups."
        )
    nodes, report, rows = fit.numbers.root_and_leaves, Progress(progress), list[Found]()
    with serial_blas():
        for position, node in enumerate(nodes):
            part = report.part(position / len(nodes), (position + 1) / len(nodes))
            rows += _tests_of(target_of(fit, node), people(fit.numbers.subject(node)), part)
    tests = pd.DataFrame(rows, columns=_COLUMNS)
    # Everyone's tests are a family apart, so that many leaves cannot mask a fault in the design.
    by_check = tests.groupby(["check", tests["node"] == 0])["p_value"]
    adjusted = by_check.transform(lambda each: inference.holm(each.to_numpy(dtype=float)))
    tests.insert(_COLUMNS.index("reason") + 1, "p_adjusted", adjusted)
    tests["flagged"] = [inference.rejects(each, fit.options.confidence) for each in adjusted]
    report(1.0, "Done")
    return Checks(
        tests, 1 - fit.options.confidence, () if target_of(fit, 0).traits else ("balance",)
    )


def _tests_of(target: Target, group: str, progress: Progress) -> Iterator[Found]:
    for step, (check, lister) in enumerate(ITEMS.items()):
        unfitted = [impossible(check, "the group has no estimate")]
        for label, place, work in unfitted if target.row.failure else lister(target):
            progress(step / len(ITEMS), f"{TITLES[check]}: {group}")
            row: Found = {"check": check, "node": target.node, "group": group, "item": label}
            row |= {"position": place, "reason": "", "imprecise": False}
            try:
                yield row | work()
            except NotEstimable as error:
                yield row | {"reason": str(error)}
