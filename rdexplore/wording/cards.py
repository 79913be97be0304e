"""A result as four questions, each with an answer of a few words and a line of support."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rdexplore.base.text import counted, listed, p_text, percent, shorten
from rdexplore.findings.facts import CheckFinding, Findings, ForestFacts, TreeFacts
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.wording.checks import TITLES, imbalance
from rdexplore.wording.effects import interval, percent_text, size, untreated_label, untreated_mean
from rdexplore.wording.names import name_of, spoken
from rdexplore.wording.verdict import comparable, overall_caution


class Card(NamedTuple):
    question: str
    headline: str
    support: str
    alarming: bool = False


def cards(
    found: Findings, checks: Sequence[CheckFinding] | None, unchecked: str = "Not run"
) -> list[Card]:
    return [
        Card("How large is the effect?", *_size(found)),
        Card("Does it differ?", *_difference(found)),
        Card("For whom is it highest?", *_highest(found)),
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


def _difference(found: Findings) -> tuple[str, str, bool]:
    own = {TreeFacts: "Tree", ForestFacts: "Forest"}.get(type(found.search), "Groups")
    tests, scan = {own: (found.test.result.p_value, found.test.rejects)}, found.scan
    if scan:
        tests["Scan"] = scan.scan.p_value, bool(scan.scan.differing)
    tests = {name: test for name, test in tests.items() if not math.isnan(test[0])}
    if not tests:
        nothing = isinstance(found.search, TreeFacts) and not found.data.design.features
        why = "No features were given." if nothing else "No comparison could be made."
        return "Not tested", why, False
    support = " ".join(f"{name}: {p_text(p_value)}." for name, (p_value, _) in tests.items())
    rejections = [rejected for _, rejected in tests.values()]
    if any(rejections):
        return "Yes" if all(rejections) else "Perhaps", support, False
    if scan and not scan.scan.complete:
        support += " Some comparisons could not be made."
    barely = scan and own not in tests and all(each.barely_tested for each in scan.scan.tested)
    return "Barely tested" if barely else "None found", support, False


def _highest(found: Findings) -> tuple[str, str, bool]:
    sound = comparable(found.groups)
    if found.test.rejects and len(sound) > 1 and not isinstance(found.search, ForestFacts):
        top = sound[-1]
        support = f"Where {shorten(spoken(top.subject.rule), 110)}."
        if len(sound) < len(found.groups):
            support += " Not every group could be compared."
        return f"{name_of(top.subject)}: {size(top.effect)}", support, False
    if found.scan and (along := found.scan.scan.differing):
        return "See the scan", f"The effect differs along {listed(along, most=3)}.", False
    if not found.test.rejects:
        return "No group named", "That needs a confirmed difference.", False
    if isinstance(found.search, ForestFacts):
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
