"""Pieces that several pages show."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import rdexplore as rd
from rdexplore.base.text import (
    capitalised,
    f_text,
    for_markdown,
    number,
    p_cell,
    percent,
    shorten,
)
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms import binding
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.state.study import Result, Setup, Study
from rdexplore.dashboard.state.trees import Trees
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.findings.notes import Note
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.results.tables.rows import EffectRow, Reported
from rdexplore.validation.columns import date_text
from rdexplore.wording import effects
from rdexplore.wording.names import NOT_TO_QUOTE, NOUNS, name_of
from rdexplore.wording.specification import design_text

if TYPE_CHECKING:
    from rdexplore.api.fit import Fit, GroupedFit
    from rdexplore.wording.paper_tables import PaperTable

_NO_TOOLBAR = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}
_TREES = {
    "tree": (
        "Honest tree",
        "Half of the rows find the groups and the other half measure them, so a seed has a say.",
    ),
    "scan_tree": (
        "Scan tree",
        "All rows find and measure the groups, and wider intervals allow for the search. No seed.",
    ),
}
RESULTS = {
    "tree": "Tree",
    "subgroups": "Subgroup table",
    "groups": "Crossed groups",
    "slopes": "Slopes",
    "forest": "Forest",
}
_CAME_LATE = (
    "The honest tree has arrived, and it gives the answer, so the exports follow it. You are still "
    "looking at the scan tree."
)


def chart(figure: go.Figure, alt: str, **settings: Any) -> None:
    settings = {"config": _NO_TOOLBAR, "key": alt} | settings
    st.plotly_chart(figure, alt=alt, **settings)


def panels(workspace: Workspace, result: Result, first_stage: bool) -> None:
    for layout in ("wide", "narrow"):
        draw = partial(rd.figures.leaf_panels, result.value, first_stage, layout == "narrow")
        figure = workspace.remember(f"{layout} {result.kind}", (result.key, first_stage), draw)
        chart(figure, f"Every {result.value.numbers.role}'s RD plot", key=f"{layout}-panels")


def table(frame: pd.DataFrame, alt: str, **settings: Any) -> None:
    st.dataframe(frame, hide_index=True, placeholder="", alt=alt, **settings)


def paper_tables(tables: Iterable["PaperTable"]) -> None:
    for each in tables:
        cells = [[", ".join(cell).replace(", (", " (") for cell in row] for row in each.rows]
        table(pd.DataFrame(cells, columns=each.header), each.title, height="content", row_height=28)
        st.caption(for_markdown(each.notes))


def needs_result(workspace: Workspace, purpose: str) -> NoReturn:
    """The empty state of a page that has nothing to show yet. Ends the page."""
    if workspace.is_fitting("tree"):
        st.info(
            f"The trees are being fitted. This page will then show {purpose}.",
            icon=":material/hourglass_top:",
        )
        st.stop()
    st.info(f"Once a tree is fitted, this page shows {purpose}.", icon=":material/info:")
    with st.container(horizontal=True, vertical_alignment="center"):
        ready = workspace.study is not None
        if (ready or workspace.dataset is None) and shell.study_button(
            "Find the groups" if ready else "Try it on a sample", type="primary"
        ):
            if not ready:
                visitor.tab().do(workspace.open_sample, "schools")
            workspace.start_trees()
            st.rerun()
        st.page_link(shell.page("data"), label="Choose data and design")
    st.stop()


def needs_study(workspace: Workspace, why: str) -> Study:
    """Ends the page unless the data and the design are chosen."""
    if workspace.study is None:
        st.info(f"{why} Choose those first.", icon=":material/info:")
        st.page_link(shell.page("data"), label="Choose data and design")
        st.stop()
    return workspace.study


def trees_result(workspace: Workspace, purpose: str) -> Trees:
    """The visitor's trees, under a line that says what they are of."""
    if (trees := workspace.trees) is None:
        needs_result(workspace, purpose)
    provenance(workspace, trees)
    if trees.value.tree and trees.value.tree.exploratory:
        st.warning(
            "This saved tree is exploratory, not the cross-validated one.",
            icon=":material/explore:",
        )
    return trees


