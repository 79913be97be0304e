"""Groups come in the user's order, so that a difference has the sign that they expect."""

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd

STAGES = ["Before", "During", "After"]


@pytest.fixture(scope="module")
def data():
    """The jump is 0, 1 and 2 in the three stages."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"x": rng.uniform(-1, 1, 4000), "code": rng.integers(0, 3, 4000)})
    rows["y"] = rows["x"] + (rows["x"] >= 0) * rows["code"] + rng.normal(0, 0.3, 4000)
    return rows.assign(stage=pd.Categorical.from_codes(rows["code"], STAGES, ordered=True))


DESIGN = rd.Design("y", "x", 0, ["stage"])
RULES = [f"stage = {stage}" for stage in STAGES]


def test_a_rise_from_before_to_after_is_a_rise(data):
    table = rd.fit_subgroups(data[data["stage"] != "During"], DESIGN)
    assert table.differences()["difference"].item() == pytest.approx(2, abs=0.3)


def test_each_group_keeps_its_own_rows(data):
    groups = rd.fit_groups(data, DESIGN, "stage").tidy()
    assert groups["rule"].tolist() == RULES
    assert groups["estimate"].tolist() == pytest.approx([0, 1, 2], abs=0.25)


def test_a_category_without_an_order_is_sorted(data):
    unordered = data.assign(stage=data["stage"].cat.as_unordered())
    assert rd.fit_groups(unordered, DESIGN, "stage").tidy()["rule"].tolist() == sorted(RULES)


def test_statas_value_labels_keep_the_order_of_their_codes(data, tmp_path):
    data[["x", "y", "stage"]].to_stata(tmp_path / "rows.dta", write_index=False)
    read = rd.read_table(tmp_path / "rows.dta")
    assert rd.fit_groups(read, DESIGN, "stage").tidy()["rule"].tolist() == RULES


def test_the_order_is_saved_with_the_rows(data, tmp_path):
    rd.fit_subgroups(data, DESIGN).save(tmp_path / "saved.json")
    opened = rd.load(tmp_path / "saved.json")
    assert opened.tidy()["rule"].tolist() == RULES
    again = rd.read_table(opened.data().to_parquet())
    assert rd.fit_subgroups(again, DESIGN).tidy()["rule"].tolist() == RULES


def test_the_order_has_no_say_in_a_search(data):
    fit = rd.fit_scan_tree(data, DESIGN)
    plain = rd.fit_scan_tree(data.astype({"stage": str}), DESIGN)
    assert fit.tidy()["estimate"].tolist() == plain.tidy()["estimate"].tolist()
    along = rd.effect_along(fit, "stage")
    assert along["group"].tolist() == STAGES
    assert along["estimate"].is_monotonic_increasing


@pytest.mark.parametrize(("cutoffs", "groups"), [(3, 3), (10, 10), (11, 2)])
def test_a_few_cutoffs_get_a_group_each(cutoffs, groups):
    rows = make_rows()
    rows["cutoff"] = 10.0 * (rows.index % cutoffs)
    rows["x"] += rows["cutoff"]
    design = make_design(cutoff="cutoff", features=["cutoff"])
    assert len(rd.fit_subgroups(rows, design).tidy()) == groups
