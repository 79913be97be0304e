"""Files as R, Stata, SPSS, SAS and spreadsheets write them. All of fixtures/files is made up."""

import gzip
import io
import os
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import workbooks

import rdexplore as rd
from rdexplore.dashboard.forms.source_panel import ENCODINGS
from rdexplore.reading.apart import run_apart
from rdexplore.reading.columns import assembly
from rdexplore.reading.formats import delimited
from rdexplore.reading.reader import inspect_upload

FILES = Path(__file__).parent / "fixtures" / "files"
DAYS = ["2020-01-01", "2020-04-01", None, "1950-07-01"]
ROWS = [["y", "name"], [1.5, "Ann"], [2.25, "Győr"]]


def shown(column):
    column = column.dt.strftime("%Y-%m-%d") if column.dtype.kind == "M" else column
    return [None if pd.isna(each) else each for each in column]


def written(writer, frame, folder, **settings):
    getattr(pyreadstat, writer)(frame, str(folder / "file"), **settings)
    return (folder / "file").read_bytes()


@pytest.mark.parametrize(
    ("file", "name", "values"),
    [
        ("int64.rds", "id", [3000000001, 3000000002, None, -5]),
        ("posix_tz.rds", "t", ["2020-01-01", "2020-01-02", None, "2020-07-01"]),
        ("posixlt.rds", "t", ["2020-01-01", "2020-01-02", None, "2020-07-01"]),
        ("labelled_spss.rds", "inc", [100, 200, None, 300]),
        ("labelled_spss.rds", "r", [10, 20, None, 30]),
        ("ts.rds", "z", [1, 2, 3, 4]),
        ("dupnames.rds", "a_2", [-1, 1, 2, 3]),
        ("factor_addNA.rds", "f", ["a", None, "b", "a"]),
        ("date_display_format.dta", "d", DAYS),
        ("months.dta", "d", DAYS),
        ("latin1_in_118.dta", "s", ["é", "ü", "a", None]),
        ("strings.dta", "zip", ["01234", "02138", "10001", "01234"]),
        ("strings.dta", "code", ["1E5", "2E3", "1E2", "3E1"]),
        ("strings.dta", "ver", ["1.1", "1.10", "1.2", "1.20"]),
        ("strings.dta", "name", ["Nan", "Li", "Wu", "Nan"]),
        ("hidden.xlsx", "q", [2]),
        ("row_height.xlsx", "v0", list(range(30))),
        *(
            (file, "y", [1.5, 2.5, 3.5, 4.5])
            for file in [
                "scale.rds",
                "ascii.rds",
                "rds.zip",
                "with_glm.RData",
                "with_bytecode.RData",
                "with_table.RData",
                "odd_byte_in_117.dta",
                "level6.csv.bz2",
                "binarycol.parquet",
                "index_dup.parquet",
            ]
        ),
    ],
)
def test_values(file, name, values):
    assert shown(rd.read_table(FILES / file)[name]) == values


@pytest.mark.parametrize(
    ("writer", "display", "stored"),
    [
        ("write_dta", "%tdDD/NN/CCYY", 22_006),
        ("write_dta", "%tq", 241),
        ("write_dta", "%tw", 3_133),
        ("write_dta", "%tcDDmonCCYY_HH:MM", 22_006 * 86_400e3),
        ("write_sav", "MOYR8", 13_805_078_400),
        ("write_sav", "QYR8", 13_805_078_400),
        ("write_xport", "MONYY7.", 22_006),
        ("write_xport", "YYMMDDN8.", 22_006),
        ("write_xport", "E8601DT19.", 22_006 * 86_400),
    ],
)
def test_a_display_format_makes_a_date(writer, display, stored, tmp_path):
    frame = pd.DataFrame({"d": [float(stored)]})
    content = written(writer, frame, tmp_path, variable_format={"d": display})
    assert shown(rd.read_table(content)["d"]) == ["2020-04-01"]
    assert rd.read_table(content, types={"d": "number"})["d"][0] == stored


def test_an_unknown_format_or_class_is_named(tmp_path):
    frame = pd.DataFrame({"d": [5.0]})
    table = rd.inspect_table(written("write_dta", frame, tmp_path, variable_format={"d": "%tbus"}))
    assert "'d' has the Stata format '%tbus'" in table.cautions[0]
    content = (FILES / "int64.rds").read_bytes()
    content = gzip.decompress(content) if content.startswith(b"\x1f") else content
    assert (
        "'somethng9'" in rd.inspect_table(content.replace(b"integer64", b"somethng9")).cautions[0]
    )


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("writer", ["write_dta", "write_sav", "write_xport"])
def test_every_offered_encoding_works_in_typed_formats(writer, encoding, tmp_path):
    word = {"cp1251": "Київ", "cp1253": "Αθήνα", "gb18030": "北京", "shift-jis": "東京"}
    word = word.get(encoding, "Zürich")
    stored = word.encode(encoding.replace("utf-16", "utf-8"))
    content = written(writer, pd.DataFrame({"s": ["Q" * len(stored)]}), tmp_path)
    assert (
        rd.read_table(content.replace(b"Q" * len(stored), stored), encoding=encoding)["s"][0]
        == word
    )


