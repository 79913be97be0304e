"""Every format, and every way of saving text, gives the clean file's values."""

import bz2
import gzip
import io
import lzma
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import make_design, make_rows

import rdexplore as rd
from rdexplore.base import limits

CLEAN = pd.DataFrame(
    {
        "y": [1.5, -2.25, np.nan, 1234.5],
        "x": [1, 2, 3, -4],
        "town": ["Århus", "Liège", "a, b", "Århus"],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")


def assert_clean(table):
    pd.testing.assert_frame_equal(table, CLEAN, check_dtype=False)
    assert [dtype.kind in "if" for dtype in table.dtypes] == [True, True, False]


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return buffer.getvalue()


def column(*cells, **options):
    text = "key\tvalue\n" + "".join(f"k{row}\t{cell}\n" for row, cell in enumerate(cells))
    return rd.inspect_table(text.encode(), **options)


SAVED_AS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "cp1252": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "doubled cr": TEXT.replace("\n", "\r\r\n"),
    "no last newline": TEXT.rstrip(),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "bars": CLEAN.to_csv(index=False, sep="|"),
    "spaces": CLEAN.to_csv(index=False, sep=" ", na_rep="NA"),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "sep line": "sep=;\n" + CLEAN.to_csv(index=False, sep=";"),
    "thousands": TEXT.replace("1234.5", '"1,234.5"'),
    "continental thousands": CLEAN.to_csv(index=False, sep=";", decimal=",").replace(
        "1234", "1.234"
    ),
    "spaced thousands": TEXT.replace("1234", "1\u202f234"),
    "unicode minus": TEXT.replace("-", "−"),
    "title": "My survey\nWave 2, cleaned\n\n" + TEXT,
    "padded title": "My survey,,\nSource:,census,\n,,\n" + TEXT,
    "comments": "# made by hand, on a Monday, twice\n" + TEXT,
    "footer": TEXT + "\nSource: the census\n",
    "total": TEXT + "Total,2,\n",
    "empty rows": TEXT.replace("\n", "\n,,\n\n", 3),
    "empty columns": "".join(f",{line},,\n" for line in TEXT.splitlines()),
    "pandas index": CLEAN.to_csv(),
    "r row names": CLEAN.set_axis(list("1234")).to_csv(index_label=False, na_rep="NA"),
    "stray spaces": (
        'y , x, town\n 1.5 , 1, Århus \n-2.25, 2, Liège\n , 3, "a, b"\n1234.5, -4,Århus\n'
    ),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped(TEXT),
} | {
    f"missing as {word}": CLEAN.to_csv(index=False, na_rep=word)
    for word in ("NA", ".", "#N/A", "n/a", "NULL", "NaN", ".a")
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_text_as_people_save_it(form):
    content = SAVED_AS[form]
    assert_clean(rd.read_table(content if isinstance(content, bytes) else content.encode()))


def write_r(path, frame, workspace):
    import rdata

    frame = frame.astype({"town": object})
    rdata.write_rda(
        path, {"note": np.array([1.0]), "survey": frame}
    ) if workspace else rdata.write_rds(path, frame)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.xlsx", lambda path: CLEAN.to_excel(path, index=False, startrow=2, startcol=1)),
        ("a.dta", lambda path: CLEAN.to_stata(path, write_index=False, version=118)),
        ("old.dta", lambda path: CLEAN.to_stata(path, write_index=False, version=114)),
        ("a.sav", lambda path: pyreadstat.write_sav(CLEAN, str(path))),
        ("a.zsav", lambda path: pyreadstat.write_sav(CLEAN, str(path), compress=True)),
        ("a.xpt", lambda path: pyreadstat.write_xport(CLEAN, str(path))),
        ("a.rds", lambda path: write_r(path, CLEAN, False)),
        ("a.RData", lambda path: write_r(path, CLEAN, True)),
        ("a.parquet", CLEAN.to_parquet),
    ],
)
def test_each_format_reads_whole_and_is_refused_when_cut_short(tmp_path, name, write):
    write(tmp_path / name)
    assert_clean(rd.read_table(tmp_path / name))
    with pytest.raises(rd.RDExploreError):
        rd.read_table((tmp_path / name).read_bytes()[:200])


