from unittest import mock

import pytest

from rdexplore.dashboard.forms.fields import Fields

from .app import CSV, App


@pytest.fixture(autouse=True)
def few_refits_and_whole_answers(monkeypatch):
    monkeypatch.setattr("rdexplore.dashboard.state.jobs._LATE_SECONDS", 10**6)
    monkeypatch.setattr("rdexplore.diagnostics.stability.USUAL_SEEDS", 2)


@pytest.fixture(autouse=True)
def no_search_for_components(monkeypatch):
    """We import none, and each AppTest would read every installed package's metadata."""
    scan = "streamlit.components.v2.manifest_scanner.scan_component_manifests"
    monkeypatch.setattr(scan, lambda *_, **__: [])


@pytest.fixture
def app():
    return App()


@pytest.fixture
def fitted(app):
    return app.upload(CSV).describe().fit()


@pytest.fixture
def exploring(fitted):
    return fitted.switch("scan_tree").unfold("tree by hand")


@pytest.fixture(autouse=True, scope="package")
def design_page_unfolded():
    """Its boxes are drawn only in open folds. The browser's tests open them by a click."""
    fold = Fields.fold

    def unfolded(self, name, label, icon, at_first=False):
        of_design = name.split()[0] in ("source", "prepare", "advanced")
        return fold(self, name, label, icon, at_first or of_design)

    with mock.patch.object(Fields, "fold", unfolded):
        yield
