"""The folded form with the method's options, grouped by what they are for."""

from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard.forms.fields import DesignFields
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.specification.choices import KERNELS
from rdexplore.specification.procedure import DATA_DRIVEN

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


def show(workspace: Workspace) -> None:
    fields = DesignFields(workspace)
    estimate, bandwidth, search, honesty = st.columns(4)
    for column, title, part in (
        (search, "Finding the groups", _search),
        (estimate, "Each estimate", _estimate),
        (bandwidth, "The bandwidth", _bandwidths),
        (honesty, "Splitting the sample", _honesty),
    ):
        with column:
            st.markdown(f"**{title}**")
            part(fields)


def _typed(fields: DesignFields, name: str, label: str, **settings: Any) -> None:
    """An empty box shows the default that it stands for."""
    usual = DEFAULTS[fields.saved("criterion")].get(name, getattr(_USUAL, name))
    fields.text(name, label, placeholder=fields.workspace.notation.text(usual), **settings)


def _search(fields: DesignFields) -> None:
    criteria = {"steady": "Steady (recommended)", "centered": "Centered", "paper": "The paper's"}
    fields.select(
        "criterion",
        "Criterion",
        criteria,
        help="The steady criterion tests every split, and chooses the bandwidth after the tree.",
    )
    _typed(
        fields,
        "gate",
        "Evidence needed to split",
        help="The level of the test that each split must pass, adjusted for the search. 1 turns it "
        "off. Not under the paper's criterion.",
    )
    _typed(
        fields,
        "min_rows",
        "Fewest rows per side in a leaf",
        help="Inside the bandwidth, in each half.",
    )
    _typed(fields, "max_leaves", "Most leaves")
    fields.stepper("max_depth", "Greatest depth", _USUAL.max_depth, 0, 30)
    _typed(fields, "min_first_stage_f", "Fuzzy: first-stage F to split")


def _estimate(fields: DesignFields) -> None:
    estimators = {"local": "Local polynomial", "parametric": "Parametric, all rows"}
    orders: dict[Any, str] = {1: "1: linear", 0: "0: constant", 2: "2: quadratic", 3: "3: cubic"}
    orders["cv"] = "Cross-validate 1 to 3"
    if isinstance(fields.saved("order"), tuple):
        orders[fields.saved("order")] = f"Cross-validate {fields.saved('order')}"
    errors = {name: name.upper() for name in ("hc3", "hc2", "hc1", "hc0", "cr3", "cr2", "cr1")}
    usual = DEFAULTS[fields.saved("criterion")]["cluster_vce" if fields.saved("cluster") else "vce"]
    fields.select("estimator", "Estimator", estimators)
    fields.select(
        "order",
        "Polynomial order",
        orders,
        help="The order q of the curve on each side. Bias correction uses q + 1.",
    )
    fields.select("kernel", "Kernel", {name: name.capitalize() for name in KERNELS})
    fields.select(
        "vce",
        "Standard errors",
        errors | {"homoskedastic": "Homoskedastic (parametric)"},
        f"Automatic ({errors[usual]})",
        help="Unless you choose, the overall effect keeps rdrobust's own: nearest-neighbour, or "
        "CR1 with clusters. With few clusters it takes CR3, and absorbed fixed effects take HC2.",
    )
    _typed(fields, "confidence", "Confidence level")
    fields.toggle(
        "denoise", "Remove noise", help="Take out what the features predict of the outcome."
    )


def _bandwidths(fields: DesignFields) -> None:
    if fields.saved("estimator") != "local":
        st.caption("The parametric estimator uses all rows.")
        return
    ways = {DATA_DRIVEN: "Automatic", "optimize": "Optimise", "own": "My own"}
    pilots = {"mse": "Mean squared error", "ce": "Coverage error"}
    pilots = {
        "auto": f"Automatic ({DEFAULTS[fields.saved('criterion')]['pilot'].upper()})"
    } | pilots
    for name, offered, release in (("bandwidth", ways, "0.3.0"), ("pilot", pilots, "0.2.0")):
        if fields.saved(name) == "earlier":  # a reopened analysis
            offered["earlier"] = f"As in release {release}"
    if fields.saved("bandwidth") == "auto":
        ways["auto"] = "As in release 0.4.0"
    way = fields.select(
        "bandwidth",
        "Bandwidth",
        ways,
        help="How far from the cutoff rows still count (h). It is chosen together with the tree.",
    )
    if way == "own":
        example = fields.workspace.notation.list_text([0.1, 0.2, 0.4])
        fields.text(
            "own bandwidths", "One bandwidth, or several to choose among", placeholder=example
        )
    fields.select(
        "pilot",
        "Pilot bandwidth",
        pilots,
        help="rdrobust's bandwidth for one common effect; the search starts from it.",
    )
    fields.stepper("n_bandwidths", "Bandwidths in the grid", _USUAL.n_bandwidths, 1, 100)
    fields.toggle("leaf_bandwidths", "A bandwidth per leaf")


def _honesty(fields: DesignFields) -> None:
    fields.stepper(
        "seed",
        "Seed",
        _USUAL.seed,
        0,
        2**53 - 1,
        help="Decides which rows grow the tree and which estimate it.",
    )
    _typed(fields, "training_share", "Share of rows that grow the tree")
    fields.stepper("folds", "Cross-validation folds", _USUAL.folds, 2, 50)
    rules = {"min": "Lowest error", "1se": "Within one standard error"}
    fields.select("pruning", "Pruning rule", rules)
