"""The standard RD checks, for everyone and for each leaf."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.state.workspace import NAMED, checks_job

workspace = shell.open_page(
    "checks", ("tree", *(f"checks of the {each}" for each in ("tree", "scan tree", *NAMED)))
)
fields = Fields(workspace, "checks ")
result = views.chosen_result(
    fields, ("tree", *NAMED), "checks for manipulation, imbalance and fragile estimates"
)
fit, job = result.value, checks_job(result)
checks = workspace.derived(job, result)

if checks is None:
    # A job that was waiting for a quiet moment is now wanted.
    if not workspace.awaits(job) and (
        job in workspace.jobs or st.button("Run the checks", type="primary")
    ):
        workspace.start_checks(result)
        st.rerun()
    st.stop()

verdicts, status = checks.applicable(), checks.in_sum.status
flagged = verdicts[verdicts["status"] == "flagged"]
if status == "passed":
    st.success(
        f"{checks.verdict()} That supports the design, but cannot prove it.",
        icon=":material/check_circle:",
    )
elif status == "flagged":
    st.warning(checks.verdict(), icon=":material/flag:")
else:
    st.info(checks.verdict(), icon=":material/help:")

node = fields.select(
    "node", "Group", views.node_labels(fit, fit.numbers.root_and_leaves) | {0: "Everyone"}
)

tabs = st.tabs(list(verdicts["title"].unique()), default=next(iter(flagged["title"]), None))
for tab, (check, rows) in zip(tabs, verdicts.groupby("check", sort=False), strict=True):
    with tab:
        shown = node if node in rows["node"].to_numpy() else 0
        own = rows[rows["node"] == shown].iloc[0]
        st.markdown(
            own["question"],
            help="p-values are adjusted by Holm's method; for a leaf, over this check's tests in "
            "all leaves.",
        )
        {"passed": st.success, "flagged": st.warning}.get(own["status"], st.info)(
            for_markdown(own["verdict"])
        )
        if checks.of(check, shown)["estimate"].notna().any() or check == "manipulation":
            views.chart(rd.figures.check_plot(fit, checks, check, shown), f"{own['title']} check")
        if len(rows) > 1:
            table = rows[["group", "status", "verdict"]].rename(columns=str.capitalize)
            st.dataframe(table, hide_index=True, alt=f"{own['title']} in every group")
