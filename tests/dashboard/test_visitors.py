"""What the server keeps for its visitors, and what it lets go of."""

import gc
import json
import tracemalloc
import weakref

import pytest
from helpers import make_rows
from streamlit.runtime.state.common import TESTING_KEY

import rdexplore as rd
from rdexplore.base.memory import bytes_held
from rdexplore.dashboard.launcher import FILE_VARIABLE
from rdexplore.dashboard.state.visits import VISITS, Visits
from rdexplore.dashboard.state.workspace import Workspace

from .app import CSV, App


def own_file(seed):
    return make_rows(seed=seed).to_csv(index=False).encode()


def large_things(app):
    analysis = app.workspace.trees.value
    return [weakref.ref(each) for each in (app.workspace.data, analysis.lead.numbers.sample)]


def test_starting_over_lets_go_of_the_data_and_the_results(app):
    held = large_things(app.upload(own_file(101)).describe().fit())
    for page in ("bandwidth", "leaves", "features", "checks", "groups", "export", "tree"):
        app.go(page)
    app.press("Clear everything").run()
    app.test.session_state[TESTING_KEY].clear()  # where AppTest keeps every format_func
    gc.collect()
    assert [each() is None for each in held] == [True, True]


def test_evicting_a_visit_frees_it_although_its_tab_is_open(app, monkeypatch):
    held = large_things(app.upload(own_file(102)).describe().fit())
    monkeypatch.setattr(VISITS, "_most_bytes", bytes_held(app.workspace) + len(CSV))
    other = App().upload(own_file(103))
    assert other.workspace.dataset is not None
    assert "cleared your work" in app.run().said("warning")
    gc.collect()
    assert [each() is None for each in held] == [True, True]
    assert app.go("data").press("Use this sample").said("warning") == ""


def test_a_refused_first_upload_can_be_cleared(app):
    assert "empty" in app.upload(b" ", "private.csv").said("error")
    assert app.press("Clear everything").workspace.unopened is None
    assert "private" not in app.said("error")


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"version": 1}, "not an analysis saved by rdexplore"),
        ({"format": "rdexplore-analysis"}, "too large to upload"),
    ],
)
def test_a_large_json_file_is_refused_before_it_is_parsed(start, message):
    content, workspace = json.dumps(start | {"rows": [[]] * 2_000_000}).encode(), Workspace()
    workspace.open("small.json", b"{}")  # whatever has to be imported
    tracemalloc.start()
    workspace.open("rows.json", content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert message in workspace.unopened.message
    assert peak < len(content)


def test_an_upload_that_would_unpack_to_too_much_is_refused(fit):
    swollen, workspace = (
        fit.to_json().replace('"shape": [6000]', '"shape": [100000000]'),
        Workspace(),
    )
    workspace.open("saved.json", swollen.encode())
    assert "too large to upload" in workspace.unopened.message


@pytest.mark.parametrize("saved", [False, True])
def test_the_servers_file_is_held_and_counted_once(tmp_path, monkeypatch, fit, saved):
    path = tmp_path / ("class.json" if saved else "class.csv")
    path.write_bytes(fit.to_json().encode() if saved else CSV)
    monkeypatch.setenv(FILE_VARIABLE, str(path))
    first, second = App(), App()
    assert first.test.title[0].value == ("Result" if saved else "Data and design")
    first.go("data").set("Cutoff", "0.1").press("Clear everything")
    assert first.workspace.data is second.workspace.data
    assert first.workspace.choices is not second.workspace.choices
    assert (first.workspace.trees is not None) == saved
    store, secrets = Visits(most_bytes=5 * bytes_held(first.workspace)), list(map(str, range(12)))
    for secret in secrets:
        (workspace := Workspace()).start_from(first.workspace)
        store.keep(secret, workspace)
    assert all(store.find([each])[1] for each in secrets)


def test_an_older_tab_takes_up_a_newer_ones_edit(app):
    app.upload(CSV).describe()
    newer = app.another_tab().set("Cutoff", "0.2")
    app.set("Seed", 3)
    assert [tab.run().widget("Cutoff")[0].value for tab in (app, newer)] == ["0.2", "0.2"]
    assert (app.workspace.study.design.cutoff, app.workspace.study.options) == (
        0.2,
        rd.TreeOptions(seed=3),
    )
