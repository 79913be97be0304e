"""The background pool, its cache, and one visitor's workspace."""

import threading

import pandas as pd
import pytest
from helpers import make_design, settled

import rdexplore as rd
from rdexplore.base import limits
from rdexplore.base.memory import bytes_held
from rdexplore.dashboard.launcher import keep_uploads_in_memory
from rdexplore.dashboard.state import jobs, visits
from rdexplore.dashboard.state.cache import ResultCache
from rdexplore.dashboard.state.form import form_of
from rdexplore.dashboard.state.jobs import Job
from rdexplore.dashboard.state.requests import ChecksRequest, StabilityRequest
from rdexplore.dashboard.state.workspace import Workspace

PATIENCE = 300


def fitting(content, **options):
    workspace = Workspace()
    workspace.open("data.csv", content)
    workspace.edit(form_of(make_design(), rd.TreeOptions(**options), workspace.dataset.table))
    workspace.start_trees()
    return settled(workspace)


def fitted(content, **options):
    return fitting(content, **options).trees.value.tree


def endless(started):
    def work(progress):
        started.release()
        while progress(0.5, "working"):
            threading.Event().wait(0.01)
        raise rd.Cancelled

    return work


def test_the_same_request_is_cached_and_one_changed_cell_is_not(data, monkeypatch):
    for topic in (ChecksRequest, StabilityRequest):  # they would take most of the time
        monkeypatch.setattr(topic, "run", lambda *_: None)
    large = pd.concat([data] * 9, ignore_index=True)
    first = fitted(large.to_csv(index=False).encode())
    assert fitted(large.to_csv(index=False).encode()) is first
    large.loc[31_000, "y"] += 1
    assert fitted(large.to_csv(index=False).encode()) is not first


def test_the_pool_is_bounded_and_cancelling_frees_it():
    started = threading.Semaphore(0)
    running = [Job("Test", object(), endless(started)) for _ in range(jobs.WORKERS + 2)]
    assert all(started.acquire(timeout=PATIENCE) for _ in range(jobs.WORKERS))
    assert [job.step for job in running[-2:]] == ["Waiting for a free worker"] * 2
    for job in reversed(running):
        job.cancel()
    assert all(job.finished.wait(PATIENCE) and job.result is None for job in running)


def test_a_job_that_nobody_watches_stops(monkeypatch):
    monkeypatch.setattr(jobs, "KEPT_SECONDS", 0)
    job = Job("Test", object(), endless(threading.Semaphore(0)))
    assert job.finished.wait(PATIENCE)
    assert "closed or asleep" in job.error


@pytest.mark.parametrize(
    ("failure", "shown"),
    [
        (rd.RDExploreError("Name the cause."), "Name the cause."),
        (KeyError("inner"), jobs.UNEXPECTED),
    ],
)
def test_a_failure_becomes_a_message(failure, shown):
    def work(progress):
        raise failure

    job = Job("Test", object(), work)
    assert job.finished.wait(PATIENCE)
    assert job.error == shown


def test_the_cache_drops_the_least_recently_used_when_full():
    cache = ResultCache(max_bytes=2 * bytes_held("a"), max_entries=3)
    cache.put("a", "a")
    cache.put("b", "b")
    cache.get("a")
    cache.put("c", "c")
    assert [cache.get(key) for key in "abc"] == ["a", None, "c"]


def test_the_cache_counts_all_that_a_forest_holds(forest):
    assert (
        bytes_held(forest)
        > forest.numbers.forest.moments.nbytes + forest.numbers.rows.outcome.nbytes
    )
    cache = ResultCache(max_bytes=forest.numbers.forest.moments.nbytes)
    cache.put("forest", forest)
    assert cache.get("forest") is None


def test_an_unasked_job_stands_still_while_someone_waits_for_another():
    started = threading.Semaphore(0)
    asked = Job("Test", object(), endless(started))
    assert started.acquire(timeout=PATIENCE)
    unasked = Job("Test", object(), lambda progress: "done", unasked=True)
    assert not unasked.finished.wait(0.3)
    asked.cancel()
    assert unasked.finished.wait(PATIENCE)
    assert unasked.result == "done"


def test_visits_are_secret_bounded_and_expire(data, monkeypatch):
    def visit(number):
        secret, workspace = store.find(["chosen by the visitor"])[0], Workspace()
        workspace.open("data.csv", data.assign(y=data["y"] + number).to_csv().encode())
        assert store.keep(secret, workspace)
        return secret

    content = data.to_csv().encode()
    store = visits.Visits(most_bytes=5 * len(content))
    secrets = [visit(number) for number in range(4)]
    assert "chosen by the visitor" not in secrets
    assert [store.find([each])[1] is not None for each in secrets[::3]] == [False, True]
    monkeypatch.setattr(visits, "KEPT_SECONDS", -1)
    assert store.find(secrets)[1] is None


def test_an_upload_never_reaches_the_disk():
    from starlette.formparsers import MultiPartParser

    assert "spool_max_size" in vars(MultiPartParser)
    keep_uploads_in_memory()
    assert MultiPartParser.spool_max_size > limits.MAX_FILE_BYTES


def test_starting_over_also_empties_the_cache_of_that_file(data):
    content = data[1:].to_csv(index=False).encode()
    first, workspace = fitted(content), fitting(content)
    assert workspace.trees.value.tree is first
    workspace.clear()
    assert workspace.is_empty
    assert fitted(content) is not first


def test_visitors_with_the_same_file_share_its_table_and_whatever_needs_no_seed(data):
    content = data[2:].to_csv(index=False).encode()
    first, second = (fitting(content, seed=seed) for seed in (1, 2))
    assert first.data is second.data
    assert first.trees.value.scan_tree is second.trees.value.scan_tree
    assert first.trees.value.tree.bandwidth != second.trees.value.tree.bandwidth


def test_one_setting_bounds_the_cache_and_the_visits(data, monkeypatch):
    workspace, cache = Workspace(), ResultCache()
    workspace.open("data.csv", data.to_csv().encode())
    for share, kept in ((0.5, False), (10, True)):
        monkeypatch.setenv("RDEXPLORE_MEMORY_MB", str(share * bytes_held(workspace) / 1024**2))
        cache.put("key", workspace)
        assert visits.Visits().keep("secret", workspace) == (cache.get("key") is workspace) == kept
