"""A table as cells of text, for LaTeX, Word and HTML to set, and how it breaks into pages."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import pandas as pd

LETTERS = 72  # in a line of the usual size
_MOST_LETTERS = 94  # in the smallest
_MOST_LINES = 85  # on a page, in the smallest size
_LINES_OF_A_PART = 48  # a table that needs several pages anyway keeps a larger size
_SHORTEST_WRAPPED = 22  # letters
_WRAPPED_WORDS = 12  # letters
_GAP = 2  # letters


class Cell(NamedTuple):
    """Some text, with the stars and the letters of notes that are set high behind it."""

    text: str = ""
    stars: str = ""
    letters: str = ""

    def plain(self) -> str:
        return self.text + self.stars + (f" [{self.letters}]" if self.letters else "")


class Row(NamedTuple):
    """A row's label, and a cell per column. What is "beneath" an estimate prints no label."""

    label: str
    cells: Sequence[Cell] = ()
    role: Literal["heading", "main", "test", "beneath", "detail"] = "main"

    @property
    def printed_label(self) -> str:
        return "" if self.role == "beneath" else self.label


@dataclass(frozen=True)
class PrintedTable:
    """A table of a paper. A heading's lines are parted by line breaks."""

    key: str  # for LaTeX's label
    title: str
    header: Sequence[str]  # with the labels' own first
    blocks: Sequence[Sequence[Row]]  # a gap parts them, and a page breaks only there
    notes: str = ""
    prose: bool = False  # whether its cells are words, and so start at the left

    @classmethod
    def of(cls, key: str, title: str, frame: pd.DataFrame, notes: str = "") -> "PrintedTable":
        rows = (list(map(str, row)) for row in frame.to_numpy())
        blocks = [[Row(label, list(map(Cell, cells)))] for label, *cells in rows]
        return cls(key, title, list(map(str, frame.columns)), blocks, notes, prose=True)

    @property
    def rows(self) -> list[Row]:
        return [row for block in self.blocks for row in block]

    def frame(self) -> pd.DataFrame:
        header = [" ".join(name.split()) for name in self.header]
        blanks = [Cell()] * (len(header) - 1)
        cells = [[cell.plain() for cell in row.cells or blanks] for row in self.rows]
        labels = pd.Index([row.printed_label for row in self.rows], name=header[0] or None)
        return pd.DataFrame(cells, index=labels, columns=header[1:])

    def widths(self) -> list[int]:
        """Count each column's letters. Headings wrap first, and then the widest columns."""
        needed = [0] * len(self.header)
        for row in (row for row in self.rows if row.role != "heading"):
            label = len(row.printed_label) + (_GAP if row.role == "detail" else 0)
            needed = list(map(max, needed, [label, *map(self._letters_of, row.cells)]))
        for room in (18, 10):
            wanted = [
                _GAP + max(4, own, min(room, max(map(len, name.split("\n")))))
                for own, name in zip(needed, self.header, strict=True)
            ]
            if not self.prose:
                wanted[1:] = [max(wanted[1:])] * (len(wanted) - 1)
            if sum(wanted) <= LETTERS:
                return wanted
        most = LETTERS
        while most > _SHORTEST_WRAPPED and sum(min(width, most) for width in wanted) > LETTERS:
            most -= 1
        return [min(width, most) for width in wanted]

    def _letters_of(self, cell: Cell) -> int:
        """Among numbers, a cell of words wraps."""
        wraps = not self.prose and " " in cell.text and cell.text[0] != "["
        return min(len(cell.text), _WRAPPED_WORDS) if wraps else len(cell.text + cell.stars)

    def shares(self) -> list[float]:
        widths = self.widths()
        return [width / sum(widths) for width in widths]

    def lines(self) -> float:
        """Estimate how many it takes on a page, with its title and its notes."""
        return self._fixed_lines(self.notes) + sum(self._lines_of_blocks())

    def _fixed_lines(self, notes: str) -> float:
        rooms = self._rooms()
        header = max(
            sum(_wrapped(line, room) for line in name.split("\n"))
            for name, room in zip(self.header, rooms, strict=True)
        )
        return 3 + 1.5 * _wrapped(self.title, LETTERS) + header + _wrapped(notes, 1.2 * LETTERS)

    def _lines_of_blocks(self) -> list[float]:
        rooms = self._rooms()

        def lines(row: Row) -> int:
            if row.role == "heading":
                return _wrapped(row.label, LETTERS)
            texts = [row.printed_label, *(cell.text for cell in row.cells)]
            return max(map(_wrapped, texts, rooms))

        return [0.5 + sum(map(lines, block)) for block in self.blocks]

    def _rooms(self) -> list[float]:
        letters = max(LETTERS, sum(self.widths()))
        return [share * letters - _GAP for share in self.shares()]

    def pages(self) -> list["PrintedTable"]:
        """Break it where it is too wide or too long. The last part has the notes."""
        parts = [page for narrow in self._by_columns() for page in narrow._by_rows()]
        return [
            replace(
                part,
                key="" if place else self.key,
                title=f"{self.title} (continued)" if place else self.title,
                notes=self.notes if part is parts[-1] else "",
            )
            for place, part in enumerate(parts)
        ]

    def _by_columns(self) -> list["PrintedTable"]:
        count = len(self.header) - 1
        if self.prose or count <= 1 or sum(self.widths()) <= _MOST_LETTERS:
            return [self]
        halves = slice(None, (count + 1) // 2), slice((count + 1) // 2, None)
        return [part for half in halves for part in self._with_columns(half)._by_columns()]

    def _with_columns(self, chosen: slice) -> "PrintedTable":
        narrowed = (
            (row._replace(cells=row.cells[chosen]) for row in block) for block in self.blocks
        )
        blocks = [
            [row for row in block if row.role == "heading" or any(cell.text for cell in row.cells)]
            for block in narrowed
        ]
        blocks = [block for block in blocks if any(row.role != "heading" for row in block)]
        return replace(self, header=[self.header[0], *self.header[1:][chosen]], blocks=blocks)

    def _by_rows(self) -> list["PrintedTable"]:
        if self.lines() <= (_LINES_OF_A_PART if self.prose else _MOST_LINES):
            return [self]
        short = replace(self, blocks=[part for block in self.blocks for part in _broken(block)])
        room = _LINES_OF_A_PART - self._fixed_lines("")
        pages = list[list[Sequence[Row]]]()
        used = math.inf
        for block, lines in zip(short.blocks, short._lines_of_blocks(), strict=True):
            if used + lines > room:
                pages.append([])
                used = 0
            pages[-1].append(block)
            used += lines
        return [replace(self, blocks=blocks) for blocks in pages]


def in_pages(tables: Iterable[PrintedTable]) -> list[PrintedTable]:
    return [page for table in tables for page in table.pages()]


def _wrapped(text: str, room: float) -> int:
    return math.ceil(max(len(text), 1) / max(room, 1))


def _broken(block: Sequence[Row]) -> list[Sequence[Row]]:
    """Break a long block before an estimate, so that each keeps the rows beneath it."""
    starts = [0]
    for place, row in enumerate(block):
        if row.role == "main" and place - starts[-1] >= _LINES_OF_A_PART // 3:
            starts.append(place)
    return [block[start:end] for start, end in itertools.pairwise([*starts, len(block)])]
