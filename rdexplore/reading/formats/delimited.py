"""CSV and other delimited text, split into columns of text."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from rdexplore.base import limits
from rdexplore.base.text import counted
from rdexplore.errors import RDExploreError
from rdexplore.reading.formats.grid import HEAD_ROWS, drop_footer, find_header
from rdexplore.reading.request import RawTable, ReadOptions, check_shape
from rdexplore.reading.source import arrow_reader, decode

# In order of preference when two split the file equally well.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas", " ": "spaces"}
_HEAD_CHARACTERS = 2_000_000


def read_delimited(content: bytes, options: ReadOptions) -> RawTable:
    if long := _read_long(content, options):
        return long
    raw = RawTable([], [])
    body, delimiter, skipped = _find_body(decode(content, options.encoding, raw), options, raw)
    fast = _split_regular(body.encode(), 0, delimiter, len(raw.names))
    raw.columns = fast or _split_ragged(body, delimiter, skipped, raw)
    drop_footer(raw)
    return raw


def _read_long(content: bytes, options: ReadOptions) -> RawTable | None:
    """A long, regular UTF-8 file, of which only the start is ever held as Python text."""
    head = content[: content.rfind(b"\n", 0, _HEAD_CHARACTERS) + 1]
    if len(content) < 2 * _HEAD_CHARACTERS or options.encoding or head.count(b"\n") < HEAD_ROWS:
        return None
    odd = b"\0" in content or b"sep=" in head[:9] or content.endswith(b"\x1a")
    if odd or head.count(b"\r") != head.count(b"\r\n"):
        return None
    raw = RawTable([], [])
    _, delimiter, skipped = _find_body(decode(head, None, raw), options, raw)
    start = len(head) - len(head.split(b"\n", skipped)[-1])
    if len(content) * len(raw.names) > limits.MAX_CELLS:  # or else it cannot be too large
        check_shape(_count(content, "\n") - 1, len(raw.names))
    raw.columns = _split_regular(content, start, delimiter, len(raw.names)) or []
    if raw.cautions or not raw.columns:
        return None
    check_shape(len(raw.columns[0]), len(raw.names))
    drop_footer(raw)
    return raw


def _count(content: bytes, character: str) -> int:
    """This is several times as fast as `bytes.count`."""
    codes = np.frombuffer(content, np.uint8)
    parts = (codes[start : start + 2**18] for start in range(0, len(codes), 2**18))
    return sum(int(np.count_nonzero(part == ord(character))) for part in parts)


def _find_body(text: str, options: ReadOptions, raw: RawTable) -> tuple[str, str, int]:
    """The rows of data, their delimiter, and the number of lines above them. Sets the names."""
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    if not text.strip():
        raise RDExploreError("The file is empty. Choose a file with a header and rows of data.")
    if text.lstrip()[:1] in "{<" and re.match(r'\s*(\{\s*"|<\?xml|<!doctype|<html)', text, re.I):
        raise RDExploreError(
            "The file is JSON, XML or HTML, not a table. A saved analysis opens in the dashboard "
            "or with rd.load; export anything else as CSV."
        )
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = text[declared.end() :] if declared else text
    sample = text if len(text) < _HEAD_CHARACTERS else text[: text.rfind("\n", 0, _HEAD_CHARACTERS)]
    delimiter = options.delimiter or (declared[1] if declared else _sniff(sample))
    raw.decimal_comma_likely = delimiter == ";"
    raw.notes.append(f"Columns are separated by {DELIMITERS.get(delimiter, repr(delimiter))}.")
    if delimiter == " ":
        text, sample = (re.sub(r"(?m) +$", "", part) for part in (text, sample))
    head = _head(sample, delimiter)
    if not head:
        raise RDExploreError("The file's first line is too long to be a table's header.")
    first, named = find_header([row for _, row in head], options.header_row, raw)
    raw.names = head[first][1] if named else [""] * len(head[first][1])
    data_start = first + 1 if named else first
    below = [row for _, row in head[data_start:] if any(row)]
    if (
        below
        and all(len(row) == len(raw.names) + 1 for row in below)
        and all(row[-1] for row in below[:1])
    ):
        raw.names = ["", *raw.names]  # R's write.table gives its row names no header cell
    likelier = _sniff(sample) if len(raw.names) == 1 else delimiter
    if likelier != delimiter and likelier in head[first][1][0]:
        raw.cautions.append(
            "With that delimiter the file has only one column. Its columns seem to be separated "
            f"by {DELIMITERS[likelier]}."
        )
    check_shape(text.count("\n") - 1, len(raw.names))
    skipped = head[data_start - 1][0] if data_start else 0
    body = "".join(text.split("\n", skipped)[skipped:])
    if not body.strip():
        raise RDExploreError("The file has a header but no rows of data.")
    return body, delimiter, skipped


def _rows(text: str, delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of the line it ends on."""
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    for row in reader:
        yield reader.line_num, row


