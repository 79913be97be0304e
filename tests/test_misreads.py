"""Files that are easily read wrong, and every spelling of each."""

import decimal
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import workbooks
from pyarrow import parquet

import rdexplore as rd
from rdexplore.reading.reader import inspect_upload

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


def written(tmp_path, writer, frame, **settings):
    getattr(pyreadstat, writer)(frame, tmp_path / "file", **settings)
    return (tmp_path / "file").read_bytes()


ROWS = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=["Y", "X", "Z"])


def test_a_transport_file_gives_one_of_its_data_sets():
    table = rd.inspect_table(FILES / "two_members.xpt")
    assert (len(table.data), table.sheets) == (50, ["SCORES", "PEOPLE"])
    assert "first data set, 'SCORES'" in table.cautions[0]
    assert len(rd.read_table(FILES / "two_members.xpt", sheet="PEOPLE")) == 20


def test_so_does_one_of_version_8(tmp_path):
    first, second = (
        written(tmp_path, "write_xport", rows, table_name=name, file_format_version=8)
        for rows, name in ((ROWS, "A_LONGER_NAME"), (ROWS[:7], "B"))
    )
    both = first + second[240:]
    assert rd.inspect_table(both).sheets == ["A_LONGER_NAME", "B"]
    assert rd.read_table(both, sheet=1).to_numpy() == pytest.approx(ROWS[:7].to_numpy())


def test_a_transport_file_that_is_cut_short_is_refused():
    with pytest.raises(rd.RDExploreError, match="no multiple of 80"):
        rd.read_table(FILES / "cut_short.xpt")


@pytest.mark.parametrize(
    ("writer", "settings"),
    [
        ("write_xport", {"file_format_version": 5}),
        ("write_xport", {"file_format_version": 8}),
        ("write_dta", {}),
        ("write_dta", {"version": 11}),
        ("write_sav", {}),
        ("write_sav", {"row_compress": True}),
        ("write_sav", {"compress": True}),
        ("write_por", {}),
    ],
)
def test_no_statistical_file_loses_rows_unnoticed(tmp_path, writer, settings):
    whole = written(tmp_path, writer, ROWS, **settings)
    assert rd.read_table(whole).to_numpy() == pytest.approx(ROWS.to_numpy())
    for size in [*range(1_200, len(whole) - 200, 80), *range(1_201, len(whole) - 200, 397)]:
        rows_start = whole.find(b"HEADER RECORD*******OBS     ") + 80
        if settings.get("file_format_version") == 5 and (size - rows_start) % 240 == 0:
            continue  # this is a sound file of fewer rows
        with pytest.raises(rd.RDExploreError):
            rd.read_table(whole[:size])


def test_long_identifiers_stay_apart_as_clusters_and_in_a_filter():
    data = rd.read_table(FILES / "long_ids.parquet")
    assert data["school_id"].nunique() == 523
    design = rd.Design("y", "x", 0, cluster="school_id")
    assert rd.overall_effect(data, design).drawn.sample.n_clusters == 523
    one = int(data["school_id"].dropna().iloc[0])
    others = rd.Design("y", "x", 0, where=[("school_id", "!=", one)])
    assert len(rd.fit_scan_tree(data, others).data()) == (data["school_id"] != one).sum()


IDS = [10**17 + 1, 10**17 + 2, None, 10**17 + 1]


def as_parquet(column):
    parquet.write_table(pa.table({"id": column, "y": range(len(column))}), file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (as_parquet(pa.array(IDS, pa.uint64())), {}),
        (as_parquet(pa.array([each and decimal.Decimal(each) for each in IDS])), {}),
        (as_parquet(pa.array([each and str(each) for each in IDS])), {}),
        (as_parquet(pa.array([each or -9 for each in IDS])), {"missing": ["-9"]}),
        ("\n".join(["id,y", *(f"{-each if each else ''},1" for each in IDS)]).encode(), {}),
        (workbooks.xls([["id", "y"], *([str(each or ""), 1] for each in IDS)]), {}),
    ],
    ids=["unsigned", "decimal", "text", "coded gap", "negative", "workbook"],
)
def test_long_identifiers_stay_apart_however_they_are_stored(content, options):
    assert pd.factorize(rd.read_table(content, **options)["id"])[0].tolist() == [0, 1, -1, 0]