def r_vector(values, **attributes):
    """A vector in R's serialisation format, since R is not here to write one."""
    kind = {float: 14, int: 13, str: 16, bytes: 19}[type(values[0])]
    flags = kind | ("class" in attributes) << 8 | bool(attributes) << 9

    def text(word):
        return struct.pack(">ii", 9 | 8 << 12, len(word.encode())) + word.encode()

    packers = {14: struct.Struct(">d").pack, 13: struct.Struct(">i").pack, 16: text, 19: bytes}
    content = struct.pack(">ii", flags, len(values)) + b"".join(map(packers[kind], values))
    for name, value in attributes.items():
        content += struct.pack(">ii", 2 | 1 << 10, 1) + text(name) + value
    return content + struct.pack(">i", 254) * bool(attributes)


def test_an_r_tibble_with_factors_dates_and_haven_labels():
    def of_class(*names):
        return {"class": r_vector(names)}

    missing = -(2**31)
    labels = r_vector([0.0, 1.0], names=r_vector(["stayed", "moved"]))
    columns = {
        "count": r_vector([3, missing]),
        "town": r_vector([2, missing], levels=r_vector(["Bern", "Genève"]), **of_class("factor")),
        "day": r_vector([18352.0, np.nan], **of_class("Date")),
        "time": r_vector([0.0, 90.0], **of_class("POSIXct", "POSIXt")),
        "move": r_vector(
            [1.0, 0.0],
            label=r_vector(["Moved house"]),
            labels=labels,
            **of_class("haven_labelled", "vctrs_vctr", "double"),
        ),
    }
    extras = {"names": r_vector(list(columns)), "row.names": r_vector([missing, -2])}
    frame = r_vector(list(columns.values()), **extras, **of_class("tbl_df", "tbl", "data.frame"))
    table = rd.read_table(gzip.compress(b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300) + frame))
    assert table.iloc[0].tolist() == [
        3,
        "Genève",
        pd.Timestamp("2020-03-31"),
        pd.Timestamp(0),
        "moved",
    ]
    assert table.iloc[1].isna().tolist() == [True, True, True, False, False]
    assert table.attrs["variable_labels"] == {"move": "Moved house"}


def test_a_workbooks_sheet_can_be_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
        pd.DataFrame(
            {"v": [1.234, 2.345], "when": pd.to_datetime(["2020-03-04", "2020-05-06"])}
        ).to_excel(writer, sheet_name="First", index=False)
        CLEAN.to_excel(writer, sheet_name="Data", index=False)
    assert_clean(rd.read_table(tmp_path / "a.xlsx", sheet="Data"))
    with pytest.warns(rd.RDExploreWarning, match="first sheet, 'First'"):
        first = rd.read_table(tmp_path / "a.xlsx")
    assert first.iloc[0].tolist() == [1.234, pd.Timestamp("2020-03-04")]
    with pytest.raises(rd.RDExploreError, match="It has 'First', 'Data'"):
        rd.read_table(tmp_path / "a.xlsx", sheet="Nope")


