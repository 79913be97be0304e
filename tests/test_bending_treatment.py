"""A fuzzy estimate whose treatment only bends at the cutoff is called unreliable."""

from dataclasses import replace

import pytest

import rdexplore as rd
from benchmarks.safeguard_designs import curved_dose
from rdexplore.engine.estimation.records import Estimate
from rdexplore.results.tables.rows import Stages


@pytest.fixture(scope="module")
def sound_effect():
    return rd.overall_effect(*rd.load_sample("scholarship")).drawn.group.effect


def test_a_strong_first_stage_that_a_line_misses_is_no_jump():
    effect = rd.overall_effect(*curved_dose(1), rd.GroupOptions(bandwidth=0.47))
    assert effect.details["first_stage_f"] > 100
    assert effect.details["weak_first_stage"]
    assert "'dose' does not jump at the cutoff" in effect.verdict()


@pytest.mark.parametrize(("share", "bends"), [(1.0, False), (0.6, False), (0.4, True), (-1, True)])
def test_the_divisor_must_be_half_of_the_corrected_first_stage(sound_effect, share, bends):
    effect = replace(sound_effect, divisor=share * sound_effect.first_stage.value)
    assert Stages.of(effect, 0.95).only_bends == bends


def test_an_estimate_outside_its_own_anderson_rubin_set_is_a_sure_sign(sound_effect):
    effect = replace(sound_effect, reported=Estimate(98.0, 8.0, 100.0))
    assert Stages.of(effect, 0.95).weak
