"""The design form's values as they were typed, and the design and options that they stand for."""

import dataclasses
import math
import re
from collections.abc import Mapping
from typing import Any

import rdexplore as rd
from rdexplore.dashboard.state import after_line, filter_lines
from rdexplore.dashboard.state.labels import saved_labels
from rdexplore.reading.columns.assembly import Table
from rdexplore.reading.columns.dates import date_in_digits
from rdexplore.reading.columns.notation import Notation
from rdexplore.reading.request import LEFT_OUT

Form = Mapping[str, Any]

_ONE_COLUMN = {
    "outcome": "the outcome",
    "running": "the running variable",
    "cutoff column": "the cutoff",
    "treatment": "take-up",
    "cluster": "clusters",
    "weights": "weights",
}
_SEVERAL_COLUMNS = {"features": "a feature", "adjust": "a covariate", "categorical": "a code"}
# Options that are typed as text, and what an error calls them.
_DECIMALS = {
    "gate": "The evidence needed to split",
    "min_first_stage_f": "The first-stage F",
    "confidence": "The confidence level",
    "training_share": "The share of rows that grow the tree",
}
_WHOLE_NUMBERS = {"min_rows": "The fewest rows per side", "max_leaves": "The most leaves"}
_A_DATE = r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}"
_ONLY_LOCAL = ("pilot", "n_bandwidths", "leaf_bandwidths")


def blank_form(notation: Notation) -> Form:
    roles = dict.fromkeys(_ONE_COLUMN) | dict.fromkeys(_SEVERAL_COLUMNS, ())
    rest = {"cutoff": "", "own cutoffs": False, "treated": ">=", "transform": False, "donut": ""}
    return roles | rest | {after_line.COLUMN: None} | _options_form(rd.TreeOptions(), notation)


def form_of(design: rd.Design, options: rd.TreeOptions, table: Table) -> Form:
    notation = table.notation
    own = design.cutoff_column
    return (
        {key: getattr(design, key.replace(" ", "_")) for key in (*_ONE_COLUMN, *_SEVERAL_COLUMNS)}
        | {
            "cutoff": "" if isinstance(design.cutoff, str) else notation.text(design.cutoff),
            "own cutoffs": own is not None,
            "labels": design.labels,
            "value_labels": design.value_labels,
            "treated": design.treated,
            value_key(design.treatment): design.treatment_value,
            "transform": design.transform is not None,
            "donut": notation.text(design.donut) if design.donut else "",
        }
        | filter_lines.lines_of(design.where, table)
        | after_line.line_of(design, table)
        | _options_form(options, notation)
    )


def value_key(treatment: str | None) -> str:
    """Where the value that means treated is kept. It goes with its column."""
    return f"treated value of {treatment}"


def _options_form(options: rd.TreeOptions, notation: Notation) -> dict[str, Any]:
    form = dataclasses.asdict(options)
    given = options.given_bandwidths
    for name in (*_DECIMALS, *_WHOLE_NUMBERS):
        form[name] = "" if form[name] is None else notation.text(form[name])
    return form | {
        "bandwidth": "own" if given else options.bandwidth or "earlier",
        "own bandwidths": notation.list_text(given or ()),
        "pilot": "auto" if options.parametric else options.pilot or "earlier",
    }


def still_to_give(form: Form) -> list[str]:
    cutoff = form["cutoff column"] if form["own cutoffs"] else form["cutoff"].strip()
    needed = {"outcome": form["outcome"], "running variable": form["running"], "cutoff": cutoff}
    return [f"the {name}" for name, given in needed.items() if not given]


def named_columns(form: Form) -> dict[str, str]:
    """Each column that the form uses, with its part."""
    named = {
        form[key]: part
        for key, part in _ONE_COLUMN.items()
        if key != "cutoff column" or form["own cutoffs"]
    }
    for key, part in _SEVERAL_COLUMNS.items():
        named |= {name: part for name in form[key] if name not in named}
    named.setdefault(form[after_line.COLUMN], "before and after")
    named |= {name: "the filter" for name in filter_lines.columns(form) if name not in named}
    return {name: part for name, part in named.items() if name is not None}


def missing_columns(form: Form, table: Table) -> dict[str, str]:
    held = {*table.data.columns, *table.data.attrs.get(LEFT_OUT, ())}
    return {name: part for name, part in named_columns(form).items() if name not in held}


def leaving_out(form: Form, names: Mapping[str, str]) -> dict[str, Any]:
    """The edit that takes these columns out of the form."""
    singles = [*_ONE_COLUMN, after_line.COLUMN, *filter_lines.column_keys(form)]
    return dict.fromkeys(key for key in singles if form[key] in names) | {
        key: tuple(name for name in form[key] if name not in names) for key in _SEVERAL_COLUMNS
    }


def dates_in_digits(form: Form, table: Table) -> str | None:
    """Name the running variable if it holds numbers like 20000901, and the cutoff is a date."""
    column = table.data.get(form["running"])
    typed = form["cutoff"].strip()
    if column is None or column.dtype.kind not in "if" or not re.fullmatch(_A_DATE, typed):
        return None
    return form["running"] if date_in_digits(column.to_numpy(float, na_value=math.nan)) else None


def design_of(form: Form, table: Table) -> rd.Design:
    """The form must be complete, and the table must have its columns."""
    notation = table.notation
    cutoff = form["cutoff column"]
    if not form["own cutoffs"]:
        cutoff = notation.point(form["cutoff"].strip(), "The cutoff", table.data[form["running"]])
    roles = (*_ONE_COLUMN.keys() - {"cutoff column"}, *_SEVERAL_COLUMNS, "treated")
    return rd.Design(
        **{key: form[key] for key in roles},
        cutoff=cutoff,
        treatment_value=form.get(value_key(form["treatment"])),
        transform="log" if form["transform"] else None,
        donut=notation.number(form["donut"].strip() or "0", "The donut's radius"),
        where=filter_lines.conditions(form, table),
        after=after_line.after_of(form, table),
        **saved_labels(form, table.data),
    )


def options_of(form: Form, notation: Notation) -> rd.TreeOptions:
    """An empty box stands for the default."""
    chosen = {field.name: form[field.name] for field in dataclasses.fields(rd.TreeOptions)}
    for names, read in ((_DECIMALS, notation.number), (_WHOLE_NUMBERS, notation.whole_number)):
        for name, what in names.items():
            if typed := chosen.pop(name).strip():
                chosen[name] = read(typed, what)
    chosen |= {name: None for name in ("bandwidth", "pilot") if chosen[name] == "earlier"}
    if form["estimator"] == "parametric":  # the form then hides these
        hidden = (*_ONLY_LOCAL, "bandwidth") if chosen["bandwidth"] else _ONLY_LOCAL
        chosen = {name: option for name, option in chosen.items() if name not in hidden}
    elif chosen["bandwidth"] == "own":
        chosen["bandwidth"] = notation.points(form["own bandwidths"], "A bandwidth")
        if not chosen["bandwidth"]:
            raise rd.RDExploreError("Type the bandwidth, or choose the automatic one.")
    return rd.TreeOptions(**chosen)