def _head(sample: str, delimiter: str) -> list[tuple[int, list[str]]]:
    head = []
    try:
        for row in itertools.islice(_rows(sample, delimiter), HEAD_ROWS):
            head.append(row)
    except csv.Error:  # a cell runs on; what came before it is enough to find the header
        pass
    return head


def _sniff(sample: str) -> str:
    """The delimiter that gives the most rows, the header among them, the same number of cells."""

    def agreement(delimiter: str) -> float:
        widths = [len(row) for _, row in _head(sample, delimiter) if len(row) > 1]
        if not widths:
            return 0
        width, rows = Counter(widths).most_common(1)[0]
        if widths[0] == width - 1:  # a header may leave out the column of row names
            rows += 1
        # Titles and values often contain spaces, so spaces must do clearly better to win.
        return rows - 0.5 if delimiter == " " else rows

    best = max(DELIMITERS, key=agreement)
    lines = sum(bool(line.strip()) for line in sample.split("\n", HEAD_ROWS)[:HEAD_ROWS])
    return best if best != " " or agreement(best) > lines / 2 else ","


def _split_regular(content: bytes, start: int, delimiter: str, width: int) -> list[Any] | None:
    """Arrow's quick parser, if every row is whole and every quote closed."""
    quoted = content.find(b'"', start) >= 0
    if delimiter == " " or (
        quoted and (_count(content, '"') % 2 or f'{delimiter} "'.encode() in content)
    ):
        return None
    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            arrow_reader(memoryview(content)[start:]),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns)


def _split_ragged(body: str, delimiter: str, skipped: int, raw: RawTable) -> list[Any]:
    width = len(raw.names)
    rows = []
    short = []
    line = 0
    try:
        for line, row in _rows(body, delimiter, strict=body.count('"') % 2 == 1):
            if any(cell.strip() for cell in row[width:]):
                raise RDExploreError(
                    f"Line {line + skipped} has {len(row)} cells, but the header has {width}. Put "
                    f"quotes round values that contain {delimiter!r}, or set the delimiter."
                )
            if len(row) < width and any(row) and not (len(row) == 1 and " " in row[0].strip()):
                short.append(line + skipped)
            rows.append(row[:width] + [""] * (width - len(row)))
    except csv.Error as error:
        raise RDExploreError(
            f"A quote that opens on line {line + skipped + 1} is never properly closed. The file "
            "may be truncated; save it again."
        ) from error
    if short == [line + skipped]:
        raise RDExploreError(
            f"The last line ({short[0]}) has fewer cells than the header, so the file looks "
            "truncated. Save or download it again, or delete that line."
        )
    if short:
        raw.cautions.append(
            f"{counted(len(short), 'line')} had fewer cells than the header (first: line "
            f"{short[0]}). The cells at the end were read as missing."
        )
    return [pa.array(column, pa.string()) for column in zip(*rows, strict=True)]
