"""The result page without groups: the RD plot, what the search saw, and a feature's two groups."""

from functools import partial
from typing import TYPE_CHECKING, Any

import plotly.graph_objects as go
import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.trees import Trees
from rdexplore.results.scan import Scanned, ScannedFeature

if TYPE_CHECKING:
    from rdexplore.api.scan_tree import ScanTreeFit

_FEATURE = "feature on show"
_KEY = (
    "Each line is a feature's strongest comparison, and allows for the search. For that group, "
    "differences along the line are still open, and those beyond it are ruled out. Click one for "
    "its two groups."
)
_NOT_CONFIRMED = (
    "**Not confirmed.** This is the strongest of many comparisons, so the gap between the two "
    "jumps could well be chance."
)


def show(fields: Fields, trees: Trees) -> None:
    fit = trees.shown.value
    scan_tree = trees.value.scan_tree
    root = scan_tree and scan_tree.findings.own.root
    if not (root and root.tested):
        _overall_plot(fit)
        _link_to_own_groups()
        return
    plot, search = st.columns([1, 1.15], gap="medium")
    with plot:
        _overall_plot(fit)
    with search:
        _what_the_search_saw(fields, scan_tree, root)
    features = {feature.name: feature for feature in root.tested}
    with st.container(horizontal=True, vertical_alignment="center"):
        name = fields.select(
            _FEATURE,
            "See the two groups of",
            {name: fit.labels.of(name) for name in features},
            nothing="See a feature's two groups",
            label_visibility="collapsed",
            width=280,
        )
        _link_to_own_groups()
    if name:
        # On a projector or a phone, anything beneath the chart would appear out of sight.
        title = f"The two groups of {for_markdown(fit.labels.of(name))}"
        dialog = st.dialog(title, width="large", on_dismiss=partial(_choose, fields, None))
        dialog(_two_groups)(fields, trees, features[name])


def _choose(fields: Fields, feature: str | None) -> None:
    fields.workspace.choices[fields.prefix + _FEATURE] = feature


def _overall_plot(fit: Any) -> None:
    if fit.findings.overall:
        views.chart(rd.figures.overall_plot(fit.overall_effect()), "The RD plot of all rows")


def _link_to_own_groups() -> None:
    st.page_link(shell.page("groups"), label="Compare your own groups", icon=":material/group:")


def _what_the_search_saw(fields: Fields, fit: "ScanTreeFit", root: Scanned) -> None:
    from rdexplore.api.all_rows import as_scan

    # With another key, the feature that was last clicked can be clicked again.
    key = f"search {fields.saved(_FEATURE)}"

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"]:
            _choose(fields, root.features[point["y"]].name)

    figure = rd.figures.scan_plot(as_scan(root, fit.labels), _size_to_compare_with(fit, root))
    _make_lines_clickable(figure, root)
    views.chart(
        figure,
        "Each feature's strongest comparison",
        key=key,
        config={"displayModeBar": False},
        on_select=clicked,
        selection_mode="points",
    )
    st.caption(_KEY)


def _size_to_compare_with(fit: "ScanTreeFit", root: Scanned) -> float | None:
    """It is the overall effect of whatever was compared, unless that is unreliable."""
    if fit.findings.overall is None:
        return None
    row = fit.findings.overall.row
    if root.of_eligibility and row.stages:
        return row.stages.reduced_form.value
    return None if row.weak else row.effect.estimate


def _make_lines_clickable(figure: go.Figure, root: Scanned) -> None:
    """Plotly takes no click on a whisker, so an unseen bar lies along each."""
    drawn = root.features[: len(figure.layout.yaxis.tickvals)]
    lines = {place: own.strongest for place, own in enumerate(drawn) if own.strongest}
    figure.add_bar(
        orientation="h",
        y=list(lines),
        base=[line.ci_low for line in lines.values()],
        x=[line.ci_high - line.ci_low for line in lines.values()],
        marker={"color": "rgba(0,0,0,0)", "line": {"width": 0}},
        hovertemplate="Click for the two groups<extra></extra>",
        showlegend=False,
    )
    figure.update_traces(unselected_marker_opacity=1)
    figure.update_layout(dragmode=False, height=max(figure.layout.height, 300))


def _two_groups(fields: Fields, trees: Trees, feature: ScannedFeature) -> None:
    workspace = fields.workspace
    fit = trees.value.scan_tree
    of = trees.part("scan_tree").request, fit.design, feature.name, *fit.findings.other_outcomes
    try:
        split = workspace.remember("two groups", of, lambda: fit.split(0, feature.name))
    except rd.RDExploreError as error:
        shell.show_error(error)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if feature.differs:
            st.info("The scan tree confirms this difference.", icon=":material/info:")
        else:
            st.warning(_NOT_CONFIRMED, icon=":material/casino:")
        if st.button("Make this split by hand", icon=":material/call_split:"):
            _choose(fields, None)
            if workspace.trees is trees:  # another tab may have changed them
                workspace.keep_fit(trees.changed(split))
            st.rerun()
    for layout in ("wide", "narrow"):
        figure = rd.figures.leaf_panels(split, narrow=layout == "narrow")
        views.chart(figure, "The two groups' RD plots", key=f"{layout}-panels")
    st.caption(for_markdown(_effects(split)))
    shell.show_notes(
        [note for note in split.wording.notes() if note.subject and not note.subject.whole],
        fit.labels,
    )


def _effects(split: "ScanTreeFit") -> str:
    from rdexplore.wording.effects import effect_text
    from rdexplore.wording.names import name_of

    rows = split.numbers.group_rows
    effects = (f"{name_of(row.subject, split.labels)}: {effect_text(row)}." for row in rows)
    return " ".join([*effects, "The intervals allow for the choice."])
