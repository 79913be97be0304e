"""Work that a change of study leaves behind, and results that must not pass for another's."""

from dataclasses import replace

import pytest
from helpers import make_design, make_rows

import rdexplore as rd
from rdexplore.dashboard.state.form import design_of, form_of, options_of
from rdexplore.dashboard.state.reopening import reopened
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.reading.examples import EXAMPLES

from .app import CSV, ROOT

GERMAN = make_rows().to_csv(index=False, sep=";", decimal=",").encode()


def test_a_corrected_file_names_the_columns_that_it_lacks_and_fits_nothing_until_told(app):
    rows = make_rows(fuzzy=True)
    app.upload(rows.to_csv(index=False).encode()).describe().set("Clusters", "school")
    app.set("Take-up column, if fuzzy", "t").set("Keep only rows where", "w").set("Value 1", "0.6")
    renamed = rows.rename(columns={name: name.upper() for name in ("t", "school", "w")})
    app.upload(renamed.to_csv(index=False).encode(), "corrected.csv")
    assert "'t' (take-up), 'school' (clusters) and 'w' (the filter)" in app.said("error")
    assert app.press("Find the groups").workspace.trees is None
    app.set("Take-up column, if fuzzy", "T").press("Go on without them")
    assert app.workspace.study.design == make_design(features=["age", "region"], treatment="T")


def test_a_sample_that_replaces_a_design_can_be_undone_and_leaves_the_classroom_alone(app):
    app.go("simulation").set("Replications", 7).go("data").upload(CSV).describe()
    typed = app.workspace.study.key
    assert "replaced your design" in app.press("Use this sample").said("info")
    assert app.press("Undo").workspace.study.key == typed
    assert app.go("simulation").widget("Replications")[0].value == 7


def test_splits_by_hand_outlast_noise_removal(app):
    rows = make_rows()
    app.upload(rows.assign(y=rows["y"] + 3 * rows["useless"]).to_csv(index=False).encode())
    app.describe(("age", "useless")).fit().switch("scan_tree").unfold("tree by hand")
    by_hand = app.set("Cut at", "30").press("Split").workspace.trees
    assert "splits by hand stay" in app.press("Remove the noise").said("info")
    assert app.press("Go back to it").workspace.trees is by_hand
    assert app.press("Remove the noise").press("Put the noise back").workspace.trees is by_hand


def test_a_saved_result_is_not_replaced_and_says_when_a_change_hides_its_outcomes(app, data):
    whole = (
        rd.analyse(data, make_design(), checks=False).led_by("scan_tree").with_outcomes(data, "w")
    )
    app.upload(whole.to_json().encode(), "saved.json").go("tree").unfold("tree by hand")
    assert "lacks the values of w" in app.set("Group", 0).press("Prune").said("warning")
    saved = app.press("Undo").workspace.trees
    assert (saved.other_outcomes, app.said("warning")) == (["w"], "")
    assert app.go("data").press("Fit it afresh").workspace.trees is not saved
    assert app.go("tree").press("Go back").workspace.trees is saved


def test_the_checks_and_the_forest_are_the_current_studys(app):
    app.press("Use this sample", 2).cross("married")
    assert "No feature jumps" in app.go("checks").said("success")
    app.go("data").press("Use this sample", 4).go("checks")
    assert "earlier result" in app.said("warning")
    assert app.said("success") == ""
    app.go("data").fit().go("groups").go("checks")
    assert "of the usual checks raise a flag" in app.said("warning")
    app.go("data").press("Use this sample", 3).go("forest").go("features")
    assert "U.S. Senate elections. " in app.said("caption")
    assert "earlier" not in app.said("warning")


def test_a_failed_fit_is_shown_until_the_study_changes(app):
    app.upload(CSV).describe().set("Bandwidth", "own")
    app.set("One bandwidth, or several to choose among", "1e-4")
    assert "did not finish" in app.fit().said("error")
    assert app.go("data").set("Bandwidth", "data-driven").said("error") == ""


def test_groups_changed_in_another_tab_are_not_fitted_from_this_one(app):
    app.upload(CSV).describe().cross("region")
    before = app.workspace.current("groups")
    app.another_tab().go("groups").set("Group the rows by", ["age"])
    assert app.press("Estimate these groups").workspace.current("groups") is before
    assert app.press("Estimate these groups").workspace.current("groups").value.by == {"age": (40,)}


def test_a_refusal_goes_away_and_leaves_the_good_files_options(app):
    app.upload(CSV).upload(b"%PDF-1.7", "paper.pdf")
    assert len(app.widget("Read the file again")) == 2
    assert app.press("Dismiss").said("error") == ""
    assert app.upload(b" ").go("tree").go("data").said("error") == ""


def test_every_box_takes_numbers_as_the_file_writes_them(app):
    app.upload(GERMAN).describe().set("Cutoff", "0,01").set("Confidence level", "0,9")
    app.set("Donut: leave out rows nearer the cutoff than", "0,02").set("Keep only rows where", "w")
    app.set("Comparison 1", "between").set("Value 1", "0,5; 9,5").set("Bandwidth", "own")
    app.set("One bandwidth, or several to choose among", "0,4; 0,6")
    design = app.workspace.study.design
    options = app.workspace.study.options
    assert (design.cutoff, design.donut, design.where) == (
        0.01,
        0.02,
        (("w", "between", (0.5, 9.5)),),
    )
    assert (options.confidence, options.bandwidth) == (0.9, (0.4, 0.6))
    app.cross("age").set("Cut age at", "30,5; 45").press("Estimate these groups")
    assert app.workspace.current("groups").value.by == {"age": (30.5, 45)}
    app.go("data").fit().switch("scan_tree").unfold("tree by hand").set("Group", 0)
    app.set("Split on", "age").set("Cut at", "33,5").press("Split")
    assert app.workspace.trees.shown.value.numbers.splits[0].cut.point == 33.5


def assert_reads_back(study):
    form = form_of(study.design, study.options, table := study.dataset.table)
    assert (design_of(form, table), options_of(form, table.notation)) == (
        study.design,
        study.options,
    )


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_samples_form_reads_back_as_its_design(name):
    (workspace := Workspace()).open_sample(name)
    assert_reads_back(workspace.study)
    assert_reads_back(replace(workspace.study, options=rd.TreeOptions(estimator="parametric")))


@pytest.mark.slow
def test_so_does_that_of_every_saved_file():
    paths = sorted(ROOT.glob("tests/released/*/saved/*.json"))
    assert paths
    for path in paths:
        assert_reads_back(reopened(path.name, path.read_bytes(), 1).result.study)
