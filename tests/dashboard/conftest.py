import pytest

from .app import CSV, App


@pytest.fixture(autouse=True)
def few_refits_and_whole_answers(monkeypatch):
    monkeypatch.setattr("rdexplore.dashboard.state.jobs._LATE_SECONDS", 10**6)
    monkeypatch.setattr("rdexplore.diagnostics.stability.USUAL_SEEDS", 2)


@pytest.fixture
def app():
    return App()


@pytest.fixture
def fitted(app):
    return app.upload(CSV).describe().fit()
