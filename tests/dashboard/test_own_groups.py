"""The subgroup table, slopes and robustness, on their pages."""

import io
import zipfile

import rdexplore as rd
from rdexplore.base.progress import SILENT
from rdexplore.reports.folder import folder_of

from .app import App


def test_it_opens_on_the_table_of_the_designs_features_which_were_named_in_advance(fitted):
    workspace = fitted.go("groups").workspace
    assert rd.fit_subgroups(workspace.data, workspace.study.design).verdict() in fitted.said("info")
    assert fitted.said("warning") == ""
    assert "changed since" in fitted.set("Cut age at", "terciles").said("warning")
    assert "picked after seeing" in fitted.press("Make the table").said("warning")
    table = workspace.current("subgroups").value
    assert table.differences()["groups"].tolist() == [3, 4]
    reopened = App().upload(table.to_json().encode(), "table.json").go("groups")
    assert table.verdict() in reopened.said("info")
    assert "changed since" not in reopened.said("warning")


def test_slopes_offer_the_products_of_the_chosen_columns_and_reach_every_page(fitted):
    app = fitted.go("groups").switch("slopes")
    assert "First choose" in app.press("Estimate the slopes").said("warning")
    app.set("Terms of the effect", [("age",), ("w",)])
    app.set("Terms of the effect", [("age",), ("w",), ("age", "w")]).press("Estimate the slopes")
    fit = app.workspace.current("slopes").value
    assert fit.tidy()["term"].tolist()[1:] == ["age", "w", "age × w"]
    assert fit.verdict() in app.said("info")
    assert "Slope in age × w" in app.go("robustness").html()
    assert app.go("checks").said("error") == ""
    assert app.go("export").set("Result", "slopes").said("error") == ""
    reopened = App().upload(fit.to_json().encode(), "slopes.json").go("groups")
    assert "changed since" not in reopened.said("warning")
    assert fit.verdict() in reopened.said("info")


def test_the_zip_holds_the_folders_files(fit, monkeypatch, tmp_path):
    monkeypatch.setenv("RDEXPLORE_CHROMIUM", str(tmp_path / "absent"))
    folder = folder_of([fit], False, None, SILENT)
    archive = zipfile.ZipFile(io.BytesIO(folder.zipped()))
    assert archive.namelist() == list(folder.files)
    assert "figures are missing" in archive.read("README.txt").decode()
