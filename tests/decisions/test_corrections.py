"""How a file is read is part of the study, and goes with the design to a corrected file."""

import io

import pandas as pd
import pytest
from helpers import make_rows

from rdexplore.dashboard.state.read_options import phrases
from rdexplore.dashboard.state.study import Setup
from rdexplore.dashboard.state.workspace import Workspace

ROWS = make_rows(400, seed=7)[["y", "x", "age", "school"]]
CODED = ROWS.assign(y=ROWS["y"].mask(ROWS.index < 20, -99))
DESIGN = {"outcome": "y", "running": "x", "cutoff": "0"}
OPTIONS = {"missing": ["-99"], "types": {"school": "category"}}


def csv(rows, **layout):
    return rows.to_csv(index=False, **layout).encode()


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file) as book:
        for name, rows in sheets.items():
            rows.to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


def opened(content, options, design=DESIGN):
    workspace = Workspace()
    workspace.open("data", content)
    workspace.read(workspace.dataset.file, options)
    workspace.edit(design)
    return workspace


@pytest.mark.parametrize("design", [DESIGN, {}])
@pytest.mark.parametrize(("rows", "version"), [(CODED, ""), (CODED[:-1], ", version 2")])
def test_the_same_or_a_corrected_file_is_read_as_before(rows, version, design):
    workspace = opened(csv(CODED), OPTIONS, design)
    workspace.open("data", csv(rows))
    assert workspace.data["y"].isna().sum() == 20
    assert workspace.data["school"].dtype == "category"
    assert workspace.dataset.title == f"data{version} (-99 as missing; school as a category)"
    assert workspace.dataset.not_carried == ()


def test_a_file_that_comes_back_after_another_is_read_as_it_was():
    workspace = opened(csv(CODED), OPTIONS)
    workspace.open_sample("senate")
    workspace.open("data", csv(CODED))
    assert workspace.dataset.read_options == OPTIONS


@pytest.mark.parametrize(
    ("first", "options", "second", "lost"),
    [
        (csv(CODED), OPTIONS, csv(CODED.drop(columns="school")), "school as a category"),
        (
            csv(CODED),
            {"types": {"age": "number", "school": "category"}},
            csv(CODED.assign(age="old")),
            "age as a number",
        ),
        (csv(CODED, sep=";"), {"delimiter": ";"}, csv(CODED), "split at semicolons"),
        (b"Title\n" + csv(CODED), {"header_row": 2}, csv(CODED), "header in row 2"),
        (csv(CODED, sep=";", decimal=","), {"decimal": ","}, csv(CODED, sep=";"), "decimal comma"),
    ],
    ids=range(5),
)
def test_what_does_not_suit_the_correction_is_named_and_the_rest_is_kept(
    first, options, second, lost
):
    options = {"missing": ["-99"]} | options
    workspace = opened(first, options)
    workspace.open("data", second)
    assert workspace.dataset.not_carried == (lost,)
    assert {lost, *phrases(workspace.dataset.read_options)} == set(phrases(options))
    assert workspace.data["y"][20:].tolist() == pytest.approx(ROWS["y"][20:].tolist())
    assert workspace.study is not None


@pytest.mark.parametrize("design", [DESIGN, {}])
def test_an_unrelated_file_is_read_afresh_and_says_so(design):
    workspace = opened(csv(CODED), OPTIONS, design)
    workspace.open("other", csv(CODED.add_prefix("its ")))
    assert workspace.dataset.read_options == {}
    assert workspace.dataset.not_carried == ("-99 as missing", "school as a category")


def test_the_design_waits_for_the_right_sheet_of_a_corrected_workbook():
    notes = pd.DataFrame({"note": ["a", "b"], "page": [1, 2]})
    workspace = opened(workbook(notes=notes, rows=CODED), {"sheet": "rows"} | OPTIONS)
    design = workspace.study.design
    workspace.open("data", workbook(notes=notes, renamed=CODED))
    assert workspace.study is None
    workspace.read(workspace.dataset.file, {"sheet": "renamed"})
    assert workspace.study.design == design
    assert workspace.dataset.read_options == {"sheet": "renamed"} | OPTIONS


def test_a_design_that_was_given_up_does_not_come_back():
    workspace = opened(csv(CODED), {})
    workspace.open("data", csv(ROWS))
    workspace.use(Setup.blank(workspace.dataset))
    workspace.read(workspace.dataset.file, OPTIONS)
    assert workspace.setup.form["outcome"] is None


@pytest.mark.parametrize(("typed", "cutoff"), [("0,25", 0.25), ("0,125", 0.125)])
def test_typed_numbers_keep_their_value_in_a_file_with_another_decimal_mark(typed, cutoff):
    design = DESIGN | {"cutoff": typed, "donut": "0,010"}
    workspace = opened(csv(ROWS, sep=";", decimal=","), {}, design)
    workspace.choices.update({"groups cuts age": "1,234", "own way": "groups"})
    workspace.open("data", csv(ROWS))
    assert (workspace.study.design.cutoff, workspace.study.design.donut) == (cutoff, 0.01)
    assert workspace.choices == {"own way": "groups"}


def test_typed_numbers_survive_a_reading_that_makes_no_study():
    workspace = opened(csv(ROWS), {}, DESIGN | {"cutoff": "0.125"})
    design = workspace.study.design
    workspace.read(workspace.dataset.file, {"delimiter": ";"})
    assert workspace.study is None
    workspace.read(workspace.dataset.file, {})
    assert workspace.study.design == design


@pytest.mark.parametrize(("typed", "dated"), [("2000-09-01", True), ("20000901", False)])
def test_a_date_as_the_cutoff_makes_dates_of_a_column_of_digits(typed, dated):
    days = pd.date_range("2000-02-14", periods=len(ROWS)).strftime("%Y%m%d").astype(int)
    workspace = opened(csv(ROWS.assign(x=days)), {}, DESIGN | {"cutoff": typed})
    assert workspace.study is not None
    assert workspace.dataset.title == ("data (x as a date)" if dated else "data")
