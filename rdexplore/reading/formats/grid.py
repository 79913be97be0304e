"""Where the table is in a grid of cells: below any title, and above any notes or totals."""

import re
from collections.abc import Sequence
from typing import Any

from rdexplore.base.text import counted, shorten
from rdexplore.reading.request import RawTable

HEAD_ROWS = 250

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


def _filled(row: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def find_header(
    head: Sequence[Sequence[str]], given: int | None, raw: RawTable
) -> tuple[int, bool]:
    """The index of the table's first row, and whether that row holds the column names."""
    if given:
        return min(given, len(head)) - 1, True
    counts = [0 if row and row[0].startswith("# ") else len(_filled(row)) for row in head]
    widest = sorted(counts)[-1 - len(counts) // 10]
    # A title fills a cell or two; a header may lack a few names, such as that of R's row names.
    enough = max(widest - widest // 3, min(widest, 2), 1)
    first = next((index for index, count in enumerate(counts) if count >= enough), 0)
    while _is_caption(head[first:]):
        first += 1
    if any(_filled(row) for row in head[:first]):
        raw.notes.append(f"Skipped {counted(first, 'row')} above the header.")
    cells = _filled(head[first])
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    fractions = any(not cell.isdigit() for cell in numbers)
    if given is None and (
        len(numbers) == len(cells) or (fractions and 2 * len(numbers) > len(cells))
    ):
        raw.cautions.append(
            "The first row holds numbers, so it was read as data and the columns were numbered. "
            "Set the header row if it does hold the names."
        )
        return first, False
    return first, given is None


def _is_caption(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first row is blank, or a line like `Source:, census` above a row of names."""
    own = _filled(rows[0])
    below = [cells for cells in map(_filled, rows[1:12]) if cells]
    if not own or len(below) < 2:
        return not own and len(rows) > 1
    numeric = [any(map(_NUMBER.fullmatch, cells)) for cells in below]
    names_follow = (
        not numeric[0] and all(numeric[1:]) and len(set(below[0]) - {"NA"}) == len(below[0])
    )
    return (own[0].endswith(":") and len(own) < 3 and not numeric[0]) or (
        names_follow and len(own) < len(below[0]) and bool(rows[0][0].strip())
    )


def drop_footer(raw: RawTable) -> None:
    """Remove trailing rows that are blank, a lone remark, or a total."""
    rows = end = len(raw.columns[0]) if raw.columns else 0

    def cells(index: int) -> list[Any]:
        return [str(column[index].as_py() or "").strip() for column in raw.columns]

    while end > max(rows - 50, 1):
        row = cells(end - 1)
        filled = _filled(row)
        remark = len(filled) == 1 < len(row) and filled[0] == row[0] and " " in row[0]
        total = bool(filled and _TOTAL.fullmatch(filled[0]))
        if total:
            above = raw.columns[row.index(filled[0])][max(end - 1000, 0) : end - 1].to_pylist()
            total = filled[0] not in above
        if filled and not remark and not total:
            break
        if filled:
            raw.cautions.append(f"Left out a row below the table: '{shorten(filled[0], 40)}'.")
        end -= 1
    raw.columns = [column[:end] for column in raw.columns]
