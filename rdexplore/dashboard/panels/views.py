"""Pieces that several pages show."""

from typing import TYPE_CHECKING, Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import rdexplore as rd
from rdexplore.base.text import (
    estimate_and_interval,
    f_text,
    for_markdown,
    number,
    percent,
    shorten,
)
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.state.records import Result
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.validation.columns import date_text

if TYPE_CHECKING:
    from rdexplore.results.groups import Groups
    from rdexplore.results.tree_fit import TreeFit

_NO_TOOLBAR = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}


def chart(figure: go.Figure, alt: str, **settings: Any) -> None:
    settings = {"config": _NO_TOOLBAR, "key": alt} | settings
    st.plotly_chart(figure, alt=alt, **settings)


def start_tree(workspace: Workspace) -> None:
    workspace.start_fit("tree", "Fitting the tree", _fit_tree, workspace.options)


def _fit_tree(*arguments: Any) -> "TreeFit":
    fit = rd.fit_tree(*arguments)  # looked up on the worker, since the first use loads the engine
    fit.verdict()
    fit.denoising_gain()
    return fit


def needs_result(workspace: Workspace, purpose: str) -> None:
    """The empty state of a page that has nothing to show yet. Ends the page."""
    if "tree" in workspace.jobs:
        st.info(
            f"The tree is being fitted. This page will then show {purpose}.",
            icon=":material/hourglass_top:",
        )
        st.stop()
    st.info(f"Once a tree is fitted, this page shows {purpose}.", icon=":material/info:")
    with st.container(horizontal=True, vertical_alignment="center"):
        ready = workspace.design is not None and workspace.options is not None
        if (ready or workspace.dataset is None) and st.button(
            "Find the groups" if ready else "Try it on a sample", type="primary"
        ):
            if not ready:
                workspace.open_sample("schools")
            start_tree(workspace)
            st.rerun()
        st.page_link(shell.page("data"), label="Choose data and design")
    st.stop()


def needs_design(workspace: Workspace, why: str) -> None:
    """Ends the page unless the data and the design are chosen."""
    if workspace.design is None or workspace.options is None:
        st.info(f"{why} Choose those first.", icon=":material/info:")
        st.page_link(shell.page("data"), label="Choose data and design")
        st.stop()


def tree_result(workspace: Workspace, purpose: str) -> Result:
    """The visitor's tree, under a line that says what it is a tree of."""
    if "tree" not in workspace.results:
        needs_result(workspace, purpose)
    result = workspace.results["tree"]
    provenance(workspace, result, workspace.options, "tree" in workspace.jobs)
    if result.value.exploratory:
        st.warning(
            "This saved tree is exploratory, not the cross-validated one.",
            icon=":material/explore:",
        )
    return result


def chosen_result(fields: Fields, kinds: tuple[str, ...], purpose: str) -> Result:
    """One of the visitor's results of these kinds; a choice is offered if there are several."""
    workspace, names = (
        fields.workspace,
        {"tree": "Tree", "groups": "Your groups", "forest": "Forest"},
    )
    available = {kind: names[kind] for kind in kinds if kind in workspace.results}
    kind = next(iter(available), "tree")
    if len(available) > 1:
        kind = fields.select("which", "Result", available, width=240)
    if kind == "tree":
        return tree_result(workspace, purpose)
    result = workspace.results[kind]
    provenance(workspace, result, workspace.options_like(result), kind in workspace.jobs)
    return result


def provenance(workspace: Workspace, result: Result, options: Any, refitting: bool) -> None:
    from rdexplore.results.wording import design_text

    assert result.dataset is not None
    fit = result.value
    cost = fit.design.donut and workspace.remember("donut", result.key, fit.donut_cost)
    price = f" That multiplies the standard error by {cost:.2f}." if cost else ""
    st.caption(for_markdown(f"{result.dataset.file.title}. {design_text(fit.sample)}.{price}"))
    if not workspace.is_current(result, options):
        advice = "The new one is on its way." if refitting else "Fit again to bring it up to date."
        st.warning(
            f"The data or settings have changed since this result was fitted. {advice}",
            icon=":material/history:",
        )


def node_labels(fit: "Groups", nodes: list[int]) -> dict[int, str]:
    rules = fit.nodes()["rule"]
    return {
        node: f"{fit.node_name(node)}: {shorten(rules[node], 150)}" if node else fit.label(0)
        for node in nodes
    }


