"""The effect along one feature or two, from the tree and the forest together."""

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import shell, views
from rdexplore.dashboard.fields import Fields

workspace = shell.open_page("features")
forest = workspace.results.get("forest")
if forest is None or "tree" in workspace.results:
    lead = views.tree_result(workspace, "how the effect changes along each feature")
    results = {"Tree": lead}
else:
    lead, results = forest, {}
    views.provenance(workspace, lead, lead.value.options, "forest" in workspace.jobs)
fit, fields = lead.value, Fields(workspace, "along ")
if forest is not None and forest.is_of(lead.dataset, fit.design):
    results["Forest"] = forest
fits = {name: each.value for name, each in results.items()}
key = tuple(each.key for each in results.values())
if not fit.design.features:
    st.info("This fit has no features to follow the effect along.")
    st.stop()

used = (fit.nodes() if "Tree" in fits else fit.feature_importance())["feature"]
names = [name for name in dict.fromkeys([*used, *fit.design.features]) if name]
first = fields.select("first", "Feature", names)
curves = workspace.remember(
    "along",
    (key, first),
    lambda: {
        name: rd.effect_along(each, first, within=fit.bandwidth) for name, each in fits.items()
    },
)
overall = fit.known_overall()
views.chart(
    rd.figures.effect_along_plot(
        curves, first, fit.design.outcome, overall.row() if overall else None
    ),
    "The effect along the feature",
)
st.caption(
    "Each point averages the fitted effect over the rows near the cutoff with that value, as "
    "they are. "
    "A slope can therefore come from another feature that goes with this one."
)
if "Forest" not in fits:
    st.page_link(
        shell.page("forest"), label="Grow a forest on this design to see it beside the tree"
    )

if len(names) > 1:
    st.subheader("Two features together", anchor=False)
    left, right = st.columns(2)
    with left:
        second = fields.select(
            "second", "Second feature", [name for name in names if name != first]
        )
    with right:
        source = fields.select("source", "From", list(fits)[::-1])
    surface = workspace.remember(
        "surface",
        (key, first, second, source),
        lambda: rd.effect_surface(fits[source], first, second),
    )
    views.chart(rd.figures.effect_heatmap(surface, first, second), "The effect along two features")
