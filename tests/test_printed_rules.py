"""The printed rule, the rows in each leaf and `predict` agree, whatever the feature's type."""

import re

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd

START = pd.Timestamp("2020-03-01")
KINDS = {
    "single": lambda steps: (steps / 10).astype("float32"),
    "single, widened": lambda steps: (steps / 10).astype("float32").astype(float),
    "nullable single": lambda steps: (steps / 1000 - 0.03).astype("Float32"),
    "double": lambda steps: steps * 0.1,
    "whole": lambda steps: steps.astype("int16"),
    "days": lambda steps: START + pd.to_timedelta(steps, "D"),
    "milliseconds": lambda steps: START + pd.to_timedelta(steps * 7, "ms"),
    "minutes": lambda steps: START + pd.to_timedelta(steps * 11, "min"),
    "zoned": lambda steps: (START + pd.to_timedelta(steps, "h")).dt.tz_localize("Asia/Tokyo"),
}


def drawn(kind, last):
    rng = np.random.default_rng(last)
    x, steps = rng.uniform(-1, 1, 3000), pd.Series(rng.integers(20, 41, 3000))
    y = (x >= 0) * (1 + 3 * (steps > last)) + rng.normal(0, 0.2, 3000)
    return pd.DataFrame({"x": x, "y": y, "z": KINDS[kind](steps)}), steps


@pytest.mark.parametrize("last", [23, 24, 27, 32])
@pytest.mark.parametrize("kind", KINDS)
def test_rows_obey_the_rule(kind, last):
    data, steps = drawn(kind, last)
    fit = rd.fit_tree(data, rd.Design("y", "x", 0, ["z"]), rd.TreeOptions(max_leaves=2))
    text, lower = re.fullmatch("z ≤ (.*)", fit.tidy()["rule"][0])[1], steps <= last
    cut = pd.Timestamp(text) if data["z"].dtype.kind == "M" else float(text)
    assert (fit.membership()["leaf"] == 1).equals(lower)
    assert (fit.predict(data)["leaf"] == 1).equals(lower)
    assert (data["z"] <= cut).tolist() == lower.tolist()
    if kind.startswith("single"):
        assert (steps / 10 <= cut).equals(lower)
        assert (fit.predict(pd.DataFrame({"z": steps / 10}))["leaf"] == 1).equals(lower)


def test_forests_groups_and_codes_take_a_single_precision_value_as_typed():
    data, steps = drawn("single", 23)
    design, typed = rd.Design("y", "x", 0, ["z"]), pd.DataFrame({"z": steps / 10})
    forest = rd.fit_forest(data, design, rd.ForestOptions(n_trees=50))
    pd.testing.assert_frame_equal(forest.predict(typed), forest.predict(data))
    groups = rd.fit_groups(data, design, {"z": [2.4]})
    assert (groups.membership()["leaf"] == 1).equals(steps <= 24)
    assert rd.fit_groups(data, design, "z").tidy()["rule"][4] == "z = 2.4"
    coded = rd.fit_tree(data, rd.Design("y", "x", 0, ["z"], categorical=["z"]))
    assert coded.predict(typed)["leaf"].tolist() == coded.membership()["leaf"].tolist()


def test_a_cut_without_a_zone_is_on_the_columns_clock():
    data, steps = drawn("zoned", 24)
    groups = rd.fit_groups(data, rd.Design("y", "x", 0), {"z": ["2020-03-02"]})
    assert (groups.membership()["leaf"] == 1).equals(steps <= 24)
