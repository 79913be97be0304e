"""Codes for missing, wild values and coded take-up are named, and sound values are left alone."""

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd
from benchmarks.safeguard_designs import sound

RNG = np.random.default_rng(0)
NORMAL, AGES = RNG.normal(size=2_000), RNG.integers(18, 61, 2_000) * 1.0
INCOMES = np.round(RNG.lognormal(9, 1, 2_000))


def topics(data, design):
    return {each.topic: each for each in rd.check_design(data, design)}


def with_first(values, *first):
    return np.append(first, values[len(first) :])


@pytest.mark.parametrize(
    ("values", "named"),
    [
        (with_first(NORMAL, -999), "-999 in 1 row"),
        (with_first(NORMAL, -99, -98, -99), "-99 and -98 in 3 rows"),
        (with_first(AGES, 99, 99), "99 in 2 rows"),
        (with_first(INCOMES, -9, -9), "-9 in 2 rows"),
        (with_first(AGES > 40, 99, 99), "99 in 2 rows"),
        (with_first(AGES, 99), None),
        (with_first(AGES + 35, 99, 99), None),
        (AGES - 27, None),
        ((AGES > 40) * 99.0, None),
    ],
)
def test_a_code_must_stand_apart_from_the_other_values(values, named):
    data, design = sound(0)
    advice = topics(data.assign(z=values, y=data["y"].fillna(0)), design).get("missing code")
    assert named in advice.message if named else advice is None


def test_a_code_is_serious_only_in_a_column_that_the_result_uses():
    data, design = sound(0)
    data.loc[:30, "z"] = -999
    assert "-999" in rd.fit_slopes(data, design, ["z"]).verdict()
    unused = rd.fit_slopes(data, design, ["g"])
    assert "-999" not in unused.verdict()
    assert "-999" in " ".join(unused.all_warnings())


def test_a_code_in_an_outcome_is_found_before_its_logarithm():
    data, _ = sound(0)
    data["y"] = with_first(AGES, 999, 999)
    assert (
        "999 in 2 rows"
        in rd.overall_effect(data, rd.Design("y", "x", 0, transform="log")).verdict()
    )


def test_a_wild_outcome_is_named_with_the_effect_without_it():
    data, design = sound(0)
    row = data["x"].between(0.02, 0.1).idxmax()
    data.loc[row, "y"] = 812.4
    shown = rd.overall_effect(data, design).verdict().split("without it the overall effect is ")[1]
    without = rd.overall_effect(data.drop(row), design)
    assert float(shown.split()[0]) == pytest.approx(without.estimate, abs=0.006)


def test_a_wild_term_is_named_for_slopes_and_not_for_groups():
    data, design = sound(0)
    data.loc[data["x"].between(0.02, 0.1).idxmax(), "z"] = 812.4
    assert "'z' has a wild value" in rd.fit_slopes(data, design, ["z"]).verdict()
    assert "wild" not in rd.fit_subgroups(data, design).verdict()


def test_a_long_tail_and_a_rare_event_are_not_wild():
    data, design = sound(0)
    outcomes = [np.random.default_rng(seed).lognormal(size=2_000) for seed in range(30)]
    outcomes.append(np.arange(2_000) == data["x"].abs().idxmin())
    assert not any("wild values" in topics(data.assign(y=each), design) for each in outcomes)


@pytest.mark.parametrize(
    ("no", "yes", "likely"),
    [(2, 1, "1"), (-1, 1, "1"), (1, 2, None), (0, 2, None), (39, 209, None)],
)
def test_take_up_in_codes_is_named_unless_they_give_the_right_effect(no, yes, likely):
    data, _ = sound(0)
    took = RNG.random(len(data)) < 0.1 + 0.8 * (data["x"] >= 0)
    data["took"] = np.where(took, yes, no)
    advice = topics(data, rd.Design("y", "x", 0, treatment="took")).get("coded take-up")
    assert f"probably {likely}." in advice.message if likely else advice is None


def test_a_population_is_no_identifier_but_a_serial_number_is():
    data, design = sound(0)
    assert "identifier" not in topics(data.assign(z=np.round(np.exp(14 + NORMAL))), design)
    assert "identifier" in topics(data.assign(z=50_000 + RNG.permutation(2_000)), design)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (b"x,y\n1,2.5\n2,-99.0\n3,1.5\n", "-99"),
        (b"x,y\n1,2\n2,-99\n3,1\n", "-99.0"),
        (b"x;y\n1;2,5\n2;-99,000\n3;1,5\n", "-99"),
    ],
)
def test_a_code_listed_as_missing_counts_however_the_number_is_written(text, word):
    table = rd.inspect_table(text, missing=[word])
    assert table.data["y"].isna().tolist() == [False, True, False]
    assert table.cautions == []


def test_a_code_is_not_taken_for_its_thousands():
    table = rd.inspect_table(b'x,y\n1,"1,200.5"\n2,"99,000"\n', missing=["99"])
    assert table.data["y"].tolist() == [1200.5, 99_000]


@pytest.mark.parametrize("stored", ["to_csv", "to_parquet"])
def test_a_listed_word_that_no_cell_holds_is_named(stored):
    content = getattr(pd.DataFrame({"y": [1.5, -9], "kind": ["a", "none of these"]}), stored)(
        index=False
    )
    content = content.encode() if isinstance(content, str) else content
    (caution,) = rd.inspect_table(content, missing=["-99", "-9", "none of these"]).cautions
    assert caution.startswith("No cell holds '-99', which")


def test_a_few_invalid_dates_keep_the_warning_and_are_not_its_example():
    days = pd.date_range("2000-01-01", periods=700).strftime("%Y%m%d").astype(int)
    data = pd.DataFrame({"x": with_first(days, 99999999, 20001341, 0), "y": NORMAL[:700]})
    assert "as 20000104" in topics(data, rd.Design("y", "x", 20001215))["dates as numbers"].message
    assert "as 20000104" in rd.inspect_table(data.to_csv(index=False).encode()).cautions[0]
