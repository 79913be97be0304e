"""What any groups show, a tree's leaves or the user's own."""

from typing import TYPE_CHECKING

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import number, p_text
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.records import Result
from rdexplore.engine.estimation.inference import rejects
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
    views.leaf_table(fit)


def compare_two(fields: Fields, result: Result) -> None:
    fit = result.value
    noun, known = fit.numbers.role, fit.tidy().dropna(subset="estimate")
    names = {row.leaf: f"{noun.capitalize()} {row.leaf}: {row.rule}" for row in known.itertuples()}
    if len(names) < 2:
        return
    left, right = st.columns(2)
    with left:
        first = fields.select("first", f"This {noun}", names)
    with right:
        others = {leaf: name for leaf, name in names.items() if leaf != first}
        second = fields.select("second", f"Minus this {noun}", others)
    contrasts = fields.workspace.remember(f"{result.kind} contrasts", result.key, fit.contrasts)
    gap = contrasts.set_index(["leaf_a", "leaf_b"]).loc[min(first, second), max(first, second)]
    sign = 1 if first < second else -1
    low, high = (number(end, gap["se"]) for end in sorted(sign * gap[["ci_low", "ci_high"]]))
    differ = rejects(gap["p_adjusted"], fit.options.confidence)
    st.markdown(
        f"{noun.capitalize()} {first} minus {noun} {second} is "
        f"**{number(sign * gap['estimate'], gap['se'])}** (interval {low} to {high}). They "
        f"{'differ' if differ else 'do not clearly differ'}: {p_text(gap['p_adjusted'])}, allowing "
        "for every pair you could compare."
    )
