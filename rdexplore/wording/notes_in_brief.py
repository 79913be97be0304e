"""Each note in a few words for a table; and for a verdict, its size and a next step."""

from collections.abc import Callable
from typing import Any

from rdexplore.base.text import (
    counted,
    listed,
    number,
)
from rdexplore.base.thresholds import FEW_EVENTS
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


def _unless_clustered(of: Any) -> str:
    name = of.unit or (of.column if of.cluster or of.over_time else None)
    return f"unless you cluster by '{name}'" if name else "without clusters"


# They follow "Caution:". They carry no figure that varies by group, so that groups can share one.
IN_BRIEF: dict[str, Callable[[Any], str]] = {
    "gap at the cutoff": lambda of: "no rows lie close to the cutoff, so this may be far off",
    "serial correlation": lambda of: (
        "the noise is serially correlated, so intervals are too narrow"
    ),
    "filter after treatment": lambda of: (
        f"the filter uses the {of.role} '{of.column}', so this may not be a causal effect"
    ),
    "restating adjustment": lambda of: f"the adjustment {restating(of)}",
    "weak first stage": lambda of: "the first stage is weak, so the estimate can mislead",
    "bending treatment": lambda of: (
        f"'{of.column}' does not jump at the cutoff so much as bend, so the estimate is unreliable"
    ),
    "weak slope": lambda of: f"the slope in '{of.column}' has a weak first stage, and can mislead",
    "contradicted interval": lambda of: "the Anderson-Rubin interval includes zero",
    "beyond the range": lambda of: "the estimate exceeds the outcome's whole range",
    "thin side": lambda of: "one side of the cutoff has very few rows",
    "thin clusters": lambda of: "there are few clusters, so the interval may be too narrow",
    "cutoffs at own scores": lambda of: (
        "the cutoffs are rows' own scores, which can fake an effect"
    ),
    "rounding at the cutoff": lambda of: "a rounding error decides the side of some rows",
    "shared noise": lambda of: (
        f"rows with the same {of.column} share their noise, so intervals are too narrow "
        f"{_unless_clustered(of)}"
    ),
    "heaps": lambda of: (
        heaps_text(of) + (f", and without them {effect_without(of)}" if of.without else "")
    ),
    "missing code": lambda of: f"{holds_codes(of)}, which looks like a code for missing",
    "wild values": lambda of: (
        holds_wild_values(of)
        + (f", and without {it_or_them(of)} {effect_without(of)}" if of.without else "")
    ),
    "coded take-up": lambda of: (
        f"'{of.column}' is coded {listed(of.codes)}, so the effect may have the wrong sign or size"
    ),
    "moved feature": lambda of: (
        f"{quoted_names([of.column, *of.others])} jump at the cutoff, so differences along them "
        "can be false"
        if of.others
        else f"'{of.column}' itself jumps at the cutoff, so a difference along it can be false"
    ),
    "changing mix": lambda of: (
        f"the mix of '{of.column}' changes between the periods, which alone moves the jump by "
        f"about {number(of.size, of.se)} unless you compare groups by it"
    ),
    "unclustered units": lambda of: (
        f"intervals can be too narrow unless you also cluster by '{of.column}'"
    ),
    "dates as numbers": lambda of: f"'{of.column}' looks like dates, but is fitted as numbers",
    "large clusters": lambda of: (
        f"a few large clusters leave {of.df:.1f} degrees of freedom, so the interval is far wider "
        "than rdrobust's"
    ),
    "unmended cohort shocks": lambda of: (
        f"groups have shocks of their own at each {of.column}, so their intervals are too narrow"
    ),
    "unmended few events": lambda of: "there are few events, so the interval is too narrow",
    "jumping features": lambda of: (
        "the features jump at the cutoff, so noise removal moves the effect"
    ),
    "outdated fixed effects": lambda of: "an earlier release adjusted these groups wrongly",
    "outdated bandwidth": lambda of: "an earlier release gave it another outcome's bandwidth",
    "outdated test": lambda of: "an earlier release tested its groups in one direction only",
    "outdated search": lambda of: "an earlier release found these groups with fewer safeguards",
    "saved caution": lambda of: of.text,
    "picked tree": lambda of: "this tree was picked after seeing results, so it is exploratory",
    "picked groups": lambda of: "this was picked after seeing results, so it is exploratory",
    # These are in no verdict, but go with their numbers into every table.
    "cell means": lambda of: "the rows are cell means, so the errors come from few cells",
    "restating feature": restating,
    "clustered by the running variable": lambda of: (
        "the clusters are values of the running variable, so intervals may be too narrow"
    ),
    "constant feature": lambda of: f"'{of.column}' does not vary",
    "identifier": lambda of: f"'{of.column}' looks like an identifier",
    "few events": lambda of: "there are few events, so the standard error was raised",
    "few events in slopes": lambda of: "there are few events, so the standard errors were raised",
    "cohort shocks": lambda of: f"the standard error was raised for shocks at each {of.column}",
    "no estimate": lambda of: f"there is no estimate, because {of.reason}",
    "constant outcome": lambda of: (
        "the outcome is constant on a side of the cutoff, so the interval may be too narrow"
    ),
    "exact fit": lambda of: "the outcome is fitted exactly, so the interval has no width",
    "falling take-up": lambda of: "take-up is lower on the side marked treated",
    "fallback bandwidth": lambda of: (
        "rdrobust could not choose the bandwidth, so a simpler rule did"
    ),
    "jumping adjustment": lambda of: "the adjustments jump at the cutoff, and so move the effect",
    "corrected overall effect": lambda of: "an earlier release gave another overall effect",
    "cut outside the data": lambda of: f"a cut of '{of.column}' divides no rows",
}


