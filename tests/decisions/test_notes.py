"""Which notes an estimate gets, how grave each is, and where each then appears."""

import math
from dataclasses import replace

import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd
from decisions.by_hand import (
    OLD,
    OVERALL,
    YOUNG,
    assert_says,
    data,
    findings,
    group,
    overall,
    row,
    stages,
)
from rdexplore.engine.estimation.records import Estimate, Shocks
from rdexplore.findings.effect_notes import effect_notes, unraised_notes
from rdexplore.findings.notes import SEVERITIES, distinct, feature_note, note
from rdexplore.kinds.crossed_groups.wording import CrossedFacts, CrossedWording
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Subject
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.cards import size_of_effect
from rdexplore.wording.cautions import Marks, general_caution, with_cautions
from rdexplore.wording.effects import effect_text
from rdexplore.wording.notes import in_brief
from rdexplore.wording.overall import overall_verdict

# What can make a quoted number wrong. A verdict is often all that is read, so these must be in it.
IN_THE_VERDICT = """
    gap at the cutoff, serial correlation, filter after treatment, restating adjustment,
    cutoffs at own scores, shared noise, heaps, rounding at the cutoff, dates as numbers,
    missing code, wild values, coded take-up, weak first stage, bending treatment, weak slope,
    contradicted interval, beyond the range, thin side, thin clusters, large clusters,
    unmended few events, moved feature, jumping features, unmended cohort shocks,
    outdated fixed effects, outdated bandwidth, outdated test, outdated search, saved caution,
    picked tree, picked groups, changing mix, unclustered units
"""
# What is true of many sound designs, and so must not look like a warning.
IN_SMALL_PRINT = """
    mass points, rows at the cutoff, sharp design, falling dose, shocks in differences, safe errors,
    donut bias, absorbed fixed effects, absorbed at one bandwidth
"""
GROUPS = group(1, 1.0, YOUNG), group(2, 2.0, OLD)
THE_YOUNG, THE_OLD = (own.subject for own in GROUPS)
THIN = note("thin side", THE_OLD, count=5, side="one side")
ROUNDED = note("rounding at the cutoff", column="x", count=3, value=None)
MOVED = feature_note("moved feature", "age", size=0.4, p_value=0.001, others=())


@pytest.mark.parametrize(
    ("severity", "codes"), [("serious", IN_THE_VERDICT), ("remark", IN_SMALL_PRINT)]
)
def test_no_note_changes_its_severity_unnoticed(severity, codes):
    rated = {code for code, own in SEVERITIES.items() if own == severity}
    assert rated == {code.strip() for code in codes.split(",")}


def crossed(*notes, of_overall=()):
    found = findings(CrossedFacts((), False, ()), GROUPS, overall=overall(*of_overall))
    return CrossedWording(replace(found, notes=(*notes, *of_overall)))


@pytest.mark.parametrize(
    ("severity", "in_verdict", "in_table", "prefix"),
    [("serious", 1, 1, "Warning: "), ("warning", 0, 1, "Warning: "), ("remark", 0, 0, "Note: ")],
)
@pytest.mark.parametrize("of_overall", [False, True])
def test_a_notes_severity_decides_where_it_appears(
    severity, in_verdict, in_table, prefix, of_overall
):
    rated = replace(ROUNDED, severity=severity)
    wording = crossed(of_overall=[rated]) if of_overall else crossed(rated)
    assert wording.verdict().count(in_brief(ROUNDED, UNLABELLED)) == in_verdict
    assert wording.table().notes.count(in_brief(ROUNDED, UNLABELLED)) == in_table
    assert wording.summary().splitlines()[-1].startswith(prefix)
    assert wording.cards()[0].alarming == (of_overall and severity == "serious")


@pytest.mark.parametrize(
    ("doubt", "cautioned", "marked"),
    [
        (ROUNDED, [True, True, True, True], [False, False, False, False]),
        (THIN, [False, False, True, False], [False, False, True, False]),
        (MOVED, [False, True, True, True], [False, True, True, True]),
        (
            replace(MOVED, severity="warning"),
            [False, True, True, False],
            [False, True, True, False],
        ),
        (replace(MOVED, feature="pay"), [False, False, False, True], [False, False, False, True]),
        (note("no noise removed"), [False] * 4, [False] * 4),
    ],
)
def test_a_note_goes_with_the_numbers_that_it_concerns(doubt, cautioned, marked):
    subjects = OVERALL, THE_YOUNG, THE_OLD, Subject("ranked", (1,))
    bases = list(map(Basis.of, subjects))
    table = with_cautions(pd.DataFrame(index=range(4)), bases, [doubt], UNLABELLED)
    assert (table["caution"] != "").tolist() == cautioned
    marks = Marks()
    assert [marks.of(basis, [doubt], UNLABELLED) == "a" for basis in bases] == marked
    assert bool(marks.key() or general_caution([doubt], UNLABELLED)) == any(cautioned)


