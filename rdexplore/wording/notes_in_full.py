"""Each note in full."""

from collections.abc import Callable
from typing import Any

from rdexplore.base.text import (
    capitalised,
    counted,
    exact,
    listed,
    number,
    p_text,
    width_text,
)
from rdexplore.base.thresholds import CLUSTERS_FOR_CR1, FEW_EVENTS
from rdexplore.wording.names import side_names
from rdexplore.wording.note_phrases import (
    effect_without,
    gaps_text,
    heaps_text,
    holds_codes,
    holds_wild_values,
    it_or_them,
    moves_the_effect,
    quoted_names,
    restating,
)

_ELSEWHERE = "The effect given there is that of other rows, and may not apply."


def _averages(of: Any) -> str:
    verb = "changes by" if of.changes else "averages"
    return f"{verb} {of.means[0]:.3g} on the side marked treated and {of.means[1]:.3g} on the other"


def _sides(below: bool, above: bool) -> str:
    if below and above:
        return "on both sides of"
    return "below" if below else "above"


def _have(of: Any) -> str:
    return f"In '{of.column}', {counted(of.count, 'row has', 'rows have')}"


def _how_to_cluster(of: Any) -> str:
    if of.unit:
        return f"'{of.unit}' looks like a unit that has several rows: cluster by it."
    cause = "A shock hits all units on the same date. " if of.over_time else ""
    if of.cluster:
        return f"{cause}Clusters of '{of.cluster}' do not allow for that: cluster by '{of.column}'."
    if of.over_time:
        return f"{cause}Cluster by '{of.column}'; clustering by unit would not help."
    return (
        f"If the rows at one value are one date or one cohort, cluster by '{of.column}'. If they "
        "are repeats of a unit that has one score, cluster by that unit."
    )


