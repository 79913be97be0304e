"""The effect along one feature or two, from the tree and the forest together."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import effect_views, on_show, views

workspace = shell.open_page("features")
shown = workspace.on_show(["tree", "forest"])
if list(shown) == ["forest"]:
    lead = shown["forest"]
    results = {}
    on_show.provenance(workspace, lead)
else:
    lead = on_show.tree_result(workspace, "how the effect changes along each feature")
    results = {"Tree": lead}
if "forest" in shown:
    results["Forest"] = shown["forest"]
fit = lead.value
fields = Fields(workspace, "along ")
fits = {name: result.value for name, result in results.items()}
key = tuple(result.request for result in results.values())
if not fit.design.features:
    st.info("This fit has no features to follow the effect along.")
    st.stop()

used = (fit.nodes() if "Tree" in fits else fit.feature_importance())["feature"]
names = [name for name in dict.fromkeys([*used, *fit.design.features]) if name]
titles = {name: fit.labels.of(name) for name in names}
first = fields.select("first", "Feature", titles)
curves = workspace.remember(
    "along",
    (key, first),
    lambda: {
        name: rd.effect_along(own_fit, first, 10, within=fit.bandwidth)
        for name, own_fit in fits.items()
    },
)
overall = effect_views.overall_row(fit)
sample = fit.numbers.sample
views.chart(
    rd.figures.effect_along_plot(curves, fit.labels.of(first), sample.outcome_title, overall),
    "The effect along the feature",
)
st.caption(
    "Filled points average the fitted effect over the group's rows near the cutoff. They borrow "
    "from other rows, so their intervals are not the group's own; the open ones are, where it has "
    "enough rows. A slope can come from another feature that goes with this one."
)
if list(fits) == ["Tree"] and lead.study.design.after is None:
    st.page_link(
        shell.page("forest"), label="Grow a forest on this design to see it beside the tree"
    )

if len(names) > 1:
    st.subheader("Two features together", anchor=False)
    left, right = st.columns(2)
    with left:
        second = fields.select(
            "second", "Second feature", {name: titles[name] for name in names if name != first}
        )
    with right:
        source = fields.select("source", "From", list(fits)[::-1])
    surface = workspace.remember(
        "surface",
        (key, first, second, source),
        lambda: rd.effect_surface(fits[source], first, second),
    )
    views.chart(
        rd.figures.effect_heatmap(surface, fit.labels.of(first), fit.labels.of(second)),
        "The effect along two features",
    )
    if (surface["rows"] < ROWS_FOR_AN_EFFECT).any():
        st.caption(
            f"A grey cell has under {ROWS_FOR_AN_EFFECT} rows near the cutoff, so its value comes "
            "almost wholly from other rows."
        )
