"""The standard RD checks, for everyone and for each leaf."""

from dataclasses import dataclass

import pandas as pd

from rdexplore.base.arguments import one_of, whole_number
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import counted, p_text, quoted_list
from rdexplore.diagnostics.check_items import ALL_PRESENT, ITEMS, impossible
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.effect import NotEstimable
from rdexplore.errors import RDExploreError
from rdexplore.results.groups import Groups

TITLES = {
    "manipulation": "Manipulation",
    "balance": "Covariate balance",
    "placebo": "Placebo cutoffs",
    "donut": "Donut",
    "bandwidth": "Other bandwidths",
    "attrition": "Missing outcomes",
}
QUESTIONS = {
    "manipulation": (
        "Do rows pile up on one side of the cutoff, as if people could choose their side?"
    ),
    "balance": (
        "Do features jump at the cutoff? They were fixed before treatment, so they should not."
    ),
    "placebo": "Does the outcome also jump at made-up cutoffs, where nothing happens?",
    "donut": "Does the estimate depend on the rows nearest the cutoff, the easiest ones to game?",
    "bandwidth": "Does the estimate move with the bandwidth by more than chance would explain?",
    "attrition": "Is the outcome missing more often on one side? Then the rows left may differ.",
}
_FINDINGS = {  # (nothing found, something found)
    "manipulation": ("No sign of manipulation", "The number of rows jumps at the cutoff"),
    "balance": ("No feature jumps at the cutoff", "Features jump at the cutoff"),
    "placebo": ("No jump at the made-up cutoffs", "The outcome also jumps at a made-up cutoff"),
    "donut": (
        "The nearest rows do not drive the estimate",
        "The estimate changes without the nearest rows",
    ),
    "bandwidth": (
        "The estimate is steady across bandwidths",
        "The estimate changes with the bandwidth",
    ),
    "attrition": (
        "No sign that the outcome is missing more often on one side",
        "The share of rows without an outcome jumps at the cutoff",
    ),
}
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
        rows = []
        for (check, node, group), tests in self.tests.groupby(
            ["check", "node", "group"], sort=False
        ):
            known = tests.dropna(subset="p_adjusted")
            flagged = known[known["p_adjusted"] < self.level]
            if known.empty:
                status = "not computed"
                verdict = f"Cannot be computed, because {tests['reason'].iloc[0]}."
            else:
                status = "flagged" if len(flagged) else "passed"
                which = (
                    f": {quoted_list(flagged['item'])}"
                    if len(flagged) and check not in ("manipulation", "attrition")
                    else ""
                )
                evidence = (
                    f"{counted(len(known), 'test')}, adjusted {p_text(known['p_adjusted'].min())}"
                )
                verdict = f"{_FINDINGS[check][status == 'flagged']}{which} ({evidence})."
                if check == "attrition" and known["item"].item() == ALL_PRESENT:
                    verdict = ALL_PRESENT
            rows.append((check, TITLES[check], QUESTIONS[check], node, group, status, verdict))
        return pd.DataFrame(
            rows, columns=["check", "title", "question", "node", "group", "status", "verdict"]
        )


def run_checks(fit: Groups, progress: ProgressCallback | None = None) -> Checks:
    """Checks that involve the outcome use the estimation half; the others use both halves."""
    if not isinstance(fit, Groups):
        raise RDExploreError(
            "The checks are of groups, so they need the result of fit_tree or fit_groups."
        )
    nodes, report, rows = fit.root_and_leaves, Progress(progress), []
    for position, node in enumerate(nodes):
        for step, (check, lister) in enumerate(ITEMS.items()):
            unfitted = [impossible(check, "the group has no estimate")]
            for label, place, work in lister(fit, node) if fit.groups[node].effect else unfitted:
                report(
                    (position + step / len(TITLES)) / len(nodes),
                    f"{TITLES[check]}: {fit.node_name(node)}",
                )
                row = {
                    "check": check,
                    "node": node,
                    "group": fit.node_name(node),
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
    report(1.0, "Done")
    return Checks(tests, 1 - fit.options.confidence)
