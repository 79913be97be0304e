"""The user says which value of a column means treated."""

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd


def enrolment():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 3000)
    took = rng.random(3000) < 0.1 + 0.7 * (x >= 0)
    status = np.where(took, "enrolled", rng.choice(["declined", "waiting"], 3000))
    y = 2 * took + rng.normal(size=3000)
    return pd.DataFrame(
        {"x": x, "took": took, "status": status, "y": y, "z": rng.normal(size=3000)}
    )


def test_the_value_that_means_treated_gives_what_a_recoded_column_gives(tmp_path):
    data = enrolment()
    worded = rd.Design("y", "x", 0, ["z"], treatment="status", treatment_value="enrolled")
    fit = rd.fit_scan_tree(data, worded)
    recoded = rd.fit_scan_tree(data, rd.Design("y", "x", 0, ["z"], treatment="took"))
    pd.testing.assert_frame_equal(fit.tidy(), recoded.tidy())
    fit.save(tmp_path / "fit.rdx")
    assert rd.load(tmp_path / "fit.rdx").summary() == fit.summary()


@pytest.mark.parametrize(
    ("value", "message"), [(None, "which value means treated"), ("Enrolled", "is never")]
)
def test_take_up_in_words_needs_one_of_its_values(value, message):
    design = rd.Design("y", "x", 0, treatment="status", treatment_value=value)
    with pytest.raises(rd.RDExploreError, match=message):
        rd.overall_effect(enrolment(), design)
