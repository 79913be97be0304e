"""The Monte Carlo study, beside the paper's published results."""

import streamlit as st

import rdexplore as rd
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.requests import ExperimentRequest
from rdexplore.dashboard.teaching.experiments import DESIGN_NAMES
from rdexplore.figures.experiments import METHOD_NAMES
from rdexplore.simulation.published import SIZES

MOST_FITS = 5_000

workspace = shell.open_page("simulation", ("study",))
fields = Fields(workspace, "study ", workspace.classroom)
st.markdown(
    "Fit many simulated samples, and measure how far the estimates fall from the truth and how "
    "often the intervals cover it."
)
first, second, third = st.columns(3)
with first:
    design = fields.select("design", "Design", DESIGN_NAMES)
    fuzzy = fields.toggle("fuzzy", "Fuzzy take-up")
with second:
    sizes = fields.several(
        "sizes", "Sample sizes", {size: f"{size:,}" for size in SIZES}, SIZES[:3], wrap=True
    )
    methods = fields.several("methods", "Methods", METHOD_NAMES, ["tree"], wrap=True)
with third:
    replications = fields.stepper("replications", "Replications", 30, 2, 1_000, step=10)
    seed = fields.stepper("seed", "Seed", 0, 0, 10**9)

request = ExperimentRequest.of(
    "study",
    "Running the study",
    design=design,
    fuzzy=fuzzy,
    sizes=tuple(sizes),
    methods=tuple(methods),
    replications=replications,
    seed=seed,
)
fits = len(sizes) * len(methods) * replications
if fits > MOST_FITS:
    st.info(
        f"That is {fits:,} fits. For more than {MOST_FITS:,}, use `rdexplore simulate`, which can "
        "resume and use a cluster."
    )
if st.button("Run the study", type="primary", disabled=not 0 < fits <= MOST_FITS):
    workspace.start_experiment(
        request,
        lambda progress: rd.simulate(
            [design],
            sizes,
            methods,
            fuzzy=fuzzy,
            replications=replications,
            seed=seed,
            n_jobs=1,
            progress=progress,
        ),
    )
    st.rerun()

if "study" in workspace.experiments:
    from rdexplore.reports.tables import readable_study

    study = workspace.experiments["study"]
    if study.request != request:
        st.caption("The settings have changed since the result shown.")
    replications = study.request.setting("replications")
    seed = study.request.setting("seed")
    table = readable_study(study.value).drop(columns="Design")
    name = DESIGN_NAMES[study.request.setting("design")]
    if study.request.setting("fuzzy"):
        name += ", fuzzy"
    st.markdown(f"**{name}**. {replications:,} replications, seed {seed}.")
    views.table(table.assign(Method=table["Method"].map(METHOD_NAMES)), "The study's results")
    st.caption(
        "MSE is the mean squared error of the effects, and coverage the share of 95% intervals "
        "that hold the truth; AR stands for Anderson-Rubin. Monte Carlo standard errors are in "
        "brackets. Published figures are from Reguly (2025)."
    )
    views.chart(rd.figures.study_plot(study.value), "Mean squared error by sample size")
    st.download_button(
        "Results (CSV)",
        study.value.assign(seed=seed).to_csv(index=False),
        "rdexplore_study.csv",
        "text/csv",
        icon=":material/download:",
    )
