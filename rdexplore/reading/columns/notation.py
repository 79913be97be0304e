"""Numbers, dates and lists as a user types them: the way that their file writes them."""

import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from rdexplore.base.text import exact, shorten
from rdexplore.errors import RDExploreError
from rdexplore.reading.columns.cells import Conventions, TextColumn
from rdexplore.reading.columns.dates import parse_dates
from rdexplore.specification.design import number_or_date, point_text

Point = float | datetime.datetime

# A comma separates only before a space, since it may be a decimal mark. A time stays with its day.
_BETWEEN_ITEMS = r",?\s+(?:and\s+)?(?!\d\d?:)"


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers and dates. 7.5 and 2020-03-31 are understood in any file.

    `what` names the thing that was typed, for the error.
    """

    decimal: str = "."
    date_order: str | None = None

    def number(self, text: str, what: str) -> float:
        cell = TextColumn(pa.array([text], pa.string()))
        for mark in dict.fromkeys((self.decimal, ".")):
            found = cell.typed(Conventions(forced_decimal=mark), "number").values
            if found.dtype.kind in "if" and math.isfinite(found[0]):
                return float(found[0])
        raise _refusal(what, f"a number such as {self.text(7.5)}", text)

    def whole_number(self, text: str, what: str) -> int:
        value = self.number(text, what) if re.fullmatch(r"\d[\d.,' ]*", text) else None
        if value is None or value % 1:
            raise _refusal(what, "a whole number such as 20", text)
        return int(value)

    def date(self, text: str, what: str, near_year: int = 2000) -> datetime.datetime:
        """A year of two digits is the one nearest `near_year`."""
        try:
            return datetime.datetime.fromisoformat(text)
        except ValueError:
            found = parse_dates(pa.array([text]), self.date_order, near_year + 50, forced=True)
        if found is None or isinstance(found, str) or found.values.isna().any():
            own = {"dmy": "31.03.2020 or ", "mdy": "03/31/2020 or "}.get(self.date_order or "", "")
            raise _refusal(what, f"a date such as {own}2020-03-31", text)
        date: datetime.datetime = found.values.iloc[0].to_pydatetime()
        return date

    def point(self, text: str, what: str, column: pd.Series) -> Point:
        """A value on the scale of the column."""
        if column.dtype.kind != "M":
            return self.number(text, what)
        return self.date(text, what, 2000 if column.isna().all() else column.mean().year)

    def points(self, text: str, what: str, column: pd.Series | None = None) -> list[Point]:
        """A list of values on the column's scale, or else of numbers."""
        scale = pd.Series(dtype=float) if column is None else column
        try:
            return [self.point(item, what, scale) for item in _items(text)]
        except RDExploreError as error:
            raise RDExploreError(f"{error} Put semicolons between several.") from None

    def text(self, point: float | datetime.date) -> str:
        """What reads back as the same value."""
        if isinstance(point, datetime.date):
            return point_text(number_or_date(point, "A date"))
        return exact(point).replace(".", self.decimal)

    def list_text(self, points: Iterable[Point]) -> str:
        return "; ".join(map(self.text, points))


def _items(text: str) -> list[str]:
    """Where no semicolon separates them, spaces do."""
    parts = text.split(";") if ";" in text else re.split(_BETWEEN_ITEMS, text.strip())
    return [part.strip() for part in parts if part.strip()]


def _refusal(what: str, wanted: str, text: str) -> RDExploreError:
    return RDExploreError(f"{what} must be {wanted}; not '{shorten(text, 40)}'.")