def test_a_workbooks_text_codes_keep_their_zeros():
    assert rd.read_table(FILES / "zip_codes_as_text.xlsx")["zip"].tolist()[:2] == ["01234", "02139"]
    for make in (workbooks.xls, workbooks.ods, workbooks.xlsb):
        data = rd.read_table(make([["y", "zip"], [1e-7, "01234"], [2, 10001]]))
        assert data.to_numpy().tolist() == [[1e-7, "01234"], [2, "10001"]]


def test_text_codes_get_their_labels(tmp_path):
    assert rd.read_table(FILES / "r_string_labels.rds")["sex"].tolist()[:2] == ["Male", "Female"]
    labels = {"area": {"1": "Town", "2": "Other", "3": "Other"}}
    frame = pd.DataFrame({"area": ["1", "2", "3"]})
    content = written(tmp_path, "write_sav", frame, variable_value_labels=labels)
    assert rd.read_table(content)["area"].tolist() == ["Town", "Other (2)", "Other (3)"]


def test_units_in_cells_are_named_and_codes_are_not():
    assert "'distance' has units" in rd.inspect_table(FILES / "units_in_cells.csv").notes[-1]
    stored = as_parquet(pa.array(["1.5kg", "20kg", "7kg"]))
    assert "'id' has units" in rd.inspect_table(stored).notes[-1]
    assert rd.inspect_table(as_parquet(pa.array(["1a", "1b", "2a", "2b"]))).notes == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((FILES / "stray_cell.xls").read_bytes(), "stray cell at IV65536"),
        (workbooks.xlsb([["y", "x"], [1, 2]], stray=(99_999, 701)), "stray cell at ZZ100000"),
        ((FILES / "password.xlsx").read_bytes(), "has a password"),
        ((FILES / "nested_only.parquet").read_bytes(), "No column holds one value per row: '"),
    ],
    ids=["xls", "xlsb", "password", "nested"],
)
def test_a_refusal_names_its_cause(content, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.read_table(content)


def test_a_chart_sheet_is_passed_over():
    table = rd.inspect_table(workbooks.xlsb([["y", "x"], [1, 2], [3, 4]], chart_sheet=True))
    assert (table.sheets, table.cautions) == (["S"], [])
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["y", "x"], [1, 2]):
        book.active.append(row)
    book.create_chartsheet("Chart", 0).add_chart(openpyxl.chart.BarChart())
    book.save(file)
    assert rd.read_table(file.getvalue()).to_dict("list") == {"y": [1], "x": [2]}


def test_an_spss_portable_file_is_read():
    assert inspect_upload((FILES / "portable.por").read_bytes()).data.shape == (60, 2)


@pytest.mark.slow
def test_a_small_file_of_many_cells_can_be_uploaded():
    content = (FILES / "sorted_panel.parquet").read_bytes()
    assert inspect_upload(content).data.shape == (3_000_000, 43)


def test_the_reading_process_survives_a_notebooks_habits(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', flush=True)")
    code = (
        "import pathlib, sys, rdexplore as rd; sys.path.append(pathlib.Path('..'));"
        "print(len(rd.read_table(sys.argv[1])))"
    )
    command = [sys.executable, "-c", code, FILES / "zip_codes_as_text.xlsx"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert printed.split() == [b"Welcome", b"3"]


def test_a_reading_process_that_cannot_start_does_not_blame_the_file(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os; os.write(2, b'No licence'); os._exit(1)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(rd.RDExploreError, match=r"could not start .* No licence"):
        rd.read_table(FILES / "zip_codes_as_text.xlsx")