@pytest.mark.parametrize("writer", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_labels_name_categories_yet_a_labelled_outcome_and_treatment_are_numbers(tmp_path, writer):
    data = make_rows(8000, fuzzy=True)
    data["y"] = (data["y"] > 2.5) * 1.0
    codes = {1: "north", 2: "east", 3: "south", 4: "west"}
    coded = data.assign(
        region=data["region"].map({name: code for code, name in codes.items()}).astype(float)
    )
    labels = {
        "region": codes,
        "y": {0: "passed not", 1: "passed"},
        "t": {0: "stayed", 1: "enrolled"},
        "age": {60: "60 or more"},
    }
    writer(
        coded, str(tmp_path / "a"), variable_value_labels=labels, column_labels={"x": "Test score"}
    )
    table = rd.read_table(tmp_path / "a")
    assert table["region"].tolist() == data["region"].tolist()
    assert table["age"].tolist() == data["age"].tolist()
    assert table.attrs["variable_labels"] == {"x": "Test score"}
    design = make_design(treatment="t")
    pd.testing.assert_frame_equal(
        rd.fit_tree(table, design).tidy(), rd.fit_tree(data, design).tidy()
    )


def test_stata_and_spss_missing_codes_are_missing(tmp_path):
    frame = pd.DataFrame({"v": pd.Series([1.0, "a", "z"], dtype=object)})
    pyreadstat.write_dta(frame, str(tmp_path / "a.dta"), missing_user_values={"v": ["a", "z"]})
    pyreadstat.write_sav(
        pd.DataFrame({"v": [1.0, 99, 98], "k": 1}),
        str(tmp_path / "a.sav"),
        missing_ranges={"v": [{"lo": 98, "hi": 99}]},
    )
    assert rd.read_table(tmp_path / "a.dta")["v"].dropna().tolist() == [1]
    assert rd.read_table(tmp_path / "a.sav")["v"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["12.5%", "3 %", "0"], {}, [12.5, 3, 0]),
        (["$1,200.50", "-$3", "($4.00)"], {}, [1200.5, -3, -4]),
        (["1.200,50 €", "3 €"], {}, [1200.5, 3]),
        (["1.5-", "2"], {}, [-1.5, 2]),
        (["1'234.5", "1e3"], {}, [1234.5, 1000]),
        (["1,234,567", "1,234"], {}, [1234567, 1234]),
        (["0,123", "1,234"], {}, [0.123, 1.234]),
        (["1.234", "2.345"], {}, [1.234, 2.345]),
        (["1,234", "2,345"], {"decimal": ","}, [1.234, 2.345]),
        (["1,234", "2,345"], {"decimal": "."}, [1234, 2345]),
        (["YES", "no", "Yes"], {}, [True, False, True]),
        (["TRUE", "false"], {}, [True, False]),
        (["F", "F"], {}, ["F", "F"]),
        (["NA", "EU", "None"], {}, ["NA", "EU", "None"]),
        (["007", "7"], {}, ["007", "7"]),
        (["1", "2"], {"types": {"value": "category"}}, ["1", "2"]),
        (["1", "-99", "oops"], {"missing": ["-99", "oops"]}, [1]),
        (["1", "oops"], {"types": {"value": "number"}}, [1]),
        (
            ["2020-04-03", "2020-04-13 10:30"],
            {},
            [pd.Timestamp("2020-04-03"), pd.Timestamp("2020-04-13 10:30")],
        ),
        (
            ["03/04/2020", "13/04/2020"],
            {},
            [pd.Timestamp("2020-04-03"), pd.Timestamp("2020-04-13")],
        ),
        (
            ["3/4/2020", "4/13/2020 1:05 PM"],
            {},
            [pd.Timestamp("2020-03-04"), pd.Timestamp("2020-04-13 13:05")],
        ),
        (["03.04.2020"], {"date_order": "dmy"}, [pd.Timestamp("2020-04-03")]),
        (
            ["03apr2020", "Apr 4, 2020"],
            {},
            [pd.Timestamp("2020-04-03"), pd.Timestamp("2020-04-04")],
        ),
    ],
)
def test_cells_get_the_right_value(cells, options, expected):
    table = column(*cells, **options)
    assert table.data["value"].dropna().tolist() == expected
    assert table.cautions == []


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            ["1,234", "2,345"],
            "'1,234', where the mark could be a decimal mark or a thousands separator",
        ),
        (["03/04/2020", "05/06/2020"], "'03/04/2020', where the day could come first or second"),
        (["13/04/2020", "04/13/2020"], "where the day could come first or second"),
        ([*"123456789", "refused"], "'refused' in row 10"),
        ([*["2020-01-02"] * 9, "2020-13-02"], "except for '2020-13-02'"),
        (["12%", "0.12"], "mixes units"),
        (["$5", "€5"], "mixes units"),
        (["1.5", "2.5", "3,5"], "'3,5' in row 3"),
    ],
)
def test_a_doubtful_column_is_named_and_cannot_be_used_as_it_is(cells, message):
    table = column(*cells)
    assert message in table.cautions[0]
    data = pd.concat([table.data] * 50, ignore_index=True)
    data = data.assign(y=np.arange(len(data)), x=np.linspace(-1, 1, len(data)))
    with pytest.raises(rd.RDExploreError, match=message):
        rd.fit_tree(data, make_design(features=["value"]))


