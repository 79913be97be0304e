"""The form that describes the design, and the folded one with the method's options."""

import re
from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import exact
from rdexplore.dashboard.fields import Fields
from rdexplore.dashboard.source_panel import column_labels
from rdexplore.dashboard.workspace import Workspace
from rdexplore.specification.design import point_text
from rdexplore.specification.options import KERNELS
from rdexplore.validation.columns import date_text, days, is_date

_SIDES = {">=": "At or above it", ">": "Above it", "<=": "At or below it", "<": "Below it"}
_CHOOSE, _NONE = {"placeholder": "Choose a column"}, {"placeholder": "None"}


def _cutoff_text(cutoff: Any) -> str:
    return "" if cutoff is None else point_text(cutoff)


def _range_hint(workspace: Workspace, running: str | None) -> str:
    column = workspace.data[running] if running else None
    if column is None or column.dtype.kind not in "iufM" or column.isna().all():
        return "A number"
    ends = (column.min(), column.max())
    return " to ".join(date_text(days(end)) if is_date(column) else f"{end:.6g}" for end in ends)


def main_roles(workspace: Workspace) -> dict[str, Any]:
    """The fields of a Design that everyone sees."""
    fields, columns = Fields(workspace), column_labels(workspace.data)
    roles: dict[str, Any] = {}
    left, right = st.columns(2)
    with left:
        roles["outcome"] = fields.select(
            "outcome", "Outcome", columns, help="What the treatment may change (Y).", **_CHOOSE
        )
    with right:
        roles["running"] = fields.select(
            "running",
            "Running variable",
            columns,
            help="The score that decides who is treated (X).",
            **_CHOOSE,
        )
    with left:
        roles["cutoff"] = fields.text(
            "cutoff text",
            "Cutoff",
            _cutoff_text(fields.saved("cutoff")),
            placeholder=_range_hint(workspace, roles["running"]),
            help="The value of the running variable at which treatment changes (c). Write a date "
            "as 2020-03-31.",
        )
    with right:
        roles["treated"] = fields.select(
            "treated",
            "Who is treated",
            _SIDES,
            help="Effects are always treated minus untreated, whichever side that is.",
        )
    roles["features"] = fields.several(
        "features",
        "Features that might change the effect",
        columns,
        placeholder="None: the plain RD estimate",
        wrap=True,
        help="The tree searches these for groups with different effects (Z).",
    )
    st.caption("Features must be fixed **before** treatment, like age or region.")
    left, right = st.columns(2)
    with left:
        roles["treatment"] = fields.select(
            "treatment",
            "Take-up column, if fuzzy",
            columns,
            placeholder="None: a sharp design",
            help="Who actually got the treatment (T), when the cutoff only makes it more likely.",
        )
    with right:
        roles["cluster"] = fields.select(
            "cluster",
            "Clusters",
            columns,
            help="Groups of rows that are not independent, such as schools.",
            **_NONE,
        )
    return roles


def advanced_roles(workspace: Workspace) -> dict[str, Any]:
    fields, columns = Fields(workspace), column_labels(workspace.data)
    first, second, third = st.columns(3)
    with first:
        categorical = fields.several(
            "categorical",
            "Numbers that are category codes",
            columns,
            help="For example 1 = north, 2 = south: their order means nothing.",
            **_NONE,
        )
    with second:
        adjust = fields.several(
            "adjust",
            "Adjust for",
            columns,
            help="Pre-treatment covariates that remove noise. Categorical ones are fixed effects.",
            **_NONE,
        )
    with third:
        weights = fields.select("weights", "Sampling weights", columns, **_NONE)
    return {"categorical": categorical, "adjust": adjust, "weights": weights}


def _bandwidth(fields: Fields) -> Any:
    saved = fields.saved("bandwidth")
    listed = saved if isinstance(saved, tuple) else () if saved in (None, "optimize") else (saved,)
    fields.workspace.choices.setdefault("search", "own" if listed else saved or "grid")
    ways = {
        "grid": "Search a grid",
        "optimize": "Optimise",
        "own": "My own",
    }
    way = fields.select(
        "search",
        "Bandwidth",
        ways,
        help="How far from the cutoff rows still count (h). It is chosen together with the tree.",
    )
    if way != "own":
        return None if way == "grid" else way
    return fields.text(
        "own bandwidths",
        "One bandwidth, or several to choose among",
        " ".join(map(exact, listed)),
        placeholder="0.1 0.2 0.4",
    )


