"""What any groups show, a tree's leaves or crossed groups."""

import math
from typing import TYPE_CHECKING

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import p_text
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import effect_views, views
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.wording import effects
from rdexplore.wording.names import NOUNS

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
    effect_views.leaf_table(fit, together)


def compare_two(fields: Fields, result: StudyResult) -> None:
    fit = result.value
    noun = fit.numbers.role
    pairs = fit.numbers.pairs
    names = {
        place: f"{noun.capitalize()} {pair.second} minus {noun} {pair.first}"
        for place, pair in enumerate(pairs)
        if not math.isnan(pair.adjusted.estimate)
    }
    if not names:
        return
    place = fields.select("pair", "Compare", names, width=300) if len(names) > 1 else min(names)
    gap = pairs[place].adjusted
    differ = "differ" if fit.numbers.differ(pairs[place]) else "do not clearly differ"
    allowing = ", allowing for the other comparisons" if len(names) > 1 else ""
    st.markdown(
        f"{names[place]} is **{effects.size(gap)}** (interval {effects.interval(gap)}, "
        f"{p_text(gap.p_value)}{allowing}), so they {differ}."
    )
