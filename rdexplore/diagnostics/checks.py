"""The standard RD checks, for everyone and for each leaf."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rdexplore.api.fit import GroupedFit
from rdexplore.base.arguments import one_of, whole_number
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.diagnostics.check_items import ITEMS, impossible
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.errors import RDExploreError
from rdexplore.findings.facts import CheckFinding
from rdexplore.results.kinds.groups import Groups
from rdexplore.wording.checks import QUESTIONS, TITLES, check_verdict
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
]


@dataclass(frozen=True)
class Checks:
    """`tests` has a row per test.

    `p_adjusted` is Holm's, within each check: over everyone's tests, or over all the leaves'.
    """

    tests: pd.DataFrame
    level: float

    def of(self, check: str, node: int = 0) -> pd.DataFrame:
        tests, node = self.tests, whole_number("node", node, 0, 10**6)
        return tests[
            (tests["check"] == one_of("check", check, list(TITLES))) & (tests["node"] == node)
        ]

    def verdicts(self) -> pd.DataFrame:
        """A row per check and group; `status` is "passed", "flagged" or "not computed"."""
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

    @property
    def findings(self) -> list[CheckFinding]:
        grouped = self.tests.groupby(["check", "node", "group"], sort=False)
        return [_finding(check, node, group, tests) for (check, node, group), tests in grouped]


def _finding(check: str, node: int, group: str, tests: pd.DataFrame) -> CheckFinding:
    known = tests.dropna(subset="p_adjusted")
    flagged = tuple(known.loc[known["flagged"], "item"])
    return CheckFinding(
        check=check,
        node=node,
        group=group,
        status="not computed" if known.empty else "flagged" if flagged else "passed",
        tests=len(known),
        p_adjusted=known["p_adjusted"].min(),
        flagged=flagged,
        reason=tests["reason"].iloc[0],
        nothing_to_test=bool(known["estimate"].isna().all()),
    )


def run_checks(fit: GroupedFit[Any], progress: ProgressCallback | None = None) -> Checks:
    """Checks that involve the outcome use the estimation half; the others use both halves."""
    if not isinstance(fit, GroupedFit):
        raise RDExploreError(
            "The checks are of groups, so they need the result of fit_tree or fit_groups."
        )
    return _check(fit.numbers, progress)


def _check(fit: Groups, progress: ProgressCallback | None) -> Checks:
    nodes, report, rows = fit.root_and_leaves, Progress(progress), []
    for position, node in enumerate(nodes):
        for step, (check, lister) in enumerate(ITEMS.items()):
            unfitted = [impossible(check, "the group has no estimate")]
            for label, place, work in lister(fit, node) if fit.groups[node].effect else unfitted:
                report(
                    (position + step / len(TITLES)) / len(nodes),
                    f"{TITLES[check]}: {people(fit.subject(node))}",
                )
                row = {
                    "check": check,
                    "node": node,
                    "group": people(fit.subject(node)),
                    "item": label,
                    "position": place,
                }
                try:
                    rows.append(row | work() | {"reason": ""})
                except NotEstimable as error:
                    rows.append(row | {"reason": str(error)})
    tests = pd.DataFrame(rows, columns=_COLUMNS)
    # Everyone's tests are a family apart, so that many leaves cannot mask a fault in the design.
    by_check = tests.groupby(["check", tests["node"] == 0])["p_value"]
    tests["p_adjusted"] = by_check.transform(
        lambda each: inference.holm(each.to_numpy(dtype=float))
    )
    tests["flagged"] = [
        inference.rejects(each, fit.options.confidence) for each in tests["p_adjusted"]
    ]
    report(1.0, "Done")
    return Checks(tests, 1 - fit.options.confidence)
