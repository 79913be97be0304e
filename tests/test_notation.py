"""What a user types is read the way that their file writes it."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import rdexplore as rd
from rdexplore.reading.columns.notation import Notation

GERMAN = rd.inspect_table(b"x;born\n7,25;13.09.2000\n8,5;01.02.2001\n")
AMERICAN = rd.inspect_table(b"x,born\n7.25,09/13/45\n8.5,02/01/38\n")


@pytest.mark.parametrize(
    ("table", "column", "text", "expected"),
    [
        (GERMAN, "x", "7,5", [7.5]),
        (GERMAN, "x", "7.5", [7.5]),
        (GERMAN, "x", "1.234,5; −2", [1234.5, -2]),
        (GERMAN, "x", "0,1 0,2, 0,4", [0.1, 0.2, 0.4]),
        (GERMAN, "born", "01.09.2000", [datetime(2000, 9, 1)]),
        (
            GERMAN,
            "born",
            "2000-09-01 12:30 2001-02",
            [datetime(2000, 9, 1, 12, 30), datetime(2001, 2, 1)],
        ),
        (AMERICAN, "x", "40,500", [40500]),
        (AMERICAN, "x", "20, 30 and 1e2", [20, 30, 100]),
        (AMERICAN, "born", "01/09/41", [datetime(1941, 1, 9)]),
    ],
)
def test_a_list_is_read_in_the_files_notation(table, column, text, expected):
    assert table.notation.points(text, "A cut", table.data[column]) == expected


@pytest.mark.parametrize(
    ("table", "column", "text", "message"),
    [
        (AMERICAN, "x", "30,40", r"such as 7\.5; not '30,40'\. Put semicolons"),
        (AMERICAN, "x", "yes", "must be a number"),
        (AMERICAN, "x", "inf", "must be a number"),
        (GERMAN, "x", "soon", "such as 7,5"),
        (GERMAN, "born", "09.13.2000", "a date such as 31.03.2020 or 2020-03-31"),
    ],
)
def test_an_error_shows_how_to_write_it(table, column, text, message):
    with pytest.raises(rd.RDExploreError, match=message):
        table.notation.points(text, "A cut", table.data[column])


def test_a_day_and_month_are_not_guessed_where_the_file_shows_no_order():
    with pytest.raises(rd.RDExploreError, match="a date such as 2020-03-31"):
        Notation().date("01.09.2000", "The cutoff")


@pytest.mark.parametrize("mark", ".,")
def test_what_is_written_reads_back(mark):
    rng, notation = np.random.default_rng(0), Notation(mark)
    values = [1.234, 1234.0, *(rng.normal(size=40) * 10.0 ** rng.integers(-9, 18, 40)).tolist()]
    assert notation.points(notation.list_text(values), "A cut", pd.Series([0.0])) == values


def test_a_wrong_delimiter_is_warned_of():
    cautions = rd.inspect_table(b"y,x\n1.5,2\n3.5,4\n", delimiter=";").cautions
    assert "seem to be separated by commas" in cautions[0]
    assert not rd.inspect_table(b"y\n1.5\n3.5\n", delimiter=";").cautions


@pytest.mark.parametrize(
    ("start", "name"), [(b"%PDF-1.7\n", "a PDF"), (b"\x89PNG\r\n", "a picture")]
)
def test_a_file_of_another_kind_is_named(start, name):
    with pytest.raises(rd.RDExploreError, match=f"The file is {name}"):
        rd.read_table(start + bytes(range(256)))
