"""What any groups show, a tree's leaves or crossed groups."""

import math
from typing import TYPE_CHECKING

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import p_text
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.study import Result
from rdexplore.engine.estimation.inference import rejects
from rdexplore.wording import effects
from rdexplore.wording.names import NOUNS
from rdexplore.wording.paper_tables import stages_table

if TYPE_CHECKING:
    from rdexplore.api.fit import GroupedFit


def side_by_side(fields: Fields, fit: "GroupedFit") -> None:
    together = fields.toggle(
        "simultaneous",
        f"Intervals that hold for all {NOUNS[fit.numbers.role][1]} at once",
        help="Wider (Šidák) intervals. Use them if you will single out the most striking one.",
    )
    views.chart(
        rd.figures.forest_plot(fit, together), f"Each {fit.numbers.role}'s effect and interval"
    )
    views.leaf_table(fit, together)


def compare_two(fields: Fields, result: Result) -> None:
    fit = result.value
    noun, pairs = fit.numbers.role, fit.numbers.pairs
    names = {
        place: f"{noun.capitalize()} {each.second} minus {noun} {each.first}"
        for place, each in enumerate(pairs)
        if not math.isnan(each.adjusted.estimate)
    }
    if not names:
        return
    place = fields.select("pair", "Compare", names, width=300) if len(names) > 1 else min(names)
    gap = pairs[place].adjusted
    differ = "differ" if rejects(gap.p_value, fit.options.confidence) else "do not clearly differ"
    allowing = ", allowing for the other comparisons" if len(names) > 1 else ""
    st.markdown(
        f"{names[place]} is **{effects.size(gap)}** (interval {effects.interval(gap)}, "
        f"{p_text(gap.p_value)}{allowing}), so they {differ}."
    )


def crossed(fields: Fields, result: Result) -> None:
    side_by_side(fields, result.value)
    compare_two(fields, result)
    first_stage = result.value.design.fuzzy and fields.toggle(
        "first stage", "Show the first stages"
    )
    views.panels(fields.workspace, result, first_stage)


def subgroups(fields: Fields, result: Result) -> None:
    fit = result.value
    views.paper_tables(fit.wording.effect_tables())
    views.chart(rd.figures.subgroup_plot(fit), "Each subgroup's effect and interval")
    if fit.design.fuzzy:
        views.paper_tables([stages_table(fit.findings)])
    node = fields.select("node", "RD plot of", views.node_labels(fit, fit.numbers.leaf_nodes))
    views.chart(rd.figures.rd_plot(fit, node), "The subgroup's RD plot")


def slopes(fields: Fields, result: Result) -> None:
    fit, columns = result.value, list(result.value.numbers.columns)
    views.paper_tables(fit.wording.effect_tables()[:1])
    column = fields.select("along", "Along", columns, width=300) if columns[1:] else columns[0]
    views.chart(rd.figures.slope_plot(fit, column), "The fitted line, over groups' own effects")
    st.caption("If a line fits, the groups' own effects scatter around it.")
