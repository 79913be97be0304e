"""Files that are easily read wrong, and every spelling of each."""

from pathlib import Path

import pandas as pd
import pytest

import rdexplore as rd

FILES = Path(__file__).parent / "fixtures" / "files"


def test_birth_dates_with_named_months_stay_in_their_century():
    table = rd.inspect_table(FILES / "two_digit_years.csv")
    assert table.data["born"].dt.year.agg(["min", "max"]).tolist() == [1972, 1981]
    assert "Column 'born': two-digit years read as 1972 to 1981." in table.notes


@pytest.mark.parametrize(
    "form", ["%d-%b-%y", "%d%b%y", "%d %B %y", "%d/%m/%y", "%m-%d-%y", "%d.%m.%y %H:%M"]
)
@pytest.mark.parametrize("span", [(1950, 1960), (1965, 1975), (1925, 1945), (1995, 2005)])
def test_a_run_of_two_digit_years_is_never_torn_apart(form, span):
    days = pd.Series([pd.Timestamp(year, 3, 31) for year in range(span[0], span[1] + 1)])
    table = rd.inspect_table(
        days.dt.strftime(form).to_frame("born").assign(y=1).to_csv(index=False).encode()
    )
    assert table.data["born"].tolist() == days.tolist()
    assert table.cautions == []


def test_a_doubtful_century_is_a_warning_that_an_option_settles():
    text = "\n".join(["y,born", *(f"1,31-Mar-{year:02}" for year in range(100))]).encode()
    assert "set the latest year" in rd.inspect_table(text).cautions[0]
    table = rd.inspect_table(text, latest_year=1999)
    assert (table.data["born"].dt.year.tolist(), table.cautions) == (list(range(1900, 2000)), [])
