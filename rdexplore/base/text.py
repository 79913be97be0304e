"""Numbers as people read them, and users' text made inert for each kind of output."""

import html
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_LEVELS = (0.01, 0.05, 0.1)


def number(value: float, like: float | None = None) -> str:
    """Three significant digits, or the decimals that show two of the standard error `like`."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    size = abs(value)
    if like is not None and 0 < like < math.inf and size < 1e9 * like:
        decimals = 1 - math.floor(math.log10(like))
    else:
        decimals = 2 - math.floor(math.log10(size)) if size else 0
    if decimals > 7 or size >= 1e13:
        digits = decimals + 1 + math.floor(math.log10(size)) if size else 1
        return f"{value:.{max(digits, 1)}g}"
    return f"{round(value, max(decimals, 0)) + 0.0:,.{max(decimals, 0)}f}"


def estimate_and_interval(row: Mapping[str, Any]) -> tuple[str, str]:
    """It takes a row of any table of effects."""
    estimate, low, high = (
        number(row[name], row["se"]) for name in ("estimate", "ci_low", "ci_high")
    )
    return estimate, f"{low} to {high}"


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def in_thousands(printed: str) -> str:
    """Every digit stays. Four are left alone, since they may be a year. So is a date."""
    if not re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", printed):
        return printed
    value = Decimal(printed)
    if abs(value.adjusted()) > 15:
        return printed
    return f"{value:,f}" if abs(value) >= 10_000 else f"{value:f}"


def width_text(bandwidth: float) -> str:
    """Every output writes a bandwidth so: with four significant digits, or as a whole number."""
    return f"{bandwidth:,.0f}" if bandwidth >= 1000 else f"{bandwidth:.4g}"


def p_cell(p_value: float) -> str:
    if math.isnan(p_value):
        return "n/a"
    if p_value < 0.001:
        return "< 0.001"
    # Rounded to a usual level, it would not show on which side of that level it lies.
    decimals = next((count for count in (3, 4, 5, 6) if round(p_value, count) not in _LEVELS), 3)
    return f"{p_value:.{decimals}f}"


def p_text(p_value: float) -> str:
    if math.isnan(p_value):
        return "p not available"
    return f"p {p_cell(p_value)}" if p_value < 0.001 else f"p = {p_cell(p_value)}"


def strength_text(f_statistic: float) -> str:
    """Full compliance has no finite F, and beyond a point its size says nothing more."""
    return "over 100,000" if f_statistic > 1e5 else number(f_statistic)


def f_text(f_statistic: float) -> str:
    return f"F {'' if f_statistic > 1e5 else '= '}{strength_text(f_statistic)}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def in_words(count: int) -> str:
    return _COUNTS[count] if count < len(_COUNTS) else f"{count:,}"


def joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def tidy_name(name: str) -> str:
    """Write a column's name as it is read from a file: on one line, with single spaces."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def quoted_list(items: Iterable[object], most: int = 5) -> str:
    names = [f"'{shorten(str(item), 60)}'" for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def listed(items: Iterable[object], joint: str = "and", most: int = 5, length: int = 80) -> str:
    """Join them as in a sentence: "a, b and c"."""
    names = [shorten(str(item), length) for item in items]
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} others"]
    return f"{', '.join(names[:-1])} {joint} {names[-1]}" if len(names) > 1 else "".join(names)


def apart(items: Iterable[str], most: int = 5) -> str:
    """Join them with semicolons. An "and" would make two groups' rules read as one."""
    names = list(items)
    if len(names) > most + 1:
        names = [*names[:most], f"and {len(names) - most:,} more"]
    return "; ".join(names)


def for_markdown(text: str) -> str:
    """Streamlit expands :emoji:, arrows and links even when escaped; an empty span stops it."""
    pieces = re.split(
        r"(?<=:)(?=\S)|(?<=@)|(?<=[wW]{3})(?=\.)|(?<=[-<>~])(?=[->=])", " ".join(text.splitlines())
    )
    return ":gray[]".join(re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", piece) for piece in pieces)


def for_plotly(text: str) -> str:
    """Plotly reads some HTML, $...$ as TeX, and %{...} in hover templates."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def for_spreadsheet(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if formula else text
