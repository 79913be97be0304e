"""The standard RD checks, for everyone and for each leaf."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.api.fit import Fit
from rdexplore.base.arguments import as_fit, one_of, whole_number
from rdexplore.base.lazy import lazy
from rdexplore.base.progress import Progress, ProgressCallback, ticker
from rdexplore.base.threads import map_in_threads, serial_blas, threads_for
from rdexplore.diagnostics.balance_table import balance_frame, balance_rows
from rdexplore.diagnostics.check_items import Found, impossible, items_for
from rdexplore.diagnostics.targets import Target, target_of
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import NotEstimable
from rdexplore.errors import RDExploreError
from rdexplore.findings.checks import (
    BalanceRow,
    CheckFinding,
    CheckName,
    ChecksSummary,
    CheckStatus,
    allowing_for_their_number,
)
from rdexplore.results.estimates import Estimates
from rdexplore.results.naming.conditions import (
    Condition,
    Rule,
    column_of,
    indicator_text,
    shown_indicator,
    shown_rule,
)
from rdexplore.specification.choices import Scale
from rdexplore.specification.labels import UNLABELLED, Labels
from rdexplore.wording import notebook
from rdexplore.wording.checks import TITLES, check_question, check_verdict, checks_verdict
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

    `tests` has a row per test. Those of balance are in standard deviations; `balance()` has them
    in each column's own units.

    `p_adjusted` is Holm's, within each check: over everyone's tests, or over all the leaves'.
    A fault that is clear but too small to matter is `negligible`, and not `flagged`. The `skipped`
    checks do not apply to the design.
    """

    tests: pd.DataFrame
    level: float
    skipped: tuple[CheckName, ...] = ()
    _fuzzy: bool = False
    _named_by_rule: Mapping[int, Rule] = field(default_factory=dict, repr=False)  # by node
    _of_changes: bool = False
    _scale: Scale = "units"
    _everyone: Target | None = field(default=None, repr=False)
    _period: str | None = None  # the column that tells before from after
    _conditions: Mapping[str, Condition] = field(default_factory=dict, repr=False)  # by item
    labels: Labels = field(default=UNLABELLED, repr=False)

    def relabelled(self, labels: Labels) -> "Checks":
        return replace(self, labels=labels)

    def item_name(self, check: CheckName, item: str) -> str:
        """Put an `item` of `tests` into the user's words."""
        if check == "balance":
            return shown_indicator(self._conditions.get(item, item), self.labels)
        period = self._period
        if check == "trend" and period and item.startswith(f"{period} is "):
            return self.labels.of(period) + item.removeprefix(period)
        return item

    def _repr_html_(self) -> str:
        table = self.applicable().sort_values(
            "status", key=lambda status: status != "flagged", kind="stable"
        )
        names = {"title": "Check", "who": "For", "status": "Status", "verdict": "Finding"}
        return notebook.shown(
            self.verdict(), [notebook.table(table[list(names)].rename(columns=names))]
        )

    def of(self, check: CheckName, node: int = 0) -> pd.DataFrame:
        """The rows of `tests` for one check and node."""
        tests = self.tests
        node = whole_number("node", node, 0, 10**6)
        return tests[
            (tests["check"] == one_of("check", check, list(TITLES))) & (tests["node"] == node)
        ]

    def verdict(self) -> str:
        """How they went, in a sentence. Unlike the tables, it allows for the number of checks."""
        return checks_verdict(self.in_sum, self.labels)

    def verdicts(self) -> pd.DataFrame:
        """A row per check and group: "passed", "flagged", "inconclusive" or "not computed".

        `group` is a leaf's number, and `who` its rule.
        """
        groups = dict(zip(self.tests["node"], self.tests["group"], strict=True))
        rows = [
            (
                finding.check,
                TITLES[finding.check],
                check_question(finding),
                finding.node,
                groups[finding.node],
                finding.status,
                check_verdict(finding),
                shown_rule(finding.rule, self.labels),
            )
            for finding in self.findings
        ]
        return pd.DataFrame(
            rows,
            columns=["check", "title", "question", "node", "group", "status", "verdict", "who"],
        )

    def balance(self) -> pd.DataFrame:
        """A row per feature and covariate, or per category of one, in its own units.

        It has `column`, `untreated_mean`, `jump`, `se`, `ci_low`, `ci_high`, `p_value`, Holm's
        `p_adjusted`, the column's `label`, and the `reason` if it was not tested. The jumps are
        everyone's, at the overall effect's bandwidths.
        """
        return balance_frame(self.balance_rows, self.labels)

    @property
    def bandwidth(self) -> float:
        """The bandwidth of everyone's tests."""
        return self._everyone.bandwidth if self._everyone else math.nan

    @lazy
    def balance_rows(self) -> list[BalanceRow]:
        everyone = self._everyone
        tested = everyone is not None and everyone.row.failure is None
        return balance_rows(everyone, self.of("balance")) if everyone and tested else []

    def applicable(self) -> pd.DataFrame:
        """`verdicts`, without the skipped checks."""
        verdicts = self.verdicts()
        return verdicts[~verdicts["check"].isin(self.skipped)]

    @property
    def applicable_findings(self) -> list[CheckFinding]:
        return [finding for finding in self.findings if finding.check not in self.skipped]

    @property
    def in_sum(self) -> ChecksSummary:
        return ChecksSummary.of(self.findings, self.skipped)

    @lazy
    def findings(self) -> list[CheckFinding]:
        grouped: dict[tuple[CheckName, int], list[Found]] = {}
        columns = {name: column.tolist() for name, column in self.tests.items()}
        for values in zip(*columns.values(), strict=True):
            test = dict(zip(columns, values, strict=True))
            test["column"] = column_of(self._conditions.get(test["item"], test["item"]))
            test["item"] = self.item_name(test["check"], test["item"])
            grouped.setdefault((test["check"], test["node"]), []).append(test)
        alone = [
            _finding(check, node, self._named_by_rule[node], tests, self._fuzzy, self._of_changes)
            for (check, node), tests in grouped.items()
        ]
        alone = [replace(finding, scale=self._scale) for finding in alone]
        return allowing_for_their_number(alone, 1 - self.level)


