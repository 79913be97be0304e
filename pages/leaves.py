"""The RD plot behind each estimate, and who is in each leaf."""

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import effect_views, on_show, views
from rdexplore.wording.names import jump_name

workspace = shell.open_page("leaves")
result = on_show.tree_result(workspace, "each group's RD plot, and who is in it")
fit = result.value


@shell.fragment  # choosing a group leaves the panels below alone
def one_group() -> None:
    on_show.still_on_show(workspace, result)
    node = views.node_selector(workspace, result)
    plot, detail = st.columns([3, 1.1], gap="medium")
    with plot:
        views.chart(rd.figures.rd_plot(fit, node), "The group's RD plot")
        rows = "the estimation half" if fit.numbers.is_split else "all rows"
        gap = (
            "the reduced form, which the first stage scales up to the effect"
            if fit.design.fuzzy
            else "the effect"
        )
        if uncorrected := fit.numbers.draws_uncorrected(node):
            gap += ", before bias correction"
        shown = "gap" if fit.design.after is None else "change in the gap"
        st.caption(
            f"Dots are means of {rows}, with 95% intervals that ignore any clusters. The {shown} "
            f"between the curves is {gap}.",
            help=None
            if uncorrected
            else "With bias correction the curves are one order above the one you chose, since "
            "that fit's jump is the corrected estimate.",
        )
        if fit.design.fuzzy:
            st.subheader(f"First stage: the {jump_name(fit.design)} in take-up", anchor=False)
            views.chart(rd.figures.rd_plot(fit, node, first_stage=True), "The group's first stage")
    with detail:
        row = fit.numbers.node_rows[node]
        notes = [note for note in fit.findings.notes if note.subject == row.subject]
        effect_views.effect_card(row, fit.labels, notes=notes)

    if node:
        st.subheader("Who is in this group", anchor=False)
        st.caption("Rows near the cutoff, compared with everyone near it.")
        profile = rd.describe_node(fit, node)
        bars, table = st.columns(2)
        with bars:
            views.chart(rd.figures.profile_plot(profile), "How the group differs from everyone")
        with table:
            views.table(
                effect_views.readable_profile(profile), "Feature means in the group and overall"
            )


one_group()

if fit.n_leaves > 1:
    st.subheader("All leaves on the same axes", anchor=False)
    first_stage = fit.design.fuzzy and Fields(workspace, "leaves ").toggle(
        "first stage", "Show the first stages"
    )
    views.panels(workspace, result, first_stage)
