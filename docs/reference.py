"""The text of reference.md, from the signatures and docstrings. `docs.refresh` writes it."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import rdexplore as rd
from rdexplore.api.fit import BranchingFit, Fit, GroupedFit
from rdexplore.api.named import NamedFit
from rdexplore.api.result import Result
from rdexplore.diagnostics.checks import Checks
from rdexplore.diagnostics.robustness import Robustness
from rdexplore.diagnostics.stability import Stability
from rdexplore.reports.paper_table import PaperTable

# Members that serve our own outputs, and that no release promises.
OUR_OWN = {"numbers", "findings", "kind", "all_rows", "wording", "fits", "script", "in_sum"}
OUR_OWN |= {"packed", "unpacked", "denoising_advice", "trials", "labels", "relabelled", "sample"}
OUR_OWN |= {"item_name", "columns", "balance_rows", "applicable_findings"}

_INTRODUCTION = """# Reference

This is written from the docstrings by `python -m docs.refresh`; `help(rd.<name>)` adds an example.
To find a name, see [the library](library.md). Every figure is a Plotly figure. Many functions take:

"""
_COMMON_ARGUMENTS = """data : pandas.DataFrame
    A row per unit. It is never changed.
design : Design
    The columns' roles, and the cutoff.
progress : callable, optional
    Called with the share done and the name of the step. Return False to cancel.
"""
# The signature, or the function's own name, says as much.
_ONLY_A_TYPE = re.compile(r"- `(plotly[\w.]+|str|\w+` \((str|int|float|bool)(, [^)]*)?\))`?")
_OPTIONS = (rd.Design, rd.GroupOptions, rd.TreeOptions, rd.ForestOptions)
_SHARED: dict[type, str] = {
    Result: "Any result",
    Fit: "Any fit",
    GroupedFit: "Fits with groups",
    BranchingFit: "Either tree",
    NamedFit: "Fits of named columns",
}


def text() -> str:
    public = {name: getattr(rd, name) for name in rd.__all__}
    classes = [thing for thing in public.values() if inspect.isclass(thing)]
    errors = [cls for cls in classes if issubclass(cls, Exception)]
    results = [cls for cls in classes if cls not in (*_OPTIONS, *errors)]
    figures = {f"figures.{name}": getattr(rd.figures, name) for name in rd.figures.__all__}
    chapters = {
        "The design and the options": [_entry(cls.__name__, cls) for cls in _OPTIONS],
        "Functions": [
            _entry(name, thing)
            for name, thing in public.items()
            if inspect.isfunction(thing) and thing.__name__ == name
        ],
        "Results": list(map(_result, (*results, PaperTable, Checks, Robustness, Stability))),
        "What results share": list(map(_result, _SHARED)),
        "Figures": [_entry(name, thing) for name, thing in figures.items()],
        "Errors": [f"### {error.__name__}\n\n{_docstring(error)}" for error in errors],
    }
    parts = ("\n\n".join([f"## {title}", *entries]) for title, entries in chapters.items())
    return "\n".join([_INTRODUCTION + _items(_COMMON_ARGUMENTS), "", "\n\n".join(parts), ""])


def _entry(name: str, thing: Any) -> str:
    return f"### {name}\n\n`rd.{name}{_signature(thing)}`\n\n{_docstring(thing)}"


def _result(result: type) -> str:
    """With the members that it explains itself, and links to the nearest that it shares."""
    parts = [f"### {_SHARED.get(result, result.__name__)}", _docstring(result)]
    shared = (_SHARED[base].lower() for base in result.__bases__ if base in _SHARED)
    if links := [f"[{name}](#{name.replace(' ', '-')})" for name in shared]:
        parts.append(f"See also {' and '.join(links)}.")
    return "\n\n".join([*parts, *_members(result)])


def _members(result: type) -> Iterator[str]:
    for name, member in vars(result).items():
        called = inspect.isfunction(member)
        if name.startswith("_") or name in OUR_OWN or not (called or hasattr(member, "__get__")):
            continue
        above = (vars(base).get(name).__doc__ for base in result.__mro__[1:] if base in _SHARED)
        if member.__doc__ and member.__doc__ not in above:
            yield f"**`.{name}{_signature(member) if called else ''}`**: {_docstring(member)}"


def _signature(thing: Any) -> str:
    """Without annotations, which each Python writes differently; the docstring has the types."""
    own = (
        parameter
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    )
    return str(
        inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in own])
    )


def _docstring(thing: Any) -> str:
    """From numpydoc's layout to Markdown."""
    summary, *rest = re.split(r"^(\w+)\n-+\n", inspect.cleandoc(thing.__doc__), flags=re.MULTILINE)
    parts = [summary.strip()]
    said_once = _items(_COMMON_ARGUMENTS).splitlines()
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        lines = [
            line
            for line in _items(body).splitlines()
            if line not in said_once and not _ONLY_A_TYPE.fullmatch(line)
        ]
        if title == "Examples" or not lines:
            continue
        if title == "Parameters":
            parts.append("\n".join(lines))
        else:
            parts.append(_titled(title, lines))
    return "\n\n".join(parts)


def _titled(title: str, lines: list[str]) -> str:
    if sum(line.startswith("- ") for line in lines) > 1:
        return "\n".join([f"*{title}*", "", *lines])
    return f"*{title}* " + "\n".join(lines).removeprefix("- ")


def _items(body: str, depth: int = 0) -> str:
    """A list of names with their descriptions, which may hold such a list themselves."""
    lines = []
    for head, indented in re.findall(r"^(\S.*)\n?((?: +.*\n?)*)", body, re.MULTILINE):
        names, _, kind = head.partition(" : ")
        described = inspect.cleandoc("\n" + indented)
        nested = re.search(r"^\S.*\n +\S", described, re.MULTILINE)
        start = nested.start() if nested else len(described)
        words = " ".join(described[:start].split())
        name = names if " " in names.replace(", ", "") else f"`{names}`"
        line = (
            f"{'  ' * depth}- {name}{f' ({kind})' if kind else ''}{f': {words}' if words else ''}"
        )
        lines += [line, _items(described[start:], depth + 1)] if nested else [line]
    return "\n".join(lines)
