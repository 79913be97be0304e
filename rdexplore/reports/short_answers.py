"""A result as four questions, each with an answer of a few words and a line of support."""

from typing import NamedTuple

from rdexplore.base.text import (
    counted,
    estimate_and_interval,
    listed,
    number,
    p_text,
    percent,
    shorten,
)
from rdexplore.diagnostics.checks import Checks
from rdexplore.results.fit import Fit
from rdexplore.results.groups import Groups
from rdexplore.results.wording import percent_text, untreated_label


class Answer(NamedTuple):
    question: str
    headline: str
    support: str


def short_answers(fit: Fit, checks: Checks | None, unchecked: str = "Not run") -> list[Answer]:
    return [
        Answer("How large is the effect?", *_size(fit)),
        Answer("Does it differ?", *_difference(fit)),
        Answer("For whom is it highest?", *_highest(fit)),
        Answer("Do the checks raise a flag?", *(_flags(checks) if checks else (unchecked, ""))),
    ]


def _size(fit: Fit) -> tuple[str, str]:
    overall = fit.known_overall()
    if overall is None:
        return "Unknown", "rdrobust cannot estimate it from these rows."
    row, level = overall.row(), percent(overall.confidence)
    estimate, interval = estimate_and_interval(row)
    if row.get("weak_first_stage"):
        return "Unreliable", f"The first stage is weak. Anderson-Rubin: {row['ar_set']}."
    mean = f"{untreated_label(fit.design.fuzzy)}: {number(row['untreated_mean'], row['se'])}"
    return estimate, f"{level} interval {interval}{percent_text(row)}. {mean}."


def _p_values(fit: Fit) -> dict[str, float]:
    scan = fit.shown_scan()
    found = {fit.kind: fit.heterogeneity_test().p_value} | ({"scan": scan.p_value} if scan else {})
    return {name: p_value for name, p_value in found.items() if p_value == p_value}


def _difference(fit: Fit) -> tuple[str, str]:
    tests, scan = _p_values(fit), fit.shown_scan()
    if not tests:
        return (
            "Not tested",
            "No comparison could be made." if fit.design.features else "No features were given.",
        )
    support = " ".join(f"{name.capitalize()}: {p_text(each)}." for name, each in tests.items())
    support += " Some of the features went untested." * bool(scan and scan.gaps())
    found = [each <= 1 - fit.options.confidence for each in tests.values()]
    return "Yes" if all(found) else "Perhaps" if any(found) else "None found", support


def _highest(fit: Fit) -> tuple[str, str]:
    scan = fit.shown_scan()
    if isinstance(fit, Groups) and _p_values(fit).get(fit.kind, 1.0) <= 1 - fit.options.confidence:
        leaves = fit.tidy()
        strong = leaves[~leaves["weak_first_stage"]] if fit.design.fuzzy else leaves
        if strong["estimate"].count():
            top = strong.loc[strong["estimate"].idxmax()]
            who = shorten(fit.who()[top.name], 110)
            name = f"{fit.nouns[0].capitalize()} {top['leaf']}"
            return f"{name}: {number(top['estimate'], top['se'])}", f"Where {who}."
    if scan and scan.differs:
        return "See the scan", f"The effect differs along {listed(scan.matter(), most=3)}."
    return "No group named", "That needs a confirmed difference."


def _flags(checks: Checks) -> tuple[str, str]:
    verdicts = checks.verdicts()
    flagged = verdicts[verdicts["status"] == "flagged"].groupby("title", sort=False)["group"]
    if len(flagged):
        where = (f"{title}: {listed(groups, most=2)}." for title, groups in flagged)
        return counted(len(flagged), "flag"), " ".join(where)
    everyone = verdicts.loc[verdicts["node"] == 0, "status"]
    passed, lacking = (everyone == "passed").sum(), (everyone != "passed").sum()
    support = f"{counted(passed, 'check')} passed" + f"; {lacking} could not be computed" * bool(
        lacking
    )
    return "No flag" if passed else "Not tested", f"{support}."
