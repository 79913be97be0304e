"""The effect in the outcome's terms, and each caution with its size and a next step."""

import pytest

from decisions.by_hand import OLD, OVERALL, assert_says, data, overall, row, stages
from rdexplore.findings.notes import feature_note, note
from rdexplore.results.naming.conditions import Subject
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.notes import caution
from rdexplore.wording.overall import overall_verdict

POINTS = data(scale="points")
LOGS = data({"transform": "log"}, scale="logs")
FUZZY = data({"treatment": "t"})
SHARE = {"se": 0.02, "untreated_mean": 0.4}


@pytest.mark.parametrize(
    ("effect", "facts", "phrases"),
    [
        (row(), data(), ["treatment raises y by 1.00 (95% interval 0.80 to 1.20), from 7.00."]),
        (row(-1.0), data(), ["lowers y by 1.00 (95% interval 0.80 to 1.20), from 7.00."]),
        (
            row(-0.1),
            data(),
            ["no clear effect", "is -0.10 (95% interval -0.30 to 0.10)", "!lowers"],
        ),
        (
            row(0.1, **SHARE),
            POINTS,
            ["10.0 percentage points (95% interval 6.1 to 13.9), from 40.0%"],
        ),
        (row(0.1, se=0.02, untreated_mean=1.02), POINTS, ["13.9).", "!from"]),
        (row(0.5, logged=True), LOGS, ["raises y by 64.9% (95% interval 35.5% to 100.6%)."]),
        (row(-0.5, logged=True), LOGS, ["lowers y by 39.3% (95% interval 26.2% to 50.1%)."]),
        (row(stages=stages()), FUZZY, ["(t) raises y", "the cutoff decides", "!from 7"]),
        (
            row(stages=stages(3.0)),
            FUZZY,
            ["weak (F = 3.00)", "is 0.50 to 1.50", "!0.80", "!raises"],
        ),
        (
            row(stages=stages(kept=(-0.1, 2.0, "interval"))),
            FUZZY,
            ["no clear effect", "-0.10 to 2.00, includes zero", "!raises"],
        ),
        (
            row(0.1, stages=stages(3.0, (0.05, 0.3, "interval")), **SHARE),
            data({"treatment": "t"}, scale="points"),
            ["is 10.0 percentage points", "is 5.0 to 30.0 percentage points"],
        ),
        (row(), data({"after": "post"}), ["1.20). That is the change in the jump", "!from 7"]),
    ],
)
def test_the_effect_is_told_in_the_outcomes_terms(effect, facts, phrases):
    assert_says(overall_verdict(overall(effect=effect), facts), "Near the cutoff, ", *phrases)


@pytest.mark.parametrize(
    ("doubt", "phrases"),
    [
        (
            note("weak first stage", Subject("leaf", (2,), (OLD,)), column="t", strength=3.0),
            ["(age > 40: F = 3.0). Quote the Anderson-Rubin interval."],
        ),
        (note("thin side", OVERALL, count=7), ["few rows (7 rows). Use a wider bandwidth"]),
        (
            feature_note("moved feature", "age", size=-0.4, p_value=0.001, others=()),
            ["(it jumps by 0.40 standard deviations). Compare groups only by"],
        ),
    ],
)
def test_a_caution_has_its_size_and_a_next_step(doubt, phrases):
    assert_says(caution([doubt], UNLABELLED), *phrases)
