"""The scan in words: what it found, what it could have found, and what it did not test."""

from collections.abc import Sequence

from rdexplore.base.text import (
    capitalised,
    counted,
    in_words,
    joined,
    listed,
    number,
    p_text,
    percent,
    width_text,
)
from rdexplore.engine.comparing.obstacles import TOO_FEW_ROWS
from rdexplore.engine.estimation.inference import POWER
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.scan import Gap, Scanned, ScannedFeature
from rdexplore.results.tables.rows import Reported
from rdexplore.specification.labels import Labels
from rdexplore.wording.amounts import Detectable, amount, could_be_missed, ends
from rdexplore.wording.names import spoken

TWO_STEPS_KEY = (
    "A difference is the effect in the split minus that in the group's other rows. It must show "
    "before bias correction, allowing for every feature and cut, and again after it; the interval "
    "holds both. A weaker feature may only stand in for a stronger one."
)
_MOST_LINES = 20
_MOST_GAPS = 3
_MOST_NAMED = 2


def scan_verdict(scan: Scanned, labels: Labels) -> str:
    return joined(_answer(scan, labels), _unconfirmed(scan, labels), not_tested(scan, labels))


def brief_verdict(scan: Scanned, labels: Labels) -> str:
    """This is for a longer verdict, whose summary has the rest."""
    untested = hardly_tested(scan, labels) if scan.tested else not_tested(scan, labels)
    return joined(_answer(scan, labels), _unconfirmed(scan, labels), untested)


def _within(scan: Scanned, labels: Labels, text: str) -> str:
    return f"Where {spoken(scan.within, labels)}, {text}" if scan.within else capitalised(text)


def compared(of_eligibility: bool) -> str:
    return "the effect of eligibility" if of_eligibility else "the effect"


def _unconfirmed(scan: Scanned, labels: Labels) -> str:
    names = [labels.of(feature.name) for feature in scan.features if feature.first_step_only]
    if not names:
        return ""
    return (
        f"A difference along {listed(names)} shows before bias correction but not after it, so it "
        "may come from the curves' shapes."
    )


def _answer(scan: Scanned, labels: Labels) -> str:
    if not scan.tested:
        return f"Whether {compared(scan.of_eligibility)} differs could not be tested."
    return _difference(scan, labels) if scan.differing else _no_difference(scan, labels)


def _difference(scan: Scanned, labels: Labels) -> str:
    top = scan.features[0].strongest
    assert top is not None
    higher = top.difference > 0
    gap = Reported(top.difference, top.se, top.ci_low, top.ci_high, scan.p_value)
    gap = gap if higher else gap.reversed()
    rest = "in the rest of that group" if scan.within else "elsewhere"
    text = (
        f"{compared(scan.of_eligibility)} differs ({p_text(scan.p_value)}): where "
        f"{spoken([top.condition], labels)} it is {amount(gap.estimate, gap.se, scan.scale)} "
        f"{'higher' if higher else 'lower'} than {rest} ({percent(scan.confidence)} interval "
        f"{ends(gap, scan.scale)}, allowing for the search)."
    )
    others = labels.of_each(scan.differing[1:])
    doubt = "" if scan.within is None else ", which may only stand in for that"
    also = f"It also differs by {listed(others)}{doubt}." if others else ""
    return joined(_within(scan, labels, text), also)


def _no_difference(scan: Scanned, labels: Labels) -> str:
    well = [feature for feature in scan.tested if not feature.barely_tested]
    names = [labels.of(feature.name) for feature in well or scan.tested]
    searched = f"{in_words(len(names))} features"
    if len(names) <= _MOST_NAMED:
        searched = f"by {listed(names)}"
    effect = "effect of eligibility" if scan.of_eligibility else "effect"
    found = f"we searched {searched}, and found no group with a clearly different {effect}."
    if not well:
        found = (
            f"we could search only a small part of {listed(names)}, and found no clearly "
            f"different {effect} in that part."
        )
    return joined(_within(scan, labels, found), could_be_missed(detectable_in(scan)))


def detectable_in(scan: Scanned) -> Detectable:
    """Features that were barely tested count only if all were."""
    well = [feature for feature in scan.tested if not feature.barely_tested]
    sizes = _detectable(well or scan.tested)
    return Detectable(min(sizes), max(sizes), scan.scale)


def _detectable(features: Sequence[ScannedFeature]) -> list[float]:
    return [comparison.detectable for feature in features for comparison in feature.comparisons]