def _finding(
    check: CheckName, node: int, rule: Rule, tests: list[Found], fuzzy: bool, of_changes: bool
) -> CheckFinding:
    known = [test for test in tests if not math.isnan(test["p_adjusted"])]
    flagged = sorted((test for test in known if test["flagged"]), key=lambda test: test["p_value"])
    sized = [test for test in known if not math.isnan(test["size"])]
    sized.sort(key=lambda test: test["p_value"])
    imprecise = 2 * sum(test["imprecise"] for test in known) > len(known)
    status: CheckStatus = "inconclusive" if imprecise else "passed"
    if flagged or not known:
        status = "flagged" if known else "not computed"
    return CheckFinding(
        check=check,
        node=node,
        rule=rule,
        status=status,
        tests=len(known),
        p_adjusted=min((test["p_adjusted"] for test in flagged or known), default=math.nan),
        flagged=tuple((test["item"], test["size"]) for test in flagged),
        reason=tests[0]["reason"],
        fuzzy=fuzzy,
        nothing_to_test=all(math.isnan(test["estimate"]) for test in known),
        of_changes=of_changes,
        clearest=(sized[0]["item"], sized[0]["size"]) if sized else None,
        columns=tuple(test["column"] for test in flagged if check == "balance"),
        negligible=not flagged and any(test["negligible"] for test in known),
    )


def has_checks(fit: object) -> bool:
    return isinstance(fit, Fit) and isinstance(fit.numbers, Estimates)


def run_checks(fit: Fit[Any], progress: ProgressCallback | None = None) -> Checks:
    """The usual RD checks: manipulation, balance, placebo cutoffs, donut, bandwidth and attrition.

    Everyone's are of the overall effect, on all rows. A leaf's are of its own estimate. With
    `Design(after=...)` they test changes, and if that is a condition on a year, also whether the
    jump was steady beforehand.

    Parameters
    ----------
    fit : any fit but a forest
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
    fit = as_fit(fit)
    if not has_checks(fit):
        raise RDExploreError(
            "The checks need the result of fit_tree or fit_groups, or any other fit but a forest."
        )
    nodes = fit.numbers.root_and_leaves
    report = Progress(progress)
    report(0.0, "Running the checks")
    tick = ticker(report, len(nodes) * len(items_for(fit.numbers.sample)), "Running the checks")

    def tests_of(node: int) -> list[Found]:
        return list(
            _tests_of(target_of(fit, node), people(fit.numbers.subject(node), fit.labels), tick)
        )

    threads = threads_for(getattr(fit.options, "n_jobs", None), len(fit.numbers.rows))
    with serial_blas():
        rows = [row for own in map_in_threads(tests_of, nodes, threads) for row in own]
    tests = pd.DataFrame(rows, columns=_COLUMNS)
    # Everyone's tests are a family apart, so that many leaves cannot mask a fault in the design.
    p_values = tests["p_value"].to_numpy(dtype=float)
    adjusted = np.empty(len(rows))
    for family in tests.groupby(["check", tests["node"] == 0]).indices.values():
        adjusted[family] = inference.holm(p_values[family])
    tests.insert(_COLUMNS.index("reason") + 1, "p_adjusted", adjusted)
    rejected = np.array(
        [inference.rejects(p_value, fit.options.confidence) for p_value in adjusted]
    )
    small = np.array([row["small"] for row in rows])
    tests["flagged"] = rejected & ~small
    # A small estimate alone proves nothing, since its interval may be wide.
    tests["negligible"] = rejected & small
    report(1.0, "Done")
    everyone = target_of(fit, 0)
    skipped: tuple[CheckName, ...] = () if everyone.traits else ("balance",)
    return Checks(
        tests,
        1 - fit.options.confidence,
        skipped,
        _fuzzy=fit.design.fuzzy,
        _of_changes=fit.design.after is not None,
        _scale=fit.numbers.sample.scale,
        _everyone=everyone,
        _period=fit.design.after_column,
        _named_by_rule={node: fit.numbers.subject(node).rule for node in nodes},
        _conditions={row["item"]: row["of"] for row in rows if isinstance(row["of"], Condition)},
        labels=fit.labels,
    )


def _tests_of(target: Target, group: str, tick: Callable[[], None]) -> Iterator[Found]:
    for check, lister in items_for(target.sample).items():
        unfitted = [impossible(check, "the group has no estimate")]
        for label, place, work in unfitted if target.row.failure else lister(target):
            row: Found = {"check": check, "node": target.node, "group": group}
            row |= {"of": label, "item": indicator_text(label)}
            row |= {"position": place, "reason": "", "imprecise": False, "small": False}
            try:
                yield row | work()
            except NotEstimable as error:
                yield row | {"reason": str(error)}
        tick()
