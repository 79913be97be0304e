"""Numbers that a display format of Stata, SAS or SPSS marks as dates."""

import re

import numpy as np
import pandas as pd

_DAY = 86_400
_SAS_TIMES = "DATETIME|DATEAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601(D[TNZX]|LX)|MDYAMPM"
_SAS_DAYS = (
    "DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYMON|MON(YY|NAME|TH)|QTRR?|YEAR|"
    "(WEEK|WORD)DAT[EX]|WEEK(DAY|[UVW])|JUL(IAN|DAY)|DOWNAME|(E|B|IS)8601DA|NLDATE[A-Z]*|"
    "EURDF(DD|DE|DN|MN|MY|WDX|WKX)"
)
# Per program: a format's pattern, and its epoch and seconds per unit.
_COUNTED: dict[str, list[tuple[str, str, float]]] = {
    "Stata": [(r"%-?t?d.*", "1960-01-01", _DAY), (r"%-?t[cC].*", "1960-01-01", 1e-3)],
    "SAS": [(f"{_SAS_TIMES}|NLDATM[A-Z]*", "1960-01-01", 1), (_SAS_DAYS, "1960-01-01", _DAY)],
    "SPSS": [("[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS", "1582-10-14", 1)],
}
_SECONDS = "[DM]?TIME|TIMEAMPM|HHMM|MMSS|HOUR|TOD|(E|B|IS)8601TM"
_NUMBERS = (
    r"%[-~]?[\d.,]*[efgsxHL]c?|%-?t[yg].*|BESTD?|COMMAX?|DOLLARX?|EUROX?|PERCENTN?|NUMX|NEGPAREN|"
    r"DOT|PCT|CC[A-E]|WKDAY|MONTH|[DEFNPZ]|PK|P?IB|RB|"
)
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}


def after_epoch(values: pd.Series, epoch: str, seconds: float) -> pd.Series:
    start = np.datetime64(epoch, "s").astype(np.int64)
    since = values.to_numpy(dtype=float, na_value=np.nan) * seconds + start
    known = np.abs(since) < 2.5e11  # years of up to four digits
    ticks = np.round(np.where(known, since, 0) * 1e6).astype(np.int64)
    return pd.Series(ticks.view("M8[us]")).where(known)


def as_displayed(values: pd.Series, program: str, display: str) -> tuple[pd.Series, str] | None:
    """The values and any note on them; None if the format is unknown."""
    name = display if program == "Stata" else display.upper().rstrip("0123456789.")
    if period := re.match(r"%-?t([wmqh])", name):
        return _period_starts(values, period[1]), "each period is read as its first day"
    for pattern, epoch, seconds in _COUNTED[program]:
        if re.fullmatch(pattern, name):
            late = "times count leap seconds, so they are up to 27 seconds late"
            return after_epoch(values, epoch, seconds), late if "tC" in name else ""
    if re.fullmatch(_SECONDS, name):
        return values, "times of day are read as seconds"
    return (values, "") if re.fullmatch(_NUMBERS, name) else None


def _period_starts(values: pd.Series, period: str) -> pd.Series:
    known = values.abs() < 90_000
    count = np.floor(values.where(known, 0).to_numpy(dtype=float)).astype(np.int64)
    if period == "w":  # Stata's years have 52 weeks, the last of them long
        starts = (np.datetime64("1960") + count // 52).astype("M8[D]") + count % 52 * 7
    else:
        starts = np.datetime64("1960-01") + count * _MONTHS_IN[period]
    return pd.Series(starts.astype("M8[us]")).where(known)