def test_other_columns_settle_a_doubtful_mark_or_leave_it_open():
    assert rd.read_table(b'a,b\n"1,234",0.5\n')["a"].item() == 1234
    assert rd.read_table(b"a;b\n1.234;0,5\n")["a"].item() == 1234
    assert "could be a decimal mark" in rd.inspect_table(b"a;b\n1.234;5\n").cautions[0]


def test_na_among_words_is_missing_when_the_files_numbers_write_it_so():
    table = rd.read_table(b"n,town,continent\n1,Paris,EU\nNA,NA,NA\n")
    assert table.iloc[1].isna().tolist() == [True, True, False]


def test_repeated_and_odd_names_become_distinct_and_are_reported():
    table = rd.inspect_table(b'a,a,a_2,," b\nc ",<i>\n1,2,3,4,5,6\n')
    assert table.data.columns.tolist() == ["a", "a_3", "a_2", "column_4", "b c", "<i>"]
    assert "Column 2 is called 'a_3'." in table.notes


def test_the_header_and_the_encoding_can_be_set():
    assert rd.read_table(b"1.5,2\n3,4\n").shape == (2, 2)
    assert rd.read_table(b"2019,2020\n3,4\n", header_row=1).columns.tolist() == ["2019", "2020"]
    assert rd.read_table("a,b\nОмск,1\n".encode("cp1251"), encoding="cp1251")["a"].item() == "Омск"


def test_one_bad_byte_does_not_garble_the_rest():
    table = rd.inspect_table(TEXT.encode() + "1,2,Zürich\n".encode() + b"3,4,\xff\n")
    assert table.data["town"].tolist()[-2:] == ["Zürich", "\ufffd"]
    assert "1 byte" in table.cautions[0]


def test_numbers_are_read_to_the_last_digit():
    data = make_rows(500)
    assert rd.read_table(data.to_csv(index=False).encode())["y"].tolist() == data["y"].tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (b"a,b,c\n1,2,3\n4,5", r"last line \(3\).*truncated"),
        (b'a,b\n1,2\n3,"four', "never properly closed"),
        (b"a,b\n1,2\n3,4\n5,6\n7,8,9\n", "Line 5 has 3 cells"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "truncated"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a table"),
        (b'{"format": "rdexplore-analysis"}', "rd.load"),
        ("https://example.org/a.csv", "Cannot open"),
    ],
)
def test_an_unreadable_file_names_the_cause(content, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.read_table(content)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_each_limit_holds_for_text_and_typed_files(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    for content in (TEXT.encode(), CLEAN.to_parquet()):
        with pytest.raises(rd.RDExploreError, match="limit"):
            rd.read_table(content)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_oversized_files_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    import openpyxl

    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"0" * 2**26, 1) * 80)
    (tmp_path / "long.csv").write_bytes(b"a,b\n" + b"1,2\n" * (limits.MAX_ROWS + 1))
    (tmp_path / "wide.csv").write_text(("a," * 30_000 + "a\n") * 2)
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["XFD1048576"] = 1
    workbook.save(tmp_path / "far.xlsx")
    stata = io.BytesIO()
    CLEAN.to_stata(stata, version=114)
    (tmp_path / "claims.dta").write_bytes(
        stata.getvalue()[:6] + struct.pack("<i", 2**31 - 1) + stata.getvalue()[10:]
    )
    code = """
import pathlib, resource, sys, rdexplore as rd
read = rd.read_table
resource.setrlimit(resource.RLIMIT_DATA, (1500 * 2**20, -1))
resource.setrlimit(resource.RLIMIT_CPU, (60, -1))
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        read(path)
    except rd.RDExploreError as error:
        print(path.name, error)
"""
    run = subprocess.run(
        [sys.executable, "-c", code, tmp_path], capture_output=True, text=True, check=True
    )
    assert ["limit" in line or "stray" in line for line in run.stdout.splitlines()] == [True] * 6, (
        run.stdout
    )