# The size of a serious fault, where its brief wording has none.
FAULT_SIZES: dict[str, Callable[[Any], str]] = {
    "gap at the cutoff": lambda of: f"none within {gaps_text(of)}",
    "serial correlation": lambda of: f"a correlation of {of.correlation:.2f}",
    "weak first stage": lambda of: f"F = {of.strength:.1f}",
    "weak slope": lambda of: f"F = {of.strength:.1f}",
    "thin side": lambda of: f"{of.count} rows",
    "thin clusters": lambda of: f"{of.count} clusters",
    "cutoffs at own scores": lambda of: f"{of.counts[0]:,} of the {of.counts[1]:,} cutoffs",
    "rounding at the cutoff": lambda of: counted(of.count, "row"),
    "shared noise": lambda of: f"they should be about {of.factor:.1f} times as wide",
    "unmended cohort shocks": lambda of: f"they should be about {of.factor:.1f} times as wide",
    "unmended few events": lambda of: f"fewer than {FEW_EVENTS} on a side",
    "moved feature": lambda of: (
        f"{quoted_names([of.column]) if of.others else 'it'} jumps by "
        f"{number(abs(of.size), abs(of.size))} standard deviations"
    ),
    "jumping features": lambda of: f"it {moves_the_effect(of)}",
}
_FIT_AGAIN = "Fit it again."
_NEW_DATA = "Confirm it on new data."
# What to do about each serious fault. It is empty where the brief wording already says.
NEXT_STEPS = {
    "gap at the cutoff": "Check the cutoff, and whether rows near it were removed.",
    "serial correlation": "Adjust for the previous period's outcome, or cluster by longer periods.",
    "filter after treatment": "Fit it without that filter.",
    "restating adjustment": "Leave that adjustment out.",
    "cutoffs at own scores": "Add a fixed effect for the sites.",
    "shared noise": "",
    "heaps": "Report the effect with and without them.",
    "rounding at the cutoff": "Round the running variable first.",
    "dates as numbers": "Read it as a date.",
    "missing code": "List it as missing when the file is read.",
    "wild values": "Check for a slip in typing or in the unit.",
    "coded take-up": "Say which value means treated.",
    "changing mix": "",
    "unclustered units": "",
    "weak first stage": "Quote the Anderson-Rubin interval.",
    "bending treatment": "Look at the first stage's plot.",
    "weak slope": "Leave the take-up column out, for slopes in the effect of eligibility.",
    "contradicted interval": "Quote that interval.",
    "beyond the range": "Look at the RD plot before you quote it.",
    "thin side": "Use a wider bandwidth, or larger groups.",
    "thin clusters": "Use a wider bandwidth, or larger groups.",
    "large clusters": "To see what the other clusters say, give each the same total weight.",
    "unmended few events": "Use a wider bandwidth.",
    "moved feature": "Compare groups only by what was fixed before treatment.",
    "jumping features": "Turn noise removal off.",
    "unmended cohort shocks": "Use the default bandwidth, which allows for them.",
    "outdated fixed effects": _FIT_AGAIN,
    "outdated bandwidth": _FIT_AGAIN,
    "outdated test": _FIT_AGAIN,
    "outdated search": _FIT_AGAIN,
    "saved caution": _FIT_AGAIN,
    "picked tree": _NEW_DATA,
    "picked groups": _NEW_DATA,
}