def node_selector(workspace: Workspace, fit: "TreeFit", **settings: Any) -> int:
    """The keyboard's way to pick a node; it shares its choice with the diagram."""
    labels = node_labels(fit, fit.node_order)

    def choose() -> None:
        workspace.node = st.session_state["node"]

    st.session_state["node"] = workspace.node if workspace.node in labels else 0
    return int(
        st.selectbox(
            "Group",
            list(labels),
            format_func=labels.__getitem__,
            key="node",
            on_change=choose,
            **settings,
        )
    )


def effect_card(row: pd.Series, confidence: float, label: str = "Effect") -> None:
    """One estimate with its interval, from a row of any table of effects."""
    from rdexplore.results.wording import untreated_label

    estimate, interval = estimate_and_interval(row)
    st.metric(
        label,
        estimate,
        help="Treated minus untreated at the cutoff, bias-corrected (τ̃).",
    )
    lines = [
        f"{percent(confidence)} interval: **{interval}**",
        f"Standard error: {number(row['se'], row['se'])}",
    ]
    if "percent" in row:
        lines.append(f"In percent: {row['percent']:+,.1f}%")
    if "untreated_mean" in row:
        mean = number(row["untreated_mean"], row["se"])
        lines.append(f"{untreated_label('first_stage' in row)}: {mean}")
    if "n_below" in row:
        lines.append(f"Rows: {row['n_below']:,.0f} below, {row['n_above']:,.0f} above")
    if "first_stage" in row:
        lines += [
            f"First stage: {number(row['first_stage'], row['first_stage_se'])} "
            f"({f_text(row['first_stage_f'])})",
            f"Reduced form: {number(row['reduced_form'], row['reduced_form_se'])}",
            f"Anderson-Rubin interval: {row['ar_set']}",
        ]
    st.markdown("  \n".join(lines))
    if row.get("weak_first_stage"):
        st.warning(
            "The first stage is weak here, so this estimate can mislead.", icon=":material/warning:"
        )


def leaf_table(fit: "Groups") -> None:
    """Numbers stay numbers, so that a click on a heading sorts them properly."""
    from rdexplore.results.wording import untreated_label

    level, leaves = percent(fit.options.confidence), fit.tidy()
    names = {
        "leaf": fit.nouns[0].capitalize(),
        "rule": "Who",
        "estimate": "Effect",
        "se": "SE",
        "ci_low": f"{level} from",
        "ci_high": "to",
        "p_value": "p",
    }
    names |= {"percent": "In percent"} if fit.design.transform else {}
    names["untreated_mean"] = untreated_label(fit.design.fuzzy)
    names |= {"share": "Share", "n_below": "Rows below", "n_above": "Rows above"}
    names |= (
        {"first_stage": "First stage", "first_stage_f": "F", "ar_set": "Anderson-Rubin"}
        if fit.design.fuzzy
        else {}
    )
    names |= {"bandwidth": "Bandwidth"} if leaves["bandwidth"].nunique() > 1 else {}
    smallest = leaves["se"][leaves["se"] > 0].min()
    example = number(smallest, smallest)
    effects = (
        "%.3g" if "e" in example or pd.isna(smallest) else f"%.{len(example.partition('.')[2])}f"
    )
    formats = dict.fromkeys(("estimate", "se", "ci_low", "ci_high", "untreated_mean"), effects)
    formats |= {
        "p_value": "%.2g",
        "share": "%.0f%%",
        "percent": "%+.1f%%",
        "first_stage": "%.2f",
        "first_stage_f": "%.0f",
    }
    config = {
        name: st.column_config.NumberColumn(label, format=formats[name])
        if name in formats
        else label
        for name, label in names.items()
    }
    rules = leaves["rule"] if fit.leaf_nodes != [0] else fit.label(0)
    table = leaves.assign(share=100 * leaves["share"], rule=rules)[list(names)]
    st.dataframe(table, column_config=config, hide_index=True, alt="The leaves and their effects")


def readable_profile(profile: pd.DataFrame) -> pd.DataFrame:
    """`describe_node` as text."""

    def text(value: float, kind: str) -> str:
        if pd.isna(value) or kind == "number":
            return number(value)
        return f"{value:.0%}" if kind == "share" else date_text(round(value))

    rows = [
        (row.feature, text(row.node, row.kind), text(row.everyone, row.kind))
        for row in profile.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Feature", "This group", "Everyone"])
