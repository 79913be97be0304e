"""Growing the scan tree by hand: a node's candidate splits, and split, prune, undo and reset."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown, listed
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.trees import Trees
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.results.naming.conditions import shown_rule

if TYPE_CHECKING:
    from rdexplore.api.all_rows import Scan
    from rdexplore.api.scan_tree import ScanTreeFit

_ROWS_SHOWN = 5
_ROW_PIXELS = 35


def show(workspace: Workspace, trees: Trees, node: int) -> None:
    from rdexplore.wording.scan import TWO_STEPS_KEY
    from rdexplore.wording.tables import readable_scan

    fit = trees.value.scan_tree
    fields = Fields(workspace, "tree ")
    if not fit.design.features or fit.numbers.grown_for:
        return
    box = fields.fold("by hand", "Explore by hand: candidate splits, split and prune", "edit")
    if not box.open:
        return
    if trees.shown.request.name == "tree" and trees.has_choice:
        with box, st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("Splits by hand are made in the scan tree, whose intervals allow for them.")
            if st.button("Show the scan tree", type="primary"):
                workspace.keep_fit(trees.showing("scan_tree"))
                st.rerun()
        return
    scan = fit.candidates(node)
    who = shown_rule(fit.numbers.subject(node).rule, fit.labels)
    with box:
        st.markdown(f"Candidate splits of **{for_markdown(who)}**", help=TWO_STEPS_KEY)
        rows = readable_scan(scan.numbers, fit.labels)
        height = _ROW_PIXELS * (min(len(rows), _ROWS_SHOWN) + 1) + 3
        widths = {"Strongest split": st.column_config.Column(width=230)}
        views.table(rows, "The group's candidate splits", height=height, column_config=widths)
        feature = _controls(workspace, trees, node, scan)
        cuts = st.container()
        if fit.n_leaves > 1:
            widening, cuts = cuts.columns(2, gap="medium")
            with widening:
                _widening(fit)
        with cuts:
            if len(scan.cuts(feature)) > 1:
                views.chart(rd.figures.scan_cuts_plot(scan, feature), "The difference at every cut")


def _controls(workspace: Workspace, trees: Trees, node: int, scan: "Scan") -> str:
    """Return the chosen feature."""
    fit = trees.value.scan_tree
    tree_key = hash(trees.part("scan_tree").request)
    place = f"{tree_key} {node}"
    is_inner = node not in fit.numbers.leaf_nodes
    is_changed = fit.numbers.changed_by_hand
    names = [scanned.name for scanned in scan.numbers.features]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        feature = st.selectbox(
            "Split on", names, format_func=fit.labels.of, key=f"split on {place}", width=210
        )
        cut = _cut(trees, feature, f"cut {place} {feature}")
        changes: dict[str, tuple[str, bool, Callable[[], Trees]]] = {
            "Split": ("call_split", True, lambda: trees.changed(fit.split(node, feature, cut()))),
            "Prune": ("content_cut", is_inner, lambda: trees.changed(fit.prune(node))),
            "Undo": ("undo", bool(trees.earlier), trees.undone),
            "Reset": ("restart_alt", is_changed, lambda: trees.changed(fit.as_grown())),
        }
        pressed = [
            label
            for label, (icon, possible, _) in changes.items()
            if st.button(
                label,
                key=f"{label} {tree_key}",  # a press meant for an older tree is dropped
                icon=f":material/{icon}:",
                disabled=not possible,
                type="primary" if label == "Split" else "secondary",
            )
        ]
    for label in pressed:
        try:
            changed = changes[label][2]()
            workspace.keep_fit(changed)
            workspace.pick(changed.shown.request, node if label in ("Split", "Prune") else 0)
        except rd.RDExploreError as error:
            shell.show_error(error)
        else:
            st.rerun()
    return str(feature)


def _cut(trees: Trees, name: str, key: str) -> Callable[[], Any]:
    """What reads the cut once it is wanted. None stands for the strongest."""
    feature = trees.value.scan_tree.numbers.sample.feature_named(name)[0]
    table = trees.dataset.table
    settings: dict[str, Any] = {"key": key, "placeholder": "The strongest", "width": 210}
    if feature.kind == "category":
        levels = st.multiselect("These against the rest", feature.levels, **settings)
        return lambda: levels or None
    typed = "" if feature.kind == "boolean" else st.text_input("Cut at", **settings).strip()
    what = f"The cut of '{name}'"
    return lambda: table.notation.point(typed, what, table.data[name]) if typed else None


def _widening(fit: "ScanTreeFit") -> None:
    views.chart(rd.figures.price_plot(fit), "Naive and widened intervals")
    rows = fit.numbers.eligibility_rows or fit.numbers.node_rows
    factors = sorted(rows[node].widening for node in fit.numbers.leaf_nodes)
    span = listed(dict.fromkeys(f"{factor:.1f}" for factor in (factors[0], factors[-1])), "to")
    cost = f"Allowing for the choice of splits makes these intervals {span} times as wide."
    if span == "1.0":
        cost = "These splits are so clear that the intervals are hardly widened."
    st.caption(f"{cost} Only the widened intervals are reported, whatever you pick.")
