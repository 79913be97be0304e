"""Dates written as text."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rdexplore.base.text import counted, quoted_list

_TIME = r"(?:[T ]\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)? ?(?:[AaPp][Mm]|Z|UTC|[-+]\d{2}(?::?\d{2})?)?)?"
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\\.?"
_YEAR_FIRST = rf"\d{{4}}[-/.]\d{{1,2}}[-/.]\d{{1,2}}{_TIME}"
_NAMED_MONTH = (
    rf"(?:\d{{1,2}}[- ]?{_MONTH}[- ]?(?:\d{{2}}){{1,2}}|{_MONTH} \d{{1,2}},? \d{{4}}){_TIME}"
)
_YEAR_LAST = rf"(\d{{1,2}})[-/.](\d{{1,2}})[-/.](\d{{4}}|\d{{2}})({_TIME})"
_YEAR_AND_MONTH = r"((?:1[5-9]|2[01])\d\d)[-/](0[1-9]|1[0-2])"
SHAPES = f"{_YEAR_FIRST}|{_NAMED_MONTH}|{_YEAR_LAST}|{_YEAR_AND_MONTH}"
_OFFSET = r":\d{2}(?:\.\d+)? ?([-+])(\d{2}):?(\d{2})?$"
_SHORT_YEAR = rf"^(\d{{1,2}}[-/.]\d{{1,2}}[-/.]|\d{{1,2}}[- ]?{_MONTH}[- ]?)(\d{{2}})({_TIME})$"
_MOSTLY = 0.95  # of numbers that must read as dates
_CODES = 3  # distinct values that may stand for a missing date besides
_USUAL_LATEST_YEAR = 2039
_CLEAR_GAP = 10


class Dates(NamedTuple):
    """A column read as dates, with what was assumed."""

    values: Any
    notes: list[str]
    caution: str | None
    order: str | None  # of day and month, where the year comes last


def parse_dates(
    cells: Any, order: str | None, latest_year: int | None, forced: bool
) -> Dates | str | None:
    """The dates; a problem, as text; or None if these are not dates."""
    if (
        not forced
        and not cells[:200].to_pandas().astype(object).str.fullmatch(SHAPES).mean() >= 0.8
    ):
        return None
    codes, distinct = pd.factorize(cells.to_pandas().astype(object))
    text = pd.Series(distinct, dtype=object)
    if not forced and text.str.fullmatch(_YEAR_AND_MONTH).any() and not _are_months(text):
        return None
    text, notes, caution = _with_centuries(_in_full(text), latest_year)
    if pd.Series(distinct, dtype=object).str.fullmatch(f"{_YEAR_AND_MONTH}|\\d{{6}}").any():
        notes.append("a month is read as its first day")
    parts = text.str.extract(f"^{_YEAR_LAST}$").dropna()
    if len(parts):
        first, second, year = (parts[column].astype(int) for column in range(3))
        if order is None and (first > 12).any() == (second > 12).any() and (first != second).any():
            return (
                f"has dates such as '{distinct[(first != second).idxmax()]}', where the day could "
                "come first or second. Set the date order to 'dmy' or 'mdy'"
            )
        day_first = order == "dmy" if order else bool((first > 12).any())
        order = "dmy" if day_first else "mdy"
        notes.append("dates read as " + ("day/month/year" if day_first else "month/day/year"))
        month, day = (second, first) if day_first else (first, second)
        rebuilt = (
            year.map("{:04d}-".format) + month.map("{:02d}-".format) + day.map("{:02d}".format)
        )
        text = text.mask(
            text.index.isin(parts.index), rebuilt.astype(object) + parts[3].astype(object)
        )
    dates = pd.to_datetime(
        text.where(text.str.fullmatch(_YEAR_FIRST)), format="ISO8601", errors="coerce", utc=True
    )
    dates = dates.dt.as_unit("us")
    # The slow parser would swap an impossible month with the day, so it never sees one.
    wordy = dates.isna() & text.str.fullmatch(
        f"{_NAMED_MONTH}|\\d{{4}}[-/.](?:0?\\d|1[0-2])[-/.]\\d{{1,2}}{_TIME}"
    )
    if wordy.any():
        dates = dates.copy()  # pandas 2 warns of a change to what `.dt` returned
        dates[wordy] = pd.to_datetime(text[wordy], format="mixed", errors="coerce", utc=True)
    strays = distinct[dates.isna().to_numpy()]
    if len(strays) and not forced:
        return (
            f"holds dates, except for {quoted_list(strays)}. Correct them, list them as missing, "
            "or set the column's type to date or to category"
        )
    if len(strays):
        notes.append(f"{counted(len(strays), 'value')} without a date read as missing")
    return Dates(_on_their_clock(dates, text, notes).take(codes), notes, caution, order)


def _are_months(text: pd.Series) -> bool:
    """School years, such as 2004-05, and seasons look alike."""
    parts = text.str.extract(r"^(\d{4})[-/](\d\d)$").dropna().astype(int)
    return bool(((parts[0] + 1) % 100 != parts[1]).any() and parts[1].between(1, 12).all())


def _in_full(text: pd.Series) -> pd.Series:
    """20000901, 200009 and 2000-09 as 2000-09-01. The first two come here only when asked for."""
    text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)(?:\.0)?$", r"\1-\2-\3", regex=True)
    return text.str.replace(r"^(\d{4})[-/]?(\d\d)(?:\.0)?$", r"\1-\2-01", regex=True)


def date_in_digits(values: Any, months: bool = False) -> int | None:
    """An example, if numbers read as 20000901, or with `months` also as 200009, over some months.

    A few may be slips, or codes for missing.
    """
    glance = values[:: len(values) // 100 + 1]
    if not ((glance > 100_000) & (glance < 30_000_000)).any():
        return None
    seen = values[:: len(values) // 50_000 + 1]
    seen = seen[~np.isnan(seen)]
    days = 100 * seen + 1 if months and np.median(seen) < 1_000_000 else seen
    year = days // 10_000
    month = days // 100 % 100
    day = days % 100
    valid = (year >= 1800) & (year <= 2100) & (month >= 1) & (month <= 12)
    valid &= (day >= 1) & (day <= 31) & (seen % 1 == 0)
    distinct = len(pd.unique(seen[valid]))
    mostly_valid = valid.mean() >= _MOSTLY and distinct >= _MOSTLY * len(pd.unique(seen)) - _CODES
    periods = year if (day[valid] == 1).all() else days // 100
    if mostly_valid and distinct >= 10 and np.ptp(periods[valid]) > 0:
        return int(seen[valid][0])
    return None


def _with_centuries(text: pd.Series, latest: int | None) -> tuple[pd.Series, list[str], str | None]:
    """The text with four digits in every year, and what to say of that."""
    parts = text.str.extract(_SHORT_YEAR).dropna()
    if parts.empty:
        return text, [], None
    short = parts[1].astype(int)
    end = latest or _latest_year(set(short))
    years = end - (end - short) % 100
    whole = parts[0].astype(object) + years.map(str).astype(object) + parts[2].astype(object)
    text = text.mask(text.index.isin(parts.index), whole)
    told = f"two-digit years read as {years.min()} to {years.max()}"
    doubtful = years.max() > datetime.date.today().year or np.ptp(years) >= 100 - _CLEAR_GAP
    if doubtful and latest is None:
        return text, [], f"has {told}. If that is the wrong century, set the latest year"
    return text, [told], None


def _latest_year(years: set[int]) -> int:
    """The usual one, unless it would tear apart a run of years, such as births from 35 to 45."""

    def gap(end: int) -> int:
        return min((end - year) % 100 for year in years) + min(
            (year - end - 1) % 100 for year in years
        )

    ends = range(_USUAL_LATEST_YEAR, 1998, -1)
    return max(ends, key=lambda end: min(gap(end), _CLEAR_GAP))


def _on_their_clock(dates: pd.Series, text: pd.Series, notes: list[str]) -> pd.Series:
    """Turn UTC back into the times as written, so that each stays on its own day."""
    sign, hours, minutes = (column for _, column in text.str.extract(_OFFSET).items())
    offsets = sign.map({"+": 1, "-": -1}) * (
        60 * hours.astype(float) + minutes.astype(float).fillna(0)
    )
    offsets = pd.to_timedelta(offsets.astype(float).fillna(0), "min")
    distinct = offsets[dates.notna()].unique()
    if len(distinct) == 1 and distinct[0]:
        return dates.dt.tz_convert(datetime.timezone(distinct[0].to_pytimedelta()))
    if len(distinct) > 1:
        notes.append("times keep their local clock, so give the cutoff without an offset")
    return (dates.dt.tz_localize(None) + offsets).dt.as_unit("us")
