"""Yes, no and missing in other languages, dates without separators, and long files."""

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd


def column(*cells, **options):
    text = "a;b\n" + "".join(f"{each};{place}\n" for place, each in enumerate(cells))
    return rd.read_table(text.encode(), **options)["a"]


@pytest.mark.parametrize("pair", ["WAHR FALSCH", "VRAI FAUX", "Ja Nee", "sí no", "ИСТИНА ЛОЖЬ"])
def test_yes_and_no_are_read_in_other_languages(pair):
    yes, no = pair.split()
    assert column(yes, no, no).tolist() == [True, False, False]


def test_codes_of_countries_stay_text():
    assert column("SI", "NO", "SI").tolist() == ["SI", "NO", "SI"]


@pytest.mark.parametrize("error", ["#NV", "#WERT!", "#VALEUR!", "#¡DIV/0!", "#N/B", "#Н/Д"])
def test_a_spreadsheets_errors_are_missing(error):
    assert column(1, error, 3).fillna(0).tolist() == [1, 0, 3]


def test_a_year_and_month_is_a_date_but_a_school_year_is_not():
    assert column("2000-09", "2000-10").tolist() == list(pd.to_datetime(["2000-09", "2000-10"]))
    assert column("2004-05", "2005-06").tolist() == ["2004-05", "2005-06"]


def test_eight_digits_get_a_caution_and_can_be_read_as_dates():
    days = pd.date_range("2000-09-01", periods=90)
    text = pd.DataFrame({"born": days.strftime("%Y%m%d"), "y": 1.5}).to_csv(index=False).encode()
    assert "looks like dates written as 20000901" in rd.inspect_table(text).cautions[0]
    assert rd.read_table(text, types={"born": "date"})["born"].tolist() == list(days)


@pytest.mark.parametrize("kind", ["date", "number"])
def test_a_type_that_fits_no_cell_is_refused(kind):
    with pytest.raises(rd.RDExploreError, match="No cell of column 'a' reads as"):
        column("north", "south", types={"a": kind})


def test_spaces_that_look_alike_are_named_and_can_be_merged():
    text = "a,b\nLe Mans,1\nLe Mans,2\nLe\xa0Mans,3\nLe  Mans,4\n".encode()
    assert "no-break or doubled space" in " ".join(rd.inspect_table(text).cautions)
    assert set(rd.read_table(text, merge_spellings=True)["a"]) == {"Le Mans"}


@pytest.mark.parametrize("gap", ["", "NA", "."])
def test_a_long_file_keeps_its_gaps_and_its_names(gap):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"y": rng.normal(size=300_000), "k": rng.integers(0, 99, 300_000)})
    data = data.mask(rng.random(data.shape) < 0.05).assign(name="p" + data.index.astype(str))
    read = rd.read_table(data.to_csv(index=False, na_rep=gap).encode())
    pd.testing.assert_frame_equal(read, data, check_dtype=False)