def method_options(workspace: Workspace) -> dict[str, Any]:
    """The fields of TreeOptions, as typed."""
    fields = Fields(workspace)
    defaults = rd.TreeOptions()
    auto = {"placeholder": "Default"}
    chosen: dict[str, Any] = {}
    first, second, third, fourth = st.columns(4)
    with first:
        estimators = {"local": "Local polynomial", "parametric": "Parametric, all rows"}
        chosen["estimator"] = fields.select("estimator", "Estimator", estimators)
        orders: dict[Any, str] = {
            1: "1: linear",
            0: "0: constant",
            2: "2: quadratic",
            3: "3: cubic",
            "cv": "Cross-validate 1 to 3",
        }
        if isinstance(fields.saved("order"), tuple):
            orders[fields.saved("order")] = f"Cross-validate {fields.saved('order')}"
        chosen["order"] = fields.select(
            "order",
            "Polynomial order",
            orders,
            help="The order q of the curve on each side. Bias correction uses q + 1.",
        )
        errors = {
            name: name.upper() for name in ("hc3", "hc2", "hc1", "hc0", "cr3", "cr2", "cr1")
        } | {"homoskedastic": "Homoskedastic (parametric)"}
        chosen["denoise"] = fields.toggle("denoise", "Remove noise with the features")
        chosen["vce"] = fields.select(
            "vce",
            "Standard errors",
            errors,
            help="HC3 by default, HC1 under the paper's criterion, and CR errors with clusters.",
            **auto,
        )
        chosen["confidence"] = fields.number(
            "confidence",
            "Confidence level",
            defaults.confidence,
            0.5,
            0.9999,
            step=0.01,
            format="%g",
        )
    with second:
        if chosen["estimator"] == "local":
            chosen["bandwidth"] = _bandwidth(fields)
            pilots = {"mse": "Mean squared error", "ce": "Coverage error"}
            chosen["pilot"] = fields.select(
                "pilot",
                "Pilot bandwidth",
                pilots,
                help="rdrobust's bandwidth for one common effect; the search starts from it.",
                **auto,
            )
            chosen["kernel"] = fields.select(
                "kernel", "Kernel", {name: name.capitalize() for name in KERNELS}
            )
            chosen["n_bandwidths"] = fields.number(
                "n_bandwidths", "Bandwidths in the grid", defaults.n_bandwidths, 1, 100
            )
            chosen["leaf_bandwidths"] = fields.toggle("leaf_bandwidths", "A bandwidth per leaf")
    with third:
        criteria = {
            "steady": "Steady (recommended)",
            "centered": "Centered",
            "paper": "The paper's",
        }
        chosen["criterion"] = fields.select(
            "criterion",
            "Criterion",
            criteria,
            help="The steady criterion tests every split, and chooses the bandwidth after the "
            "tree.",
        )
        chosen["pruning"] = fields.select(
            "pruning", "Pruning rule", {"min": "Lowest error", "1se": "Within one standard error"}
        )
        chosen["gate"] = fields.number(
            "gate",
            "Evidence needed to split",
            defaults.gate,
            1e-9,
            1.0,
            step=0.05,
            format="%g",
            help="The level of the test that each split must pass, adjusted for the search. 1 "
            "turns it off. Not under the paper's criterion.",
            **auto,
        )
        chosen["folds"] = fields.number("folds", "Cross-validation folds", defaults.folds, 2, 50)
        chosen["training_share"] = fields.number(
            "training_share",
            "Share of rows that grow the tree",
            defaults.training_share,
            0.1,
            0.9,
            step=0.05,
        )
    with fourth:
        chosen["min_rows"] = fields.number(
            "min_rows",
            "Fewest rows per side in a leaf",
            None,
            7,
            10**6,
            help="Inside the bandwidth, in each half. 20 by default; 50 under the paper's "
            "criterion.",
            **auto,
        )
        chosen["max_leaves"] = fields.number(
            "max_leaves",
            "Most leaves",
            None,
            1,
            256,
            help="32 by default; 15 under the paper's criterion.",
            **auto,
        )
        chosen["max_depth"] = fields.number(
            "max_depth", "Greatest depth", defaults.max_depth, 0, 30
        )
        chosen["min_first_stage_f"] = fields.number(
            "min_first_stage_f",
            "Fuzzy: first-stage F to split",
            defaults.min_first_stage_f,
            0.0,
            1e6,
            step=5.0,
            format="%g",
        )
        chosen["seed"] = fields.number(
            "seed",
            "Seed",
            defaults.seed,
            0,
            2**53 - 1,
            help="Decides which rows grow the tree and which estimate it.",
        )
    return chosen | {"n_jobs": fields.saved("n_jobs")}


def make_options(chosen: dict[str, Any]) -> rd.TreeOptions:
    typed = chosen.get("bandwidth")
    if typed not in (None, "optimize"):
        try:
            # A bare comma might be a decimal comma, so only one before a space separates.
            chosen = chosen | {
                "bandwidth": [float(each) for each in re.split(r"[,;]?\s+|;", str(typed))]
            }
        except ValueError:
            raise rd.RDExploreError(
                "Type the bandwidth as a number such as 0.2, or several separated by spaces; not "
                f"'{typed}'."
            ) from None
    return rd.TreeOptions(**chosen)
