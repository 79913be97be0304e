"""SAS transport files, which state neither how many data sets nor how many rows they hold."""

import re

from rdexplore.errors import RDExploreError
from rdexplore.reading.request import RawTable, choose_sheet

_RECORD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")
_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD!{7}")
_CUT_SHORT = "The SAS transport file is cut short: {}. Save or download it again."


def one_member(content: bytes, sheet: str | int | None, raw: RawTable) -> bytes:
    """The file as it would be with only the chosen data set."""
    if len(content) % _RECORD:
        raise RDExploreError(_CUT_SHORT.format(f"its length is no multiple of {_RECORD}"))
    starts = [match.start() for match in _MEMBER.finditer(content) if match.start() % _RECORD == 0]
    if len(starts) < 2:
        return content
    letters = 32 if content.startswith(b"LIBV8", 20) else 8
    members = dict[str, bytes]()
    for start, end in zip(starts, [*starts[1:], len(content)], strict=True):
        name = content[start + 2 * _RECORD + 8 :][:letters].decode("latin-1").strip(" \0")
        members[f"{name} ({len(members) + 1})" if name in members else name] = content[start:end]
    return content[: starts[0]] + members[choose_sheet(list(members), sheet, raw, "data set")]


def refuse_lost_rows(content: bytes, rows: int, row_bytes: int) -> None:
    """A file can also be cut at the end of a record. Version 8 may state its rows."""
    header = _ROWS.search(content)
    if header is None:
        raise RDExploreError(_CUT_SHORT.format("it ends before its first row"))
    body = header.start() + _RECORD
    if content[body + rows * row_bytes :].strip(b" \0"):
        raise RDExploreError(_CUT_SHORT.format("it ends in the middle of a row"))
    stated = content[header.end() : header.end() + 15].strip()
    if stated.isdigit() and int(stated) > (len(content) - body) // max(row_bytes, 1):
        raise RDExploreError(_CUT_SHORT.format(f"it should have {int(stated):,} rows"))