def hardly_tested(scan: Scanned, labels: Labels, splitting: Sequence[str] = ()) -> str:
    """Name the features of which the answer says nothing. Those that split it do speak of."""
    silent = [feature for feature in scan.features if feature.name not in splitting]
    none = [labels.of(feature.name) for feature in silent if feature.untested]
    barely = [labels.of(feature.name) for feature in silent if feature.barely_tested]
    if all(feature.barely_tested for feature in scan.tested) and not splitting:
        barely = []  # the answer itself says so
    said = [f"could not test {listed(none, 'or', 3)}"] if none else []
    if barely:
        said.append(f"could test only a small part of {listed(barely, most=3)}")
    return f"We {', and '.join(said)}." if said else ""


def detectable_text(feature: ScannedFeature) -> str:
    sizes = _detectable([feature])
    low, high = (number(end, end) for end in (min(sizes), max(sizes)))
    return low if low == high else f"{low} to {high}"


def not_tested(scan: Scanned, labels: Labels) -> str:
    """List whole features first, and then parts of features, each with its reason."""
    whole: dict[str, list[str]] = {}
    parts: dict[str, list[tuple[ScannedFeature, Gap]]] = {}
    for feature in scan.features:
        if feature.untested:
            whole.setdefault(untested_reason(feature), []).append(labels.of(feature.name))
            continue
        for gap in feature.gaps:
            parts.setdefault(gap.reason, []).append((feature, gap))
    said = [f"{listed(names)} ({reason})" for reason, names in whole.items()]
    for reason, gaps in parts.items():
        what = listed(
            (f"{_part(feature, gap)} of {labels.of(feature.name)}" for feature, gap in gaps),
            most=99,
        )
        if len(gaps) > _MOST_GAPS:
            names = dict.fromkeys(labels.of(feature.name) for feature, _ in gaps)
            what = f"some comparisons of {listed(names)}"
        said.append(f"{what} ({reason})")
    return f"Not tested: {'; '.join(said)}." if said else ""


def briefly_not_tested(scan: Scanned, labels: Labels) -> str:
    """Reasons are given only where they stopped the whole search."""
    if not scan.tested:
        return not_tested(scan, labels)
    whole = [labels.of(feature.name) for feature in scan.features if feature.untested]
    parts = [labels.of(feature.name) for feature in scan.tested if feature.gaps]
    said = [listed(whole, most=3)] if whole else []
    if parts:
        of = listed(parts) if len(parts) <= _MOST_GAPS else f"{len(parts)} features"
        said.append(f"parts of {of}")
    return f"Not tested: {'; '.join(said)}." if said else ""


def untested_reason(feature: ScannedFeature) -> str:
    """The feature has no comparison. Its cuts may have been stopped by different things."""
    others = (gap.reason for gap in feature.gaps if gap.part != "missing values")
    if feature.untested in ("too many rare categories", TOO_FEW_ROWS):
        return feature.untested
    return ", or ".join(dict.fromkeys([str(feature.untested), *others]))


def gap_text(feature: ScannedFeature) -> str:
    """The part of a tested feature that was not."""
    return "; ".join(f"{_part(feature, gap)} ({gap.reason})" for gap in feature.gaps)


def _part(feature: ScannedFeature, gap: Gap) -> str:
    if gap.part == "missing values":
        return "the missing values"
    if gap.count == feature.offered:
        return "the values"
    return f"{gap.count:,} of the {feature.offered:,} {gap.part}"


def scan_lines(scan: Scanned, labels: Labels) -> str:
    title = "Scan of all rows"
    if scan.within is not None:
        group = shown_rule(scan.within, labels)
        title = f"The scan tree's test of {compared(scan.of_eligibility)}: {group}"
    lines = [
        f"{title} (bandwidth {width_text(scan.bandwidth)}; intervals and p-values allow for the "
        f"search; detectable means with about {percent(POWER)} power, from the most precise "
        "comparison to the least)"
    ]
    for feature in scan.features[:_MOST_LINES]:
        top = feature.strongest
        if top is None:
            lines.append(f"  {labels.of(feature.name)}: not tested, {untested_reason(feature)}")
            continue
        gap, low, high = (number(x, top.se) for x in (top.difference, top.ci_low, top.ci_high))
        line = (
            f"  {shown_rule([top.condition], labels)}: difference {gap} ({low} to {high}), "
            f"{p_text(feature.p_adjusted)}; detectable {detectable_text(feature)}"
        )
        lines.append(f"{line}; not tested: {gap_text(feature)}" if feature.gaps else line)
    if rest := scan.features[_MOST_LINES:]:
        lines.append(f"  and {counted(len(rest), 'more feature')}")
    return "\n".join(lines)
