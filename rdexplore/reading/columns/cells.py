"""What a column of text holds: numbers, yes and no, dates, or categories."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rdexplore.base.text import counted, quoted_list, shorten
from rdexplore.reading.columns.dates import parse_dates
from rdexplore.reading.columns.words import ALWAYS_MISSING, MAYBE_MISSING, words_for_true

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₪₺]|USD|EUR|GBP|CHF)"
_SPACE = r"[ \x{00a0}\x{202f}\x{2009}]"
_DIGITS = r"^-?\d+$"
_LIKE_A_NUMBER = rf"^(?:[^A-Za-z]|{_CURRENCY}|(?i:inf))"  # by how it starts
_STRAY_SHARE = 0.2
_MOST_ANSWERS = 50


def _grammar(decimal: str, thousands: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}]\d{{2,3}})*[{thousands}]\d{{3}})"
    return (
        rf"^[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$|^[-+]?(?i:inf|infinity)$"
    )


_GRAMMARS = {".": _grammar(".", ", '"), ",": _grammar(",", ". '")}


@dataclass(frozen=True)
class Conventions:
    """What the user, or the file's other columns, say about how values are written."""

    decimal: str | None = "."  # for numbers that read either way; None if unknown
    commas_settled: bool = False  # whether `decimal` may also settle a column such as 1,234
    forced_decimal: str | None = None
    date_order: str | None = None
    missing_words: Collection[str] = ()  # spellings that mean missing in the file's numbers
    latest_year: int | None = None


@dataclass(frozen=True)
class Typed:
    """A column with its inferred type.

    With a `problem`, the values are still text, and using them as they are is refused.
    """

    values: pd.Series
    notes: list[str] = field(default_factory=list)
    problem: str | None = None
    caution: str | None = None  # of a guess that may be wrong
    date_order: str | None = None


def _matches(cells: Any, pattern: str) -> Any:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _among(cells: Any, words: Collection[str]) -> Any:
    if not words:
        return np.zeros(len(cells), dtype=bool)
    return pc.is_in(cells, pa.array(sorted(words), pa.string())).to_numpy(zero_copy_only=False)