def tree_switch(workspace: Workspace, trees: Trees) -> None:
    def switch(kind: str) -> None:
        now = workspace.trees
        if now and now.key == trees.key and now.has_choice:  # another tab may have changed them
            workspace.keep_fit(now.showing(kind))

    if not trees.has_choice:
        return
    kind = trees.shown.kind
    with st.container(horizontal=True, vertical_alignment="center"):
        bound = binding.Binding("tree on show", kind, switch, trees.key)
        bound.draw(
            st.segmented_control,
            "Tree on show",
            list(_TREES),
            default=kind,
            format_func=lambda each: _TREES[each][0],
            required=True,
            label_visibility="collapsed",
        )
        st.caption(_TREES[kind][1], width="stretch")
    picked = bound.value
    if trees.held:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(_CAME_LATE, icon=":material/update:")
            if st.button("Show the honest tree", type="primary"):
                switch(picked := "tree")
    if picked != kind:
        st.rerun()


def still_on_show(workspace: Workspace, drawn: Result) -> Trees:
    """For a part that is redrawn alone. If another tab has changed the tree, the page follows."""
    trees = workspace.trees
    if trees is None or trees.shown.key != drawn.key:
        st.rerun()
    return trees


def tree_result(workspace: Workspace, purpose: str) -> Result:
    """The tree on show, under the switch."""
    trees = trees_result(workspace, purpose)
    tree_switch(workspace, trees)
    return trees.shown


def honest_result(workspace: Workspace, purpose: str) -> Result:
    """For a page that only the honest tree has. Ends the page if there is none."""
    trees = trees_result(workspace, purpose)
    if trees.value.tree is None:
        why = f"There is no honest tree. {trees.value.reasons['tree']}"
        if trees.unfinished and workspace.is_fitting("tree"):
            why = "It is being grown."
        st.info(f"This page is about the honest tree. {for_markdown(why)}", icon=":material/info:")
        st.stop()
    return trees.part("tree")


def chosen_result(fields: Fields, kinds: tuple[str, ...], purpose: str) -> Result:
    """One of the visitor's results of these kinds; a choice is offered if there are several."""
    workspace = fields.workspace
    shown = workspace.on_show(kinds)
    kind = next(iter(shown), "tree")
    if len(shown) > 1:
        kind = fields.select("which", "Result", {each: RESULTS[each] for each in shown}, width=240)
    if kind == "tree":
        return tree_result(workspace, purpose)
    provenance(workspace, shown[kind])
    return shown[kind]


def provenance(workspace: Workspace, result: Result) -> None:
    """What the result is of; and a warning, if that is not the current study."""
    found = result.value.wording.found
    caption = f"{result.dataset.file.title}. {design_text(found.data)}."
    if found.donut_cost:
        caption += f" That multiplies the standard error by {found.donut_cost:.2f}."
    with st.container():
        if not result.belongs_to(workspace.study):
            _mark_as_earlier(workspace, result)
        st.caption(for_markdown(caption))


def _mark_as_earlier(workspace: Workspace, result: Result) -> None:
    same_file = workspace.dataset and workspace.dataset.file.digest == result.dataset.file.digest
    of = "this file with other settings" if same_file else shorten(result.dataset.file.title, 60)
    coming = workspace.is_fitting(result.kind)
    now = "the new result is on its way" if coming else "has no such result of its own yet"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(
            f"**This is an earlier result**, of {for_markdown(of)}. The study has changed "
            f"since, and {now}.",
            icon=":material/history:",
        )
        can_fit = workspace.study and result.kind == "tree" and not coming
        if can_fit and shell.study_button("Fit the current study", type="primary"):
            workspace.start_trees()
            st.rerun()
        offer_to_go_back(workspace, result.study)


def offer_to_go_back(workspace: Workspace, study: Study) -> None:
    if shell.study_button("Go back to it", icon=":material/undo:"):
        visitor.tab().do(workspace.go_back, Setup.of(study))
        st.rerun()


def asked_otherwise(button: str) -> None:
    st.warning(
        f"The choices above have changed since this result. Press *{button}* to follow them.",
        icon=":material/history:",
    )


def node_labels(fit: "Fit[Any]", nodes: list[int]) -> dict[int, str]:
    subjects = {node: fit.numbers.subject(node) for node in nodes}
    return {
        node: f"{name_of(each)}: {shorten(shown_rule(each.rule), 150)}"
        if each.role in NOUNS
        else name_of(each)
        for node, each in subjects.items()
    }


def node_selector(workspace: Workspace, result: Result, **settings: Any) -> int:
    """The keyboard's way to pick a node; it shares its choice with the diagram."""
    labels = node_labels(result.value, result.value.numbers.node_order)
    node = workspace.node if workspace.node in labels else 0
    pick = partial(workspace.pick, result.key)
    return int(binding.select("node", "Group", labels, node, pick, result.key, **settings))


