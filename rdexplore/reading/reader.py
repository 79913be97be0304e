"""`read_table`: recognise the format, and run its reader."""

import functools
import re
import warnings
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import pandas as pd

from rdexplore.base.text import quoted_list
from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.reading.apart import TOO_COSTLY, limit_resources, run_apart
from rdexplore.reading.columns.assembly import Table, assemble
from rdexplore.reading.formats.delimited import read_delimited
from rdexplore.reading.formats.excel import read_workbook
from rdexplore.reading.formats.r_frames import read_r
from rdexplore.reading.formats.typed_formats import read_parquet, read_with_readstat
from rdexplore.reading.request import RawTable, ReadOptions
from rdexplore.reading.source import Source, decompress, is_archive, read_bytes, unzipped_size

_R_FILE = re.compile(
    rb"RD[XAB][23]\r?\n|X\n\0{3}|B\n[\2\3]\0{3}|A\s+[23]\s+\d{6}\s+(131840|197888)\s"
)
_SMALL_TEXT = 2_000_000
_NO_TABLES = {
    b"%PDF-": "a PDF",
    b"\x89PNG\r\n": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF89a": "a picture",
    b"{\\rtf": "a text document",
    b"SQLite format 3\0": "an SQLite database",
}

Reader = Callable[[bytes, ReadOptions], RawTable]


def read_table(source: Source, **options: Any) -> pd.DataFrame:
    """Read a CSV or other text, Excel, Stata, SPSS, SAS, R or Parquet file, compressed or not.

    The format and its conventions are inferred from the content. A column that is ambiguous, or
    has stray words among its numbers, stays text with a warning, and a design that uses it is
    refused until an option settles it.

    Parameters
    ----------
    source : path, bytes or open file
    **options
        sheet : str or int
            A sheet, R data frame or SAS data set, by name or by position from 0.
        encoding, delimiter : str
            For example "cp1250" and ";".
        decimal : {".", ","}
        date_order : {"dmy", "mdy"}
        latest_year : int
            The last that a two-digit year can stand for.
        header_row : int
            Counted from 1; 0 for none.
        missing : list of str
            More spellings of missing. A number counts however it is written, as -99.0 for -99.
        merge_spellings : bool
            Merge categories that differ in case or a final full stop into the commonest.
        types : dict
            From a column to "number", "category" or "date". Cells that do not fit become missing.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> text = b"income;age\\n1,234;31\\n-99;45\\n"
    >>> rd.read_table(text, decimal=",", missing=["-99"])["income"].tolist()
    [1.234, nan]
    """
    table = inspect_table(source, **options)
    for caution in table.cautions:
        warnings.warn(caution, RDExploreWarning, stacklevel=2)
    return table.data


def inspect_table(source: Source, **options: Any) -> Table:
    """As `read_table`, with an account of how the file was read.

    Parameters
    ----------
    source : path, bytes or open file
    **options
        As in `read_table`.

    Returns
    -------
    Table
        `data`; `notes` on what was inferred or changed; `cautions` on what could be wrong; and
        the names of the `sheets`.

    Examples
    --------
    >>> rd.inspect_table(b"share,age\\n12%,31\\n15%,45\\n").notes[-1]
    "Column 'share': percent signs removed, so 12% is 12."
    """
    request = _request(options)
    content = decompress(read_bytes(source))
    if _recognise(content)[0] == "Excel":  # its reader aborts the process when memory runs out
        return inspect_upload(content, **options)
    return _read(content, request)


def inspect_upload(content: bytes, **options: Any) -> Table:
    """Read it as `inspect_table` does, but so that no file can bring the server down."""
    request = _request(options)
    text = _recognise(content)[0] == "text" and not is_archive(content)
    if text and len(content) < _SMALL_TEXT and b"\0" not in content:
        lines = content.splitlines()
        if len(lines) * max(map(len, lines), default=0) < 5 * _SMALL_TEXT:
            return _read(content, request)
    table: Table = run_apart(_read_within_limits, content, request)
    return table


def _read_within_limits(content: bytes, request: ReadOptions) -> Table:
    content = decompress(content)
    size = len(content) * (10 if content.startswith((b"PK", b"PAR1", b"$FL3")) else 1)
    limit_resources(max(size, unzipped_size(content)))  # some formats compress within themselves
    return _read(content, request)


def _request(options: dict[str, Any]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := set(options) - set(known):
        raise RDExploreError(
            f"No reading option {quoted_list(unknown)}. There are {', '.join(known)}."
        )
    return ReadOptions(**options)


def _read(content: bytes, request: ReadOptions) -> Table:
    for start, name in _NO_TABLES.items():
        if content.startswith(start):
            raise RDExploreError(
                f"The file is {name}, not a table of data. Give the data as CSV, Excel, Stata, "
                "SPSS, SAS, R or Parquet."
            )
    kind, reader = _recognise(content)
    try:
        return assemble(reader(content, request), request)
    except (RDExploreError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError as error:
        raise RDExploreError(TOO_COSTLY) from error
    except ImportError as error:
        raise RDExploreError(
            f"The reader of {kind} files does not load on this computer; the fault is not in your "
            "file. Install rdexplore again, or save the table as CSV. "
            f"Python said: {str(error)[:200]}"
        ) from error
    except BaseException as error:  # each library has its own errors, and Rust's are not Exceptions
        if "limit exceeded" in str(error):
            raise RDExploreError(TOO_COSTLY) from error
        raise RDExploreError(
            f"The {kind} file cannot be read; it may be truncated or damaged, or use a feature "
            "that the reader lacks. Download it again, or save it as CSV. "
            f"The reader said: {str(error)[:200] or type(error).__name__}"
        ) from error


def _recognise(content: bytes) -> tuple[str, Reader]:
    """It goes by the first bytes, since names often mislead."""

    def readstat(name: str) -> Reader:
        return functools.partial(read_with_readstat, name)

    old_stata = (
        len(content) > 4 and 102 <= content[0] <= 115 and content[1:4] in (b"\1\1\0", b"\2\1\0")
    )
    if old_stata or content.startswith(b"<stata_dta>"):
        return "Stata", readstat("read_dta")
    if _R_FILE.match(content):
        return "R", read_r
    if content[12:20] == b"\xc2\xea\x81\x60\xb3\x14\x11\xcf":
        return "SAS", readstat("read_sas7bdat")
    if b"SPSSPORT" in content[:600].replace(b"\r", b"").replace(b"\n", b"")[440:480]:
        return "SPSS", readstat("read_por")
    starts: list[tuple[tuple[bytes, ...], str, Reader]] = [
        ((b"$FL2", b"$FL3"), "SPSS", readstat("read_sav")),
        ((b"HEADER RECORD*******",), "SAS", readstat("read_xport")),
        ((b"PAR1\x15",), "Parquet", read_parquet),
        ((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), "Excel", read_workbook),
    ]
    found = (entry[1:] for entry in starts if content.startswith(entry[0]))
    return next(found, ("text", read_delimited))
