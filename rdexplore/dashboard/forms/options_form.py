"""The folded form with the method's options, grouped by what they are for."""

import re
from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import exact
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.choices import KERNELS

# Each criterion's own defaults. They are repeated here so that the form need not load the engine.
_CENTERED = {
    "pilot": "mse",
    "vce": "hc3",
    "cluster_vce": "cr1",
    "min_rows": 20,
    "max_leaves": 32,
    "gate": 0.1,
}
DEFAULTS: dict[str, dict[str, Any]] = {
    "steady": _CENTERED | {"cluster_vce": "cr3", "gate": 0.05},
    "centered": _CENTERED,
    "paper": _CENTERED | {"pilot": "ce", "vce": "hc1", "min_rows": 50, "max_leaves": 15, "gate": 1},
}
_USUAL = rd.TreeOptions()


def method_options(workspace: Workspace) -> dict[str, Any]:
    """The fields of TreeOptions, as typed."""
    fields, chosen = Fields(workspace), dict[str, Any]()
    estimate, bandwidth, search, honesty = st.columns(4)
    for column, title, part in (
        (search, "Finding the groups", _search),
        (estimate, "Each estimate", _estimate),
        (bandwidth, "The bandwidth", _bandwidths),
        (honesty, "Splitting the sample", _honesty),
    ):
        with column:
            st.markdown(f"**{title}**")
            chosen |= part(fields, chosen)
    return chosen | {"n_jobs": fields.saved("n_jobs")}


def _search(fields: Fields, _chosen: dict[str, Any]) -> dict[str, Any]:
    criteria = {"steady": "Steady (recommended)", "centered": "Centered", "paper": "The paper's"}
    criterion = fields.select(
        "criterion",
        "Criterion",
        criteria,
        help="The steady criterion tests every split, and chooses the bandwidth after the tree.",
    )
    usual = {name: str(value) for name, value in DEFAULTS[criterion].items()}
    return {
        "criterion": criterion,
        "gate": fields.number(
            "gate",
            "Evidence needed to split",
            None,
            1e-9,
            1.0,
            step=0.05,
            format="%g",
            placeholder=usual["gate"],
            help=(
                "The level of the test that each split must pass, adjusted for the search. 1 turns "
                "it off. Not under the paper's criterion."
            ),
        ),
        "min_rows": fields.number(
            "min_rows",
            "Fewest rows per side in a leaf",
            None,
            7,
            10**6,
            placeholder=usual["min_rows"],
            help="Inside the bandwidth, in each half.",
        ),
        "max_leaves": fields.number(
            "max_leaves", "Most leaves", None, 1, 256, placeholder=usual["max_leaves"]
        ),
        "max_depth": fields.number("max_depth", "Greatest depth", _USUAL.max_depth, 0, 30),
        "min_first_stage_f": fields.number(
            "min_first_stage_f",
            "Fuzzy: first-stage F to split",
            _USUAL.min_first_stage_f,
            0.0,
            1e6,
            step=5.0,
            format="%g",
        ),
    }


def _estimate(fields: Fields, chosen: dict[str, Any]) -> dict[str, Any]:
    estimators = {"local": "Local polynomial", "parametric": "Parametric, all rows"}
    orders: dict[Any, str] = {1: "1: linear", 0: "0: constant", 2: "2: quadratic", 3: "3: cubic"}
    orders["cv"] = "Cross-validate 1 to 3"
    if isinstance(fields.saved("order"), tuple):
        orders[fields.saved("order")] = f"Cross-validate {fields.saved('order')}"
    errors = {name: name.upper() for name in ("hc3", "hc2", "hc1", "hc0", "cr3", "cr2", "cr1")}
    usual = DEFAULTS[chosen["criterion"]]["cluster_vce" if fields.saved("cluster") else "vce"]
    return {
        "estimator": fields.select("estimator", "Estimator", estimators),
        "order": fields.select(
            "order",
            "Polynomial order",
            orders,
            help="The order q of the curve on each side. Bias correction uses q + 1.",
        ),
        "vce": fields.select(
            "vce",
            "Standard errors",
            errors | {"homoskedastic": "Homoskedastic (parametric)"},
            placeholder=errors[usual],
            help=(
                "Unless you choose, the overall effect keeps rdrobust's own: nearest-neighbour, or "
                "CR1 with clusters. With few clusters it takes CR3, and absorbed fixed effects "
                "take HC2."
            ),
        ),
        "confidence": fields.number(
            "confidence", "Confidence level", _USUAL.confidence, 0.5, 0.9999, step=0.01, format="%g"
        ),
        "denoise": fields.toggle("denoise", "Remove noise with the features"),
    }


def _bandwidths(fields: Fields, chosen: dict[str, Any]) -> dict[str, Any]:
    if chosen["estimator"] != "local":
        st.caption("The parametric estimator uses all rows.")
        return {}
    pilots = {"mse": "Mean squared error", "ce": "Coverage error"}
    return {
        "bandwidth": _bandwidth(fields),
        "pilot": fields.select(
            "pilot",
            "Pilot bandwidth",
            pilots,
            placeholder=pilots[DEFAULTS[chosen["criterion"]]["pilot"]],
            help="rdrobust's bandwidth for one common effect; the search starts from it.",
        )
        or fields.saved("usual pilot", _USUAL.pilot),
        "kernel": fields.select("kernel", "Kernel", {name: name.capitalize() for name in KERNELS}),
        "n_bandwidths": fields.number(
            "n_bandwidths", "Bandwidths in the grid", _USUAL.n_bandwidths, 1, 100
        ),
        "leaf_bandwidths": fields.toggle("leaf_bandwidths", "A bandwidth per leaf"),
    }


def _honesty(fields: Fields, _chosen: dict[str, Any]) -> dict[str, Any]:
    rules = {"min": "Lowest error", "1se": "Within one standard error"}
    return {
        "seed": fields.number(
            "seed",
            "Seed",
            _USUAL.seed,
            0,
            2**53 - 1,
            help="Decides which rows grow the tree and which estimate it.",
        ),
        "training_share": fields.number(
            "training_share",
            "Share of rows that grow the tree",
            _USUAL.training_share,
            0.1,
            0.9,
            step=0.05,
        ),
        "folds": fields.number("folds", "Cross-validation folds", _USUAL.folds, 2, 50),
        "pruning": fields.select("pruning", "Pruning rule", rules),
    }


def _bandwidth(fields: Fields) -> Any:
    saved = fields.saved("bandwidth", _USUAL.bandwidth)
    listed = saved if isinstance(saved, tuple) else (saved,) if isinstance(saved, float) else ()
    fields.workspace.choices.setdefault("search", "own" if listed else saved or "earlier")
    ways = {"auto": "Automatic", "optimize": "Optimise", "own": "My own"}
    if saved is None:  # a reopened analysis
        ways["earlier"] = "As in release 0.3.0"
    way = fields.select(
        "search",
        "Bandwidth",
        ways,
        help="How far from the cutoff rows still count (h). It is chosen together with the tree.",
    )
    if way != "own":
        return None if way == "earlier" else way
    return fields.text(
        "own bandwidths",
        "One bandwidth, or several to choose among",
        " ".join(map(exact, listed)),
        placeholder="0.1 0.2 0.4",
    )


def make_options(chosen: dict[str, Any]) -> rd.TreeOptions:
    typed = chosen.get("bandwidth")
    if typed not in (None, "auto", "optimize"):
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
