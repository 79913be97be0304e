"""How a file is read, in the few words that a study's name has room for."""

from collections.abc import Callable, Mapping
from typing import Any

from rdexplore.base.text import listed, shorten

ReadOptions = Mapping[str, Any]

# These say where the columns are. The others say what the cells hold.
OF_LAYOUT = ("sheet", "header_row", "delimiter", "encoding")
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_PHRASES: dict[str, Callable[[Any], str]] = {
    "sheet": lambda name: f"sheet '{shorten(str(name), 40)}'",
    "missing": lambda codes: f"{listed(codes, most=4)} as missing",
    "header_row": lambda row: f"header in row {row}" if row else "no header",
    "delimiter": lambda mark: f"split at {_DELIMITERS.get(mark, mark)}",
    "encoding": lambda name: f"encoding {name}",
    "decimal": lambda mark: "decimal comma" if mark == "," else "decimal point",
    "date_order": lambda order: "day first" if order == "dmy" else "month first",
    "latest_year": lambda year: f"two-digit years up to {year}",
    "merge_spellings": lambda _: "spellings merged",
}


def phrases(options: ReadOptions) -> list[str]:
    """Give one for each option, and one for each column's type."""
    said = [say(options[name]) for name, say in _PHRASES.items() if name in options]
    types = options.get("types", {})
    return said + [f"{shorten(name, 40)} as a {kind}" for name, kind in types.items()]


def with_type(options: ReadOptions, column: str, kind: str | None) -> dict[str, Any]:
    """With None, the column's type is inferred again."""
    types = {**options.get("types", {}), column: kind}
    chosen = {name: own for name, own in types.items() if own}
    others = {name: option for name, option in options.items() if name != "types"}
    return others | ({"types": chosen} if chosen else {})
