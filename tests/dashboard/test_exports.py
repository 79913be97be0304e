"""What the export page makes, and what its methods own up to."""

import io
import zipfile

import pytest

import rdexplore as rd
from rdexplore.dashboard.panels import downloads
from rdexplore.reports import folder
from rdexplore.reports.tables import estimates_table

from .app import CSV, App

ZIP = "Everything for a paper (zip)"


@pytest.fixture
def app():
    return App().upload(CSV).describe().fit()


def test_the_zip_tells_what_was_tried_and_is_made_again_after_any_change(app, monkeypatch):
    monkeypatch.setattr(folder.Drawer, "add", lambda *_: 0)
    monkeypatch.setattr(folder.Drawer, "images", lambda *_: [{}])
    app.go("data").set("Cutoff", "0.01").fit().go("export").press(ZIP)
    assert not app.widget(ZIP)
    with zipfile.ZipFile(io.BytesIO(app.workspace.exports["zip"][1])) as archive:
        for name in ("analysis_methods.txt", "section.tex"):
            assert "We tried 2 " in archive.read(name).decode()
    assert "We tried 2 specifications" in app.said("code")
    assert app.set("Put the rows of the data in it", True).widget(ZIP)
    assert not app.set("Put the rows of the data in it", False).widget(ZIP)
    other = {"tree": "scan_tree", "scan_tree": "tree"}[app.workspace.trees.shown.request.name]
    assert app.switch(other).widget(ZIP)


def test_the_leading_tree_is_marked_and_the_choice_of_the_other_is_disclosed(app):
    assert app.test.get("button_group")[0].options == ["Honest tree (leads)", "Scan tree"]
    assert "We chose" not in app.go("export").said("code") + app.html()
    app.switch("scan_tree")
    disclosed = "We chose to report the scan tree, where"
    assert disclosed in app.said("code")
    assert disclosed in app.html()
    assert disclosed in rd.latex_tables(app.workspace.trees.exported)


def test_a_large_files_report_is_a_job(app, monkeypatch):
    monkeypatch.setattr(downloads, "_ROWS_OF_A_QUICK_REPORT", 100)
    app.go("export").press("Report (HTML)")
    assert "How large is the effect?" in app.workspace.exports["report"][1]


def test_export_opens_on_the_last_result_seen_whose_csv_has_every_estimate(app):
    features = "Features, each in turn"
    app.go("groups").set(features, ["region", "age"]).press("Make the table")
    assert "have changed" not in app.said("warning")
    assert app.go("export").widget("Result")[0].value == "subgroups"
    assert app.go("tree").go("export").widget("Result")[0].value == "tree"

    fit = app.workspace.current("subgroups").value
    table = estimates_table(fit).set_index("row")
    assert list(table.loc["group", "estimate"]) == list(fit.tidy()["estimate"])
    age = fit.differences().set_index("feature").loc["age", "difference"]
    assert table.loc["difference"].set_index("feature").loc["age", "estimate"] == age
    assert table.loc["test of no difference", "p_value"] == fit.heterogeneity_test().p_value
    assert table.loc["overall", "estimate"] == fit.overall_effect().estimate