def test_utf8_in_an_old_stata_file():
    file = io.BytesIO()
    pd.DataFrame({"town": ["Q" * 7, "b"]}).to_stata(file, version=117, write_index=False)
    table = rd.inspect_table(file.getvalue().replace(b"Q" * 7, "Málaga".encode()))
    assert (table.data["town"][0], table.cautions) == ("Málaga", [])


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/New_York"])
def test_times_in_text_stay_on_their_own_day(zone):
    days = pd.date_range("2020-03-01", periods=20, tz=zone)
    read = rd.read_table(pd.DataFrame({"when": days, "y": 1}).to_csv(index=False).encode())
    assert read["when"].dt.tz_localize(None).tolist() == days.tz_localize(None).tolist()


def test_spellings_of_one_category():
    content = "area\ntown\nTown\ntown\ntown.\nGy\u0151r\nGyo\u030br\n".encode()
    table = rd.inspect_table(content)
    assert table.data["area"].nunique() == 4
    assert "merge spellings" in table.cautions[0]
    assert set(rd.read_table(content, merge_spellings=True)["area"]) == {"town", "Győr"}


@pytest.mark.parametrize("write", [workbooks.xls, workbooks.ods, workbooks.xlsb])
def test_the_other_workbook_formats(write):
    assert rd.read_table(write(ROWS)).to_numpy().tolist() == ROWS[1:]


@pytest.mark.parametrize("file", ["far_cell_z.xlsx", "far_cell_cl.xlsx", "far_cell.ods"])
def test_a_stray_cell_is_named(file):
    with pytest.raises(rd.RDExploreError, match=r"stray cell at [A-Z]+10\d{5}"):
        inspect_upload((FILES / file).read_bytes())


def test_a_reader_that_runs_out_of_memory_or_crashes_leaves_this_process_alive():
    with zipfile.ZipFile(FILES / "far_cell_z.xlsx") as book:
        parts = {name: book.read(name) for name in book.namelist()}
    # In single quotes, the stray cell's address is not seen before the sheet is loaded.
    hidden = {
        name: re.sub(rb'r="[A-Z]+(10\d{5})"', rb"r='WQJ\1'", xml) for name, xml in parts.items()
    }
    with pytest.raises(rd.RDExploreError, match="far more memory"):
        inspect_upload(workbooks.zipped(**hidden))
    with pytest.raises(rd.RDExploreError, match="crash"):
        run_apart(os.abort)


@pytest.mark.parametrize("file", ["posix_tz.rds", "months.dta", "level6.csv.bz2"])
def test_an_upload_is_read_as_the_library_reads_it(file):
    content = (FILES / file).read_bytes()
    pd.testing.assert_frame_equal(inspect_upload(content).data, rd.read_table(content))


ODD_CELLS = ["", "NA", "007", "0x10", " 5", "+5", "nan", "Nan", "inf", "1e3", "1.234", "1,5", "-"]
ODD_CELLS += ["9007199254740993", "word", "2020-01-01", "yes", "-0", "5.", "$5", "a\nb"]


@pytest.mark.parametrize("seed", range(40))
def test_the_quick_path_agrees_with_the_careful_one(seed, monkeypatch):
    rng, rows = np.random.default_rng(seed), 600
    columns = {"whole": rng.integers(-9, 99, rows), "real": rng.normal(size=rows)}
    columns |= {"round": rng.integers(0, 9, rows) * 1.0, "three": rng.random(rows).round(3) + 1}
    columns |= {"word": rng.choice(["a b", "c"], rows), "yes": rng.choice(["yes", "no"], rows)}
    frame = pd.DataFrame(columns).astype(object)
    for _ in range(seed % 8):
        frame.iloc[rng.integers(rows), rng.integers(6)] = rng.choice(ODD_CELLS)
    text = frame.to_csv(index=False, sep=",;\t"[seed % 3], lineterminator="\r\n"[seed % 2 :])
    monkeypatch.setattr(delimited, "_HEAD_CHARACTERS", len(text) // 2 - 1)
    quick = rd.inspect_table(text.encode())
    monkeypatch.setattr(delimited, "_read_long", lambda *_: None)
    monkeypatch.setattr(assembly, "clean_column", lambda _: None)
    careful = rd.inspect_table(text.encode())
    pd.testing.assert_frame_equal(quick.data, careful.data, check_exact=True)
    assert (quick.notes, quick.cautions) == (careful.notes, careful.cautions)


def test_a_reader_that_does_not_load_is_not_blamed_on_the_file(monkeypatch):
    stata = io.BytesIO()
    pd.DataFrame({"a": [1.0, 2.0]}).to_stata(stata)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(rd.RDExploreError, match="reader of Stata files does not load"):
        rd.read_table(stata.getvalue())
