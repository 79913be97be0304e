"""The standard RD checks, for everyone and for each leaf."""

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown, listed
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.panels.registry import GROUPED_PANELS, chosen_result
from rdexplore.dashboard.state.requests import ChecksRequest
from rdexplore.reading.examples import EXAMPLES

jobs = map(ChecksRequest.job_for, ("scan_tree", *GROUPED_PANELS))
workspace = shell.open_page("checks", ("tree", *jobs))
fields = Fields(workspace, "checks ")
result = chosen_result(
    workspace, GROUPED_PANELS, "checks for manipulation, imbalance and fragile estimates"
)
fit = result.value
checks = workspace.follow_up(ChecksRequest, result)

if checks is None:
    request = ChecksRequest(result.request)
    if workspace.is_following_up(ChecksRequest, result):
        wanted = not workspace.jobs.awaits(request.job)  # it was waiting for a quiet moment
    else:
        wanted = st.button("Run the checks", type="primary")
    if wanted:
        workspace.start_follow_up(request, result)
        st.rerun()
    st.stop()

# This loads the engine, so an empty page must not wait for it.
from rdexplore.wording.check_tables import balance_table  # noqa: E402

verdicts = checks.applicable()
status = checks.in_sum.status
flagged = verdicts[verdicts["status"] == "flagged"]
# An earlier result's all-clear must not pass for the current study's.
passed = st.success if result.belongs_to(workspace.study) else st.info
if status == "passed":
    passed(
        f"{checks.verdict()} That supports the design, but cannot prove it.",
        icon=":material/check_circle:",
    )
elif status == "flagged":
    st.warning(for_markdown(checks.verdict()), icon=":material/flag:")
else:
    st.info(for_markdown(checks.verdict()), icon=":material/help:")

file = result.dataset.file
sample = EXAMPLES[file.name] if file.kind == "sample" else None
if sample and sample.lesson and result.study.design == sample.design:
    st.info(sample.lesson, icon=":material/school:")

# It opens on the first flag: everyone's if there is one, and else a group's.
groups = views.node_labels(fit, fit.numbers.root_and_leaves) | {0: "Everyone"}
node = fields.select(
    f"node of {hash(result.request)}", "Group", groups, default=min(flagged["node"], default=0)
)
first_flag = next(iter(flagged.loc[flagged["node"] == node, "title"]), None)
tabs = st.tabs(list(verdicts["title"].unique()), default=first_flag)
for tab, (check, rows) in zip(tabs, verdicts.groupby("check", sort=False), strict=True):
    with tab:
        shown = node if node in rows["node"].to_numpy() else 0
        own = rows[rows["node"] == shown].iloc[0]
        st.markdown(
            own["question"],
            help="p-values are adjusted by Holm's method; for a leaf, over this check's tests in "
            "all leaves.",
        )
        {"passed": passed, "flagged": st.warning}.get(own["status"], st.info)(
            for_markdown(own["verdict"])
        )
        if checks.of(check, shown)["estimate"].notna().any() or check in ("manipulation", "trend"):
            views.chart(rd.figures.check_plot(fit, checks, check, shown), f"{own['title']} check")
        tests = checks.of(check, shown)
        if check == "balance" and shown == 0 and own["status"] != "not computed":
            tested = [row for row in checks.balance_rows if not row.reason]
            views.printed(balance_table(tested, fit.findings.data, checks.bandwidth))
        if check == "balance" and own["status"] != "not computed":
            for reason, left_out in tests[tests["reason"] != ""].groupby("reason"):
                names = listed(
                    (checks.item_name(check, item) for item in left_out["item"]), most=12
                )
                st.caption(for_markdown(f"Not tested, because {reason}: {names}."))
        if len(rows) > 1:
            # Unlike a data frame, a table wraps its sentences.
            table = rows.assign(group=rows["node"].map(groups))[["group", "status", "verdict"]]
            table = table.map(for_markdown).rename(columns=str.capitalize)
            st.table(table, hide_index=True, alt=f"{own['title']} in every group")