class TextColumn:
    """A column of text cells, which can be tried as numbers, dates or categories."""

    def __init__(self, cells: Any, extra_missing: Collection[str] = ()) -> None:
        self.cells = pc.utf8_trim_whitespace(pc.fill_null(cells, ""))
        self.lower = pc.utf8_lower(self.cells)
        marked = _among(self.lower, ALWAYS_MISSING) | _among(self.cells, extra_missing)
        self.blank = marked & ~_among(self.cells, {"Nan"} - set(extra_missing))  # also a name
        self.missing = marked | _among(self.lower, MAYBE_MISSING)
        self.present = self.cells.filter(pa.array(~self.missing))

    @classmethod
    def of(cls, column: pd.Series) -> "TextColumn":
        return cls(pa.array(column.astype("string"), pa.string(), from_pandas=True))

    @cached_property
    def _plain(self) -> Any:
        """The values, if they are all ordinary numbers; the quick route for clean files."""
        try:
            pc.cast(self.present[:100], pa.float64())  # a cast pays for every cell that fails
            return pc.cast(self.present, pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None

    @cached_property
    def _bare(self) -> Any:
        """The cells without currency and percent signs, and with one kind of minus and space."""
        cells = self.present
        for pattern, replacement in (
            ("[−–‐]", "-"),
            (_SPACE, " "),
            ("’", "'"),
            (r"^\((.*\d.*)\)$", r"-\1"),
            (rf"^([-+]?) ?{_CURRENCY} ?", r"\1"),
            (rf" ?({_CURRENCY}|%)$", ""),
            (r"^([\d.,' ]*\d)-$", r"-\1"),
        ):
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        return cells

    @cached_property
    def _readable(self) -> dict[str, Any]:
        """Mark, for each decimal mark, the cells that read as numbers."""
        if self._plain is None:
            possible = _matches(self.present, _LIKE_A_NUMBER)
            if not possible.any():
                return dict.fromkeys(_GRAMMARS, possible)
            return {mark: _matches(self._bare, grammar) for mark, grammar in _GRAMMARS.items()}
        everything = np.ones(len(self.present), dtype=bool)
        early = _matches(self.present[:100], _GRAMMARS[","]).all()
        return {
            ".": everything,
            ",": _matches(self.present, _GRAMMARS[","]) if early else ~everything,
        }

    @property
    def has_numbers(self) -> bool:
        return any(readable.any() for readable in self._readable.values())

    @cached_property
    def mostly_numbers(self) -> bool:
        numbers = self._readable["."] | self._readable[","]
        if numbers.all() or numbers.mean() >= 1 - _STRAY_SHARE:
            return bool(len(numbers) or self.blank.all())
        return bool(
            numbers.mean() > 0.5 and len(pc.unique(self.present.filter(pa.array(numbers)))) > 20
        )

    @cached_property
    def own_decimal(self) -> str | None:
        """The decimal mark that this column's own numbers show, if any do."""
        point, comma = (int(self._readable[mark].sum()) for mark in ".,")
        if point == comma or not self.mostly_numbers:
            return None
        return "." if point > comma else ","

    def holds(self, word: str) -> bool:
        return bool(_among(self.cells, [word]).any())

    def missing_words(self) -> set[str]:
        words = self.cells.filter(pa.array(self.missing & ~self.blank))
        return set(pc.unique(words).to_pylist())

    def typed(self, conventions: Conventions, wanted: str | None = None) -> Typed:
        if wanted == "category":
            return self._as_text(conventions)
        if wanted != "date":
            if self.mostly_numbers and (wanted or not self._is_identifier()):
                return self._as_numbers(conventions, forced=wanted is not None)
            yes_no = self._as_yes_no()
            if yes_no is not None:
                return yes_no
            if wanted == "number":
                return self._as_numbers(conventions, forced=True)
        dates = parse_dates(
            self.present, conventions.date_order, conventions.latest_year, wanted == "date"
        )
        if dates is None:
            return self._as_text(conventions)
        if isinstance(dates, str):
            return Typed(self._as_text(conventions).values, problem=dates)
        placed = pd.Series(dates.values.array, index=np.flatnonzero(~self.missing))
        values = placed.reindex(range(len(self.cells)))
        return Typed(values, dates.notes, caution=dates.caution, date_order=dates.order)

    def _is_identifier(self) -> bool:
        """Whether reading these digits as numbers would merge distinct codes."""
        if (
            self._plain is None
            or not len(self._plain)
            or not _matches(self.present[:50], _DIGITS).all()
        ):
            return False
        if not _matches(self.present, _DIGITS).all():
            return False
        return len(np.unique(self._plain)) < len(pc.unique(self.present))

    def _as_text(self, conventions: Conventions) -> Typed:
        missing = self.blank
        notes = []
        words = self.missing_words()
        codes = (
            words and len(self.present) and _matches(pc.unique(self.present), "^[A-Z]{2,3}$").all()
        )
        for word in sorted(words):
            if word in conventions.missing_words and not codes and not self.blank.any():
                missing = missing | _among(self.cells, [word])
                notes.append(f"'{word}' is read as missing, as in the file's numeric columns")
            else:
                notes.append(f"'{word}' is kept as a category; list it as missing if it is not one")
        text = pc.if_else(pa.array(missing), pa.scalar(None, pa.string()), self.cells)
        return Typed(text.to_pandas(), notes)

    def _as_yes_no(self) -> Typed | None:
        if len(pc.unique(self.present[:1_000])) > _MOST_ANSWERS:
            return None
        written = set(pc.unique(self.present).to_pylist())
        true = words_for_true(set(pc.utf8_lower(pa.array(written, pa.string())).to_pylist()))
        if true is None or written == {"SI", "NO"}:  # those may be Slovenia and Norway
            return None
        values = pd.Series(_among(self.lower, true))
        return Typed(values.astype("boolean").mask(self.missing) if self.missing.any() else values)

    def _as_numbers(self, conventions: Conventions, forced: bool) -> Typed:
        mark = conventions.forced_decimal or self.own_decimal
        if mark is None:
            mark = conventions.decimal
            either_way = _matches(self.present, r"\d[.,]\d")
            commas = _matches(self.present, r"\d,\d").any()
            if either_way.any() and (mark is None or (commas and not conventions.commas_settled)):
                example = self.present[int(either_way.argmax())].as_py()
                return self._refused(
                    f"has numbers such as '{example}', where the mark could be a decimal mark or "
                    "a thousands separator. Set the decimal mark to '.' or ','"
                )
        mark = mark or "."
        readable = self._readable[mark]
        notes = list[str]()
        if self._plain is not None and mark == ".":
            numbers = self._plain
        else:
            if not readable.all() and not forced:
                return self._refused(self._strays(~readable))
            notes, problem = self._describe_signs(mark, readable)
            if problem and not forced:
                return self._refused(problem)
            digits = pc.replace_substring_regex(self._bare, "[, ']" if mark == "." else "[. ']", "")
            digits = pc.if_else(pa.array(readable), pc.replace_substring(digits, ",", "."), "nan")
            numbers = pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)
        values = np.full(len(self.cells), np.nan)
        values[~self.missing] = numbers
        whole = (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
        words = self.missing_words() - {"NA"}
        if words:
            notes.append(f"{quoted_list(sorted(words))} read as missing")
        return Typed(pd.Series(values.astype(np.int64) if whole else values), notes)

    def _describe_signs(self, mark: str, readable: Any) -> tuple[list[str], str | None]:
        cells = self.present.filter(pa.array(readable))
        found = {
            "decimal commas": r"\d,\d" if mark == "," else "$^",
            "thousands separators removed": rf"\d([{'.' if mark == ',' else ','}'’]|{_SPACE})\d",
            "currency signs removed": _CURRENCY,
            "percent signs removed, so 12% is 12": "%",
            "brackets or a trailing minus read as negative": r"^\(|\d-$",
        }
        notes = [note for note, pattern in found.items() if _matches(cells, pattern).any()]
        if not readable.all():
            notes.append(
                f"{counted(int((~readable).sum()), 'cell')} without a number read as missing"
            )
        nonzero = cells.filter(pa.array(_matches(cells, "[1-9]")))
        units = pc.extract_regex(nonzero, f"(?P<unit>{_CURRENCY}|%)")
        signs = set(pc.unique(pc.struct_field(units.drop_null(), "unit")).to_pylist())
        if len(signs) > 1 or ("%" in signs and units.null_count):
            mixed = quoted_list(sorted(signs)) + (" and plain numbers" if units.null_count else "")
            return notes, f"mixes units: {mixed}. Use one unit, or set its type to number"
        return notes, None

    def _strays(self, stray: Any) -> str:
        rows = np.flatnonzero(~self.missing)[stray]
        named = [
            f"'{shorten(self.cells[int(row)].as_py(), 30)}' in row {row + 1}" for row in rows[:5]
        ]
        return (
            f"holds numbers, except for {counted(len(rows), 'cell')}: {', '.join(named)}. Correct "
            "them or list them as missing; or set its type to number, or mark it as categorical"
        )

    def _refused(self, problem: str) -> Typed:
        text = pc.if_else(pa.array(self.missing), pa.scalar(None, pa.string()), self.cells)
        return Typed(text.to_pandas(), problem=problem)
