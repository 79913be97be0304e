"""A Python script that reproduces a fit. Users' text enters only as literals written by `ascii`."""

import dataclasses
import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rdexplore.api.result import Result
from rdexplore.base.text import tidy_name
from rdexplore.base.version import __version__


@dataclass(frozen=True)
class Origin:
    """Where the data came from: a "file", a "sample" or a saved "analysis", by name."""

    kind: str
    name: str
    read_options: Mapping[str, Any] = field(default_factory=dict)


def _constructor(value: Any) -> str:
    """Every field is spelt out, so that a later change of default cannot change the result."""
    arguments = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    lines = [f"    {name}={_as_literal(argument)!a},\n" for name, argument in arguments.items()]
    return f"rd.{type(value).__name__}(\n{''.join(lines)})"


def python_script(fit: Result, origin: Origin) -> str:
    usage = "" if origin.kind == "sample" else " Usage: python SCRIPT [DATA_FILE]"
    table = fit.script()[1]
    body = "\n".join(_python_lines(fit, origin))
    return f'''"""Reproduces an analysis made with rdexplore {__version__}.{usage}"""

import sys

import rdexplore as rd

{body}

sys.stdout.reconfigure(encoding="utf-8")
print(fit.summary(), end="\\n\\n")
print(fit.{table}().to_csv(index=False, lineterminator="\\n"), end="")
'''


def _python_lines(fit: Result, origin: Origin) -> list[str]:
    lead = fit.fits[0]
    grown_for = lead.numbers.first_outcome
    design = fit.design
    saved = origin.kind == "analysis"
    others = lead.findings.other_outcomes
    if saved and grown_for:
        return [
            _path_line(origin),
            "# The saved file lacks the outcome that the tree was grown for, so it cannot be grown",
            "# again. Opening the file estimates its leaves afresh from the saved rows.",
            "fit = rd.load(path)",
        ]
    if grown_for:
        design = dataclasses.replace(
            design, outcome=grown_for.outcome, transform=grown_for.transform
        )
    lines = [
        *_reading_lines(origin),
        *_renaming_lines([*lead.data().columns, *design.columns, *design.labels, *others], origin),
        f"design = {_constructor(design)}",
        f"options = {_constructor(fit.options)}",
        *fit.script()[0],
    ]
    if grown_for:
        lines.append(
            f"fit = fit.for_outcome(data, {fit.design.outcome!a}, {fit.design.transform!a})"
        )
    if others and saved:
        lines.append(
            "# The saved file lacks the other outcomes' values, so they are left out here."
        )
    elif others:
        placebos = lead.findings.placebos
        real = [name for name in others if name not in placebos]
        lines.append(f"fit = fit.with_outcomes(data, {real!a}, placebos={placebos!a})")
    return lines


def _path_line(origin: Origin) -> str:
    return f"path = sys.argv[1] if len(sys.argv) > 1 else {origin.name!a}"


def _reading_lines(origin: Origin) -> list[str]:
    keywords = "".join(f", {name}={value!a}" for name, value in origin.read_options.items())
    if origin.kind == "file":
        return [_path_line(origin), f"data = rd.read_table(path{keywords})"]
    lines = [f"data, _ = rd.load_sample({origin.name!a})"]
    if origin.kind == "analysis":
        lines = [_path_line(origin), "data = rd.load(path).data()"]
    if keywords:  # the user changed a column's type
        lines.append(f"data = rd.read_table(data.to_parquet(){keywords})")
    return lines


def _renaming_lines(names: Iterable[str], origin: Origin) -> list[str]:
    """A frame made in Python may have names that reading a file tidies."""
    untidy = {tidy_name(name): name for name in names if tidy_name(name) != name}
    return [f"data = data.rename(columns={untidy!a})"] if untidy and origin.kind == "file" else []


def _as_literal(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.datetime) else value