# By code, from the note's facts. A note with a subject follows its name and a colon.
IN_FULL: dict[str, Callable[[Any], str]] = {
    "gap at the cutoff": lambda of: (
        f"No rows lie within {gaps_text(of)}. The estimate extrapolates across that gap and can be "
        "far off, whatever its interval says. Check the cutoff, and whether rows near it were "
        "removed."
    ),
    "serial correlation": lambda of: (
        f"The outcome's noise persists from one value of '{of.column}' to the next (correlation "
        f"{of.correlation:.2f}), so the intervals are too narrow and p-values too small. Adjust "
        "for a column with the previous period's outcome, which gives the immediate effect; or "
        "cluster by longer periods, such as months, with CR3 errors."
    ),
    "filter after treatment": lambda of: (
        f"The filter uses the {of.role} '{of.column}', which the cutoff itself may change. The "
        "rows kept on the two sides then differ, and the estimate is not a causal effect."
    ),
    "restating adjustment": lambda of: (
        f"{restating(of)}. Adjusting for it can take out the effect itself; leave it out."
    ),
    "restating feature": lambda of: (
        f"{restating(of)}. Features must be fixed before treatment and must not stand in for the "
        "design's own columns; leave it out."
    ),
    "clustered by the running variable": lambda of: (
        f"The clusters '{of.column}' are the values of the running variable. Kolesár and Rothe "
        "(2018) show that such intervals can cover less often than unclustered ones, so compare "
        "with a fit without clusters."
    ),
    "rounding at the cutoff": lambda of: (
        f"{counted(of.count, 'row differs', 'rows differ')} from the cutoff only by rounding "
        f"error, which decides their side. Round '{of.column}' first"
        + ("." if of.value is None else f", or take their value, {exact(of.value)}, as the cutoff.")
    ),
    "shared noise": lambda of: (
        f"Rows with the same '{of.column}' share their noise, so the intervals should be about "
        f"{of.factor:.1f} times as wide, and effects and groups can be false. {_how_to_cluster(of)}"
    ),
    "heaps": lambda of: (
        f"{heaps_text(of)}: {of.count:,} rows in all, whose outcomes differ from those around "
        "them. That can fake an effect, though the manipulation check passes. "
        + (
            f"Without them {effect_without(of)}."
            if of.without
            else "Compare with a fit without them."
        )
    ),
    "changing mix": lambda of: (
        f"Near the cutoff, '{of.column}' shifts between the periods, and the earlier jump differs "
        f"along it. That alone changes the jump by about {number(of.size, of.se)}, which passes "
        "for an effect wherever its values are pooled. Compare groups by it, and quote those."
    ),
    "unclustered units": lambda of: (
        f"Each '{of.column}' has several rows in a period, and the errors take them as "
        "independent. They share any effect of its own, which its fixed effect does not take out, "
        f"so the intervals can be too narrow. Cluster by '{of.column}' too."
    ),
    "dates as numbers": lambda of: (
        f"'{of.column}' looks like dates written as {of.example}. As numbers they jump at the end "
        "of each month or year, so the curves are fitted on a false scale. Read it as a date."
    ),
    "missing code": lambda of: (
        f"{holds_codes(of)}, far from its other values. That looks like a code for missing, but "
        "is taken as a number. List it as missing when the file is read."
    ),
    "wild values": lambda of: (
        f"{holds_wild_values(of)}, with more variance than all the other rows there. "
        + (f"Without {it_or_them(of)} {effect_without(of)}. " if of.without else "")
        + "Check for a slip in typing or in the unit."
    ),
    "coded take-up": lambda of: (
        f"'{of.column}' holds only {listed(of.codes)}, which are taken as amounts. If they are "
        "codes for yes and no, the effect has the wrong sign or size. Say in the design which "
        f"value means treated; it is probably {of.likely}."
    ),
    "moved feature": lambda of: (
        f"'{of.column}' itself jumps at the cutoff, by {number(abs(of.size), abs(of.size))} "
        f"standard deviations ({p_text(of.p_value)}). So its groups hold different people on the "
        "two sides, and their effects and differences can be false. If the treatment can change "
        "it, use a column that was fixed before."
        + (f" The same goes for {quoted_names(of.others)}." if of.others else "")
    ),
    "cell means": lambda of: (
        f"The rows look like cell means, with counts in '{of.column}'. Each counts as one row: the "
        f"errors come from the scatter of {of.rows:,} cells, not of {of.counted:,} people. That is "
        "valid but noisy, and leaves the search for groups and the checks little to work with. Use "
        "the people's own rows if you have them."
    ),
    "uneven clusters": lambda of: (
        f"A few clusters of '{of.column}' carry most of the weight near the cutoff. Expect an "
        "interval that is wider than rdrobust's."
    ),
    "large clusters": lambda of: (
        f"a few large clusters of '{of.column}' carry the estimate, and leave {of.df:.1f} degrees "
        "of freedom. So its interval is far wider than rdrobust's, which is too narrow here. "
        "To see what the other clusters say, give each cluster the same total weight."
    ),
    "cohort shocks": lambda of: (
        f"Groups have shocks of their own at each value of '{of.column}', so the standard "
        f"errors were raised {of.factor:.1f} times."
    ),
    "unmended cohort shocks": lambda of: (
        f"The groups have shocks of their own at each value of '{of.column}', so their intervals "
        f"should be about {of.factor:.1f} times as wide, and a difference can be false. Any "
        "bandwidth but None allows for that."
    ),
    "shocks in differences": lambda of: (
        f"Groups' means scatter a little more from one value of '{of.column}' to the next than "
        f"their rows explain, so the errors of differences are up to {of.factor:.2f} times the "
        "usual ones."
    ),
    "few events": lambda of: (
        f"'{of.column}' has fewer than {FEW_EVENTS} events on a side of the cutoff, so the "
        "standard error was raised to what everyone's rate would give."
    ),
    "few events in slopes": lambda of: (
        f"'{of.column}' has fewer than {FEW_EVENTS} events on a side of the cutoff in some range "
        "of a term, so the standard errors were raised to what everyone's rate would give."
    ),
    "unmended few events": lambda of: (
        f"'{of.column}' has fewer than {FEW_EVENTS} events on a side of the cutoff, and they miss "
        "the nearest rows, so the interval is too narrow. A wider bandwidth takes in more events."
    ),
    "constant feature": lambda of: (
        f"'{of.column}' is always missing, so it cannot be used."
        if of.value is None
        else f"'{of.column}' is always '{of.value}', so it cannot be used."
    ),
    "identifier": lambda of: (
        f"'{of.column}' looks like an identifier, with {of.values:,} distinct values. A split on "
        "it would describe no real group; leave it out."
    ),
    "mass points": lambda of: (
        f"'{of.column}'{', less its cutoff,' if of.centred else ''} has mass points: {of.rows:,} "
        f"rows share {of.values:,} distinct values. The estimate extrapolates from the nearest "
        "values to the cutoff, so look at how it moves with the bandwidth."
    ),
    "rows at the cutoff": lambda of: (
        f"{counted(of.count, 'row is', 'rows are')} exactly at the cutoff, and counted as "
        f"{side_names(of.fuzzy)[of.assigned].lower()} under the rule '{of.column} {of.rule} "
        f"{of.cutoff}'. Change the rule "
        "if that is wrong."
    ),
    "sharp design": lambda of: (
        f"The treatment '{of.column}' follows the cutoff exactly, so the design is sharp. You can "
        "leave the treatment column out."
    ),
    "falling dose": lambda of: (
        f"Near the cutoff '{of.column}' {_averages(of)}. Effects are per unit more of "
        "it, whichever side is marked."
    ),
    "few rows": lambda of: (
        f"Only {of.below:,} rows below and {of.above:,} above are near the cutoff, so expect "
        "wide intervals. Only a very large difference between groups could show."
    ),
    "few clusters": lambda of: (
        f"One side has only {counted(of.count, 'cluster')} of '{of.column}' near the cutoff. With "
        f"fewer than about {CLUSTERS_FOR_CR1} in each half, clustered intervals tend to be too "
        "narrow."
    ),
    "no first stage": lambda of: (
        f"The treatment '{of.column}' does not jump at the cutoff"
        f"{' more than it did before' if of.changes else ''}: it {_averages(of)}. "
        "Check the cutoff and the column; without a jump there is no effect to estimate."
    ),
    "treated side": lambda of: (
        f"The treatment '{of.column}' contradicts the chosen side: near the cutoff it "
        f"{_averages(of)}. The other side is probably the treated one."
    ),
    "weak first stage": lambda of: (
        f"weak first stage (F = {of.strength:.1f}). The treatment '{of.column}' "
        f"{'jumps too little' if of.jumps else 'does not jump detectably'} at the cutoff, so the "
        "estimate and its usual interval can mislead. Check the cutoff, and quote the "
        "Anderson-Rubin interval."
    ),
    "bending treatment": lambda of: (
        f"the treatment '{of.column}' does not jump at the cutoff so much as bend. Its jump comes "
        "from the bias correction, and the estimate divides by the jump before that. So neither "
        "the estimate nor its F can be trusted. Look at the first stage's plot; a bend alone is a "
        "kink design, which rdexplore does not fit."
    ),
    "weak slope": lambda of: (
        f"The first stage of the slope in '{of.column}' is weak (F = {of.strength:.1f}, given the "
        "other terms), so that slope and its interval can mislead. Leave the take-up column out, "
        "to fit slopes in the effect of eligibility."
    ),
    "contradicted interval": lambda of: (
        "the usual interval excludes zero, but the Anderson-Rubin interval does not. Quote the "
        "latter, which does not rely on dividing by the first stage."
    ),
    "beyond the range": lambda of: (
        f"the estimate is larger than the whole range of '{of.column}', which no real effect can "
        "be. The fit extrapolates too far, or divides by a small first stage."
    ),
    "thin side": lambda of: f"only {of.count} rows on {of.side} inside the bandwidth.",
    "thin clusters": lambda of: (
        f"only {of.count} clusters of '{of.column}' inside the bandwidth, so the interval may be "
        "too narrow."
    ),
    "no estimate": lambda of: f"no estimate, because {of.reason}.",
    "constant outcome": lambda of: (
        f"the outcome '{of.column}' is constant {_sides(*of.sides)} the cutoff"
        f"{' in a period' if of.periods else ''}, which leaves no "
        "variance to measure there. The interval may be too narrow."
    ),
    "exact fit": lambda of: "the outcome is fitted exactly, so the interval has no width.",
    "falling take-up": lambda of: (
        f"take-up of '{of.column}' is lower on the side marked treated than on the other. Check "
        "which side is treated."
    ),
    "fallback bandwidth": lambda of: (
        "rdrobust cannot choose a bandwidth that these rows support, so a simpler rule chose "
        f"{width_text(of.bandwidth)}."
    ),
    "cutoffs at own scores": lambda of: (
        f"{of.counts[0]:,} of the {of.counts[1]:,} cutoffs in '{of.column}' are some row's own "
        "score, as when the last one admitted sets it. Every site then has a row at its cutoff, so "
        "small sites weigh more on that side, which can fake an effect. Add a fixed effect for the "
        "sites, or leave those rows out with a very small donut."
    ),
    "safe errors": lambda of: (
        f"few clusters of '{of.column}' carry the estimate, so its errors are CR3, with a t "
        f"quantile on {of.df:.1f} degrees of freedom. That is not rdrobust's default, CR1, which "
        "is too narrow here."
    ),
    "donut bias": lambda of: (
        "the bias is estimated at the estimate's own bandwidth. That is not rdrobust's default, "
        "whose wider one extrapolates badly across a donut."
    ),
    "absorbed fixed effects": lambda of: (
        "the fixed effects are absorbed, with errors that allow for estimating them. rdrobust with "
        "a dummy for each group chooses its bandwidth otherwise, so its estimate differs somewhat."
    ),
    "absorbed at one bandwidth": lambda of: (
        "the bias is estimated at the estimate's own bandwidth, which makes the interval about a "
        'fifth wider than need be. bandwidth="data-driven" gives it a wider one.'
    ),
    "jumping features": lambda of: (
        f"What noise removal subtracts jumps at the cutoff ({p_text(of.p_value)}), and so "
        f"{moves_the_effect(of)}. The features that it uses differ between the two sides, "
        "perhaps because of the treatment itself. Turn it off, or leave those features out."
    ),
    "jumping adjustment": lambda of: (
        f"What the adjustment subtracts jumps at the cutoff ({p_text(of.p_value)}), and so "
        f"{moves_the_effect(of)}. That is right only if those columns were fixed before "
        "treatment. If the treatment can change them, it takes out part of the effect itself."
    ),
    "outdated fixed effects": lambda of: (
        "This analysis was saved by an earlier rdexplore, which removed only part of such small "
        "groups' fixed effects. Its groups keep the saved numbers, which may be biased. Fit it "
        "again."
    ),
    "outdated bandwidth": lambda of: (
        "This analysis was saved by an earlier rdexplore, which kept the first outcome's bandwidth "
        "for this one. Its intervals may not hold. Fit it again."
    ),
    "outdated test": lambda of: (
        "This analysis was saved by an earlier rdexplore, which tested another outcome's thirds in "
        "one direction only. Fit it again."
    ),
    "outdated search": lambda of: (
        "This analysis was saved by an earlier rdexplore, whose search at a typed bandwidth did "
        "not allow for shocks to cohorts or for unequal clusters. Its splits are as they were "
        "saved. Fit it again."
    ),
    "saved caution": lambda of: f"{capitalised(of.text)}.",
    "corrected overall effect": lambda of: (
        "The earlier rdexplore that saved this analysis gave another overall effect or interval, "
        "which did not hold in this design. The one shown is corrected."
    ),
    "picked tree": lambda of: (
        "Exploratory: this is not the cross-validated tree. Picking a tree after seeing its "
        "estimates undoes honesty, so its intervals and p-values are too optimistic."
    ),
    "picked groups": lambda of: (
        "Exploratory: these comparisons were picked after seeing a tree or forest of the same "
        "data. Their intervals and p-values do not allow for that, and are too optimistic."
    ),
    "cut outside the data": lambda of: (
        f"'{of.column}' runs from {of.low} to {of.high}, so cutting it at {listed(of.cuts)} "
        "divides no rows. Check the cut, and its unit."
    ),
    "no noise removed": lambda of: (
        "No noise was removed: that needs features or adjustments, and about a hundred rows near "
        "the cutoff to learn from."
    ),
    "new category": lambda of: f"{_have(of)} a category that the fit never saw. {_ELSEWHERE}",
    "new range": lambda of: (
        f"{_have(of)} a value beyond the fitted range, {of.ends[0]} to {of.ends[1]}. {_ELSEWHERE}"
    ),
    "newly missing": lambda of: f"{_have(of)} no value, which no fitted row lacked. {_ELSEWHERE}",
}