def test_notes_on_one_concern_are_given_once():
    later = note("thin side", THE_OLD, count=9)
    of_another = replace(THIN, subject=THE_YOUNG)
    elsewhere = feature_note("moved feature", "pay")
    assert distinct([THIN, later, of_another, MOVED, elsewhere]) == (
        THIN,
        of_another,
        MOVED,
        elsewhere,
    )


@pytest.fixture(scope="module")
def sound():
    rows = make_rows(2000, fuzzy=True)
    fit = rd.fit_groups(
        rows, make_design(treatment="t"), {"age": [40]}, rd.GroupOptions(bandwidth=1)
    )
    return fit.numbers


@pytest.mark.parametrize(
    ("of_effect", "of_stages", "codes"),
    [
        ({}, stages(), []),
        ({"cell_rows": (20, 500)}, None, []),
        ({"cell_rows": (500, 19)}, None, ["thin side"]),
        ({"clusters": range(30), "vce": "cr1"}, None, []),
        ({"clusters": range(29), "vce": "cr1"}, None, ["thin clusters"]),
        ({"clusters": range(10), "vce": "cr3"}, None, []),
        ({"clusters": range(9), "vce": "cr3"}, None, ["thin clusters"]),
        ({"added_noise": (0, 0.1), "constant_outcome": (False, True)}, None, ["few events"]),
        ({"constant_outcome": (False, True)}, None, ["constant outcome"]),
        ({"reported": Estimate(1.0, 0.0, math.inf)}, None, ["exact fit"]),
        ({"reported": Estimate(-1e3, 1.0, math.inf)}, None, ["beyond the range"]),
        ({"shocks": Shocks(1.0, 1.5, 30)}, None, []),
        ({"shocks": Shocks(1.5, 1.5, 30)}, None, ["cohort shocks"]),
        ({}, stages(strength=10.0), []),
        ({}, stages(strength=9.9), ["weak first stage"]),
        ({}, stages(only_bends=True), ["bending treatment"]),
        ({}, stages(jump=-0.5), ["falling take-up"]),
        ({}, stages(kept=(-0.1, 2, "interval")), ["contradicted interval"]),
        ({}, stages(strength=3.0, kept=(-0.1, 2, "interval")), ["weak first stage"]),
    ],
)
def test_the_notes_on_one_estimate(sound, of_effect, of_stages, codes):
    own = sound.groups[1]
    changed = replace(own, effect=replace(own.effect, **of_effect))
    notes = effect_notes(row(stages=of_stages), changed, sound.sample)
    assert [doubt.code for doubt in notes] == codes


@pytest.mark.parametrize(
    ("factor", "changes", "codes"),
    [
        (1.3, {"added_noise": (0.1, 0)}, ["unmended few events"]),
        (1.2, {"added_noise": (0.1, 0)}, []),
        (1.3, {}, []),
        (2.0, {"shocks": Shocks(2, 2, 30), "added_noise": (0.1, 0)}, ["unmended cohort shocks"]),
        (1.0, {"shocks": Shocks(1, 2, 30)}, []),
    ],
)
def test_an_error_that_is_left_too_small_gets_a_caution(sound, factor, changes, codes):
    own = sound.groups[1]
    larger = replace(own.reported, se=factor * own.reported.se)
    raised = replace(own, effect=replace(own.effect, reported=larger, **changes))
    assert [doubt.code for doubt in unraised_notes(None, own, raised, sound.design)] == codes


CONTRADICTED = stages(kept=(-0.1, 2, "interval"))


@pytest.mark.parametrize(
    ("effect", "headline", "alarming", "phrases"),
    [
        (row(), "1.00", False, ["1.00 (95% interval 0.80 to 1.20)", "Untreated mean: 7.00"]),
        (row(logged=True), "+171.8%", False, ["or +171.8% (+123.4% to +230.7%)"]),
        (row(stages=stages()), "1.00", False, ["!Anderson-Rubin"]),
        (row(stages=stages(3.0)), "Unreliable", True, ["stage is weak", "0.50 to 1.50", "!0.80"]),
        (row(stages=stages(only_bends=True)), "Unreliable", True, ["stage is unreliable"]),
        (row(stages=stages(3.0, (-1, 2, "outside"))), "Unreliable", True, ["below -1.00 or above"]),
        (row(stages=stages(0.1, (0, 0, "everything"))), "Unreliable", True, ["any value"]),
        (row(stages=CONTRADICTED), "1.00", True, ["-0.10 to 2.00, includes zero", "!mean"]),
        (row(0.1, stages=CONTRADICTED), "0.10", False, ["!includes zero"]),
    ],
)
def test_how_an_effect_is_quoted(effect, headline, alarming, phrases):
    card = size_of_effect(findings(overall=overall(effect=effect)))
    assert (card.headline, card.alarming) == (headline, alarming)
    assert_says(f"{effect_text(effect)} {card.support}", *phrases)


def test_a_missing_overall_effect_is_alarming_and_a_dose_is_per_unit():
    assert size_of_effect(findings(overall=None))[::2] == ("Unknown", True)
    assert "one more unit of t raises y" in overall_verdict(
        overall(), data({"treatment": "t"}, dose=True)
    )
    assert "the treatment (t) raises y" in overall_verdict(overall(), data({"treatment": "t"}))