def overall_row(fit: Any) -> pd.Series | None:
    return fit.overall_effect().row() if fit.findings.overall else None


def effect_card(row: EffectRow, label: str = "Effect", notes: Sequence[Note] = ()) -> None:
    lines = [f"In percent: {effects.percent_change(row.percent[0])}"] if row.percent else []
    lines += [
        f"{effects.untreated_label(row.stages is not None)}: {effects.untreated_mean(row)}",
        f"Rows: {row.rows[0]:,} below, {row.rows[1]:,} above",
    ]
    if (stages := row.stages) is not None:
        first, reduced = stages.first_stage, stages.reduced_form
        lines += [
            f"Anderson-Rubin interval: {anderson_rubin_text(row)}",
            f"First stage: {number(first.value, first.se)} ({f_text(stages.strength)})",
            f"Reduced form: {number(reduced.value, reduced.se)}",
        ]
    noted = any(each.code in ("weak first stage", "bending treatment") for each in notes)
    _card(label, row.effect, row.confidence, lines, row.weak and not noted)
    if row.subject.pooled:
        st.caption(f"{capitalised(NOT_TO_QUOTE)}.")
    shell.show_notes(notes)


def prediction_card(row: pd.Series, confidence: float) -> None:
    """From a row of a forest's `predict`."""
    effect = Reported(row["estimate"], row["se"], row["ci_low"], row["ci_high"], math.nan)
    lines = [f"In percent: {effects.percent_change(row['percent'])}"] if "percent" in row else []
    _card("Predicted effect", effect, confidence, lines, bool(row.get("weak_first_stage")))


def _card(label: str, effect: Reported, confidence: float, more: list[str], weak: bool) -> None:
    st.metric(label, effects.size(effect), help="Treated minus untreated, at the cutoff.")
    lines = [
        f"{percent(confidence)} interval: **{effects.interval(effect)}**",
        f"Standard error: {number(effect.se, effect.se)}",
    ]
    st.markdown("  \n".join(lines + more))
    if weak:
        st.warning(
            "The first stage is weak here, so this estimate can mislead.", icon=":material/warning:"
        )


def leaf_table(fit: "GroupedFit", simultaneous: bool = False) -> None:
    """Numbers stay numbers, so that a click on a heading sorts them properly."""
    level, leaves = percent(fit.options.confidence), fit.tidy()
    low, high = ("simultaneous_low", "simultaneous_high") if simultaneous else ("ci_low", "ci_high")
    names = {
        "leaf": fit.numbers.role.capitalize(),
        "rule": "Who",
        "estimate": "Effect",
        "se": "SE",
        low: f"{level} for all, from" if simultaneous else f"{level} from",
        high: "to",
    }
    names |= {} if simultaneous else {"p_value": "p"}  # it is of one group alone
    names |= {"percent": "In percent"} if fit.design.transform else {}
    names["untreated_mean"] = effects.untreated_label(fit.design.fuzzy)
    names |= {"share": "Share", "n_below": "Rows below", "n_above": "Rows above"}
    names |= (
        {"first_stage": "First stage", "first_stage_f": "F", "ar_set": "Anderson-Rubin"}
        if fit.design.fuzzy
        else {}
    )
    names |= {"bandwidth": "Bandwidth"} if leaves["bandwidth"].nunique() > 1 else {}
    names |= {"caution": "Caution"} if (leaves["caution"] != "").any() else {}
    smallest = leaves["se"][leaves["se"] > 0].min()
    example = number(smallest, smallest)
    digits = (
        "%.3g" if "e" in example or pd.isna(smallest) else f"%,.{len(example.partition('.')[2])}f"
    )
    formats = dict.fromkeys(("estimate", "se", low, high, "untreated_mean"), digits)
    formats |= {
        "bandwidth": "%.4g",
        "share": "%.0f%%",
        "percent": "%+.1f%%",
        "first_stage": "%.2f",
        "first_stage_f": "%,.0f",
        "n_below": "%,d",
        "n_above": "%,d",
    }
    config = {
        name: st.column_config.NumberColumn(label, format=formats[name])
        if name in formats
        else label
        for name, label in names.items()
    }
    rules = [
        name_of(row.subject) if row.subject.whole else shown_rule(row.subject.rule)
        for row in fit.numbers.group_rows
    ]
    shown = leaves.assign(
        share=100 * leaves["share"], rule=rules, p_value=leaves["p_value"].map(p_cell)
    )
    table(shown[list(names)], "The leaves and their effects", column_config=config)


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
