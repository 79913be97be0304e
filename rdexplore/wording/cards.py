"""A result as four questions, each with an answer of a few words and a line of support."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rdexplore.base.text import counted, listed, p_text, percent, shorten
from rdexplore.findings.facts import CheckFinding, Findings, ForestFacts, ScanTreeFacts, TreeFacts
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.wording.checks import TITLES, imbalance
from rdexplore.wording.effects import interval, percent_text, size, untreated_label, untreated_mean
from rdexplore.wording.groups import comparable
from rdexplore.wording.names import name_of, spoken
from rdexplore.wording.verdict import overall_caution


class Card(NamedTuple):
    """A question, with a short answer and a line of support."""

    question: str
    headline: str
    support: str
    alarming: bool = False


_TESTS = {TreeFacts: "Honest tree", ScanTreeFacts: "Scan tree", ForestFacts: "Forest"}


def cards(
    found: Findings,
    checks: Sequence[CheckFinding] | None,
    unchecked: str = "Not run",
    other: Findings | None = None,
) -> list[Card]:
    """`other` is the analysis's other tree."""
    return [
        Card("How large is the effect?", *_size(found)),
        Card("Does it differ?", *_difference(found, other)),
        Card("For whom is it highest?", *_highest(found, other)),
        Card(
            "Do the checks raise a flag?", *(_flags(checks) if checks else (unchecked, "", False))
        ),
    ]


def _size(found: Findings) -> tuple[str, str, bool]:
    if found.overall is None:
        return "Unknown", "It cannot be estimated from these rows.", True
    row, doubt = found.overall.row, overall_caution(found.overall)
    if row.weak:
        support = f"The first stage is weak. Anderson-Rubin: {anderson_rubin_text(row)}."
        return "Unreliable", support, True
    if row.contradicted:
        doubt = f"The Anderson-Rubin interval includes zero. {doubt}"
    support = f"{percent(row.confidence)} interval {interval(row.effect)}{percent_text(row)}."
    mean = f"{untreated_label(found.data.design.fuzzy)}: {untreated_mean(row)}."
    return size(row.effect), f"{support} {doubt.strip() or mean}", bool(doubt)


def _difference(found: Findings, other: Findings | None) -> tuple[str, str, bool]:
    fits = [found, other] if other else [found]
    tests = {
        _TESTS.get(type(each.search), "Groups"): (each.test.result.p_value, each.test.rejects)
        for each in fits
    }
    trees = [each.search for each in fits if isinstance(each.search, ScanTreeFacts)]
    scan = trees[0].root if trees else found.scan and found.scan.scan
    if found.scan:
        tests["Scan"] = found.scan.scan.p_value, bool(found.scan.scan.differing)
    tests = {name: test for name, test in tests.items() if not math.isnan(test[0])}
    if not tests:
        searched = isinstance(found.search, TreeFacts | ScanTreeFacts)
        nothing = searched and not found.data.design.features
        why = "No features were given." if nothing else "No comparison could be made."
        return "Not tested", why, False
    support = " ".join(f"{name}: {p_text(p_value)}." for name, (p_value, _) in tests.items())
    if eligibility := bool(scan and scan.of_eligibility):
        support += " First stages are weak, so the scan tree tests the effect of eligibility."
    rejections = [rejected for _, rejected in tests.values()]
    if any(rejections) and found.scan:
        return "Yes" if all(rejections) else "Perhaps", support, False
    if any(rejections):
        return (
            "For eligibility" if eligibility and trees[0].searched_leaves > 1 else "Yes",
            support,
            False,
        )
    if scan and not scan.complete:
        support += " Some comparisons could not be made."
    barely = scan and "Honest tree" not in tests and all(each.barely_tested for each in scan.tested)
    return "Barely tested" if barely else "None found", support, False


def _highest(found: Findings, other: Findings | None) -> tuple[str, str, bool]:
    search, groups, what = found.search, found.groups, "Where"
    differs = found.test.rejects
    if isinstance(search, ScanTreeFacts):
        differs = any(each.confirmed for each in search.splits)
        if search.eligibility:
            groups, what = search.eligibility, "The effect of eligibility, where"
    sound = comparable(groups)
    if differs and len(sound) > 1 and not isinstance(search, ForestFacts):
        top = sound[-1]
        support = f"{what} {shorten(spoken(top.subject.rule), 110)}."
        splits = search.splits if isinstance(search, TreeFacts | ScanTreeFacts) else ()
        if any(top.subject in each.children and not each.confirmed for each in splits):
            support += " The split that sets it apart could be chance."
        if len(sound) < len(groups):
            support += " Not every group could be compared."
        return f"{name_of(top.subject)}: {size(top.effect)}", support, False
    if found.scan and (along := found.scan.scan.differing):
        return "See the scan", f"The effect differs along {listed(along, most=3)}.", False
    if other and other.test.rejects and other.groups:
        name = _TESTS[type(other.search)].lower()
        return f"See the {name}", "This one confirms no groups.", False
    if not differs:
        return "No group named", "That needs a confirmed difference.", False
    if isinstance(search, ForestFacts):
        return "No group named", "A forest gives each row its own effect.", False
    return "No group named", "Too few groups have a strong first stage.", False


def _flags(checks: Sequence[CheckFinding]) -> tuple[str, str, bool]:
    flagged: dict[str, list[CheckFinding]] = {}
    for each in checks:
        if each.status == "flagged":
            flagged.setdefault(each.check, []).append(each)
    if flagged:
        return counted(len(flagged), "flag"), " ".join(map(_flag, flagged.values())), True
    statuses = [each.status for each in checks if each.node == 0]
    passed, parts = statuses.count("passed"), []
    if unclear := statuses.count("inconclusive"):
        parts.append(f"{unclear} too imprecise to tell")
    if lacking := statuses.count("not computed"):
        parts.append(f"{lacking} could not be computed")
    support = "; ".join([f"{counted(passed, 'check')} passed", *parts])
    return "No flag" if 2 * passed > len(statuses) else "Cannot tell", f"{support}.", False


def _flag(found: list[CheckFinding]) -> str:
    groups = [each.group for each in found]
    if found[0].check == "manipulation":  # a p-value alone would make a trifle look like sorting
        groups[0] += f" ({imbalance(found[0].flagged[0][1])})"
    return f"{TITLES[found[0].check]}: {listed(groups, most=2)}."
