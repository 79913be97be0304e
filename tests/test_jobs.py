"""The background pool, its cache, and one visitor's workspace."""

import threading

import pandas as pd
import pytest
from helpers import make_design

import rdexplore as rd
from rdexplore.base.memory import bytes_held
from rdexplore.dashboard import jobs
from rdexplore.dashboard.jobs import Job, ResultCache
from rdexplore.dashboard.workspace import Workspace

PATIENCE = 300


def fitted(content, fitter=rd.fit_tree):
    workspace = Workspace()
    workspace.open("data.csv", content)
    workspace.design = make_design()
    workspace.start_fit("tree", "Fitting", fitter, rd.TreeOptions())
    for job, _ in list(workspace.jobs.values()):
        assert job.finished.wait(PATIENCE)
    workspace.collect()
    return workspace.results["tree"].value


def endless(started):
    def work(progress):
        started.release()
        while progress(0.5, "working"):
            threading.Event().wait(0.01)
        raise rd.Cancelled

    return work


def test_the_same_request_is_cached_and_one_changed_cell_is_not(data):
    large = pd.concat([data] * 9, ignore_index=True)
    first = fitted(large.to_csv(index=False).encode())
    assert fitted(large.to_csv(index=False).encode(), fitter=None) is first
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
    monkeypatch.setattr(jobs, "ABANDONED_SECONDS", 0)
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
    assert bytes_held(forest) > forest.forest.moments.nbytes + forest.rows.outcome.nbytes
    cache = ResultCache(max_bytes=forest.forest.moments.nbytes)
    cache.put("forest", forest)
    assert cache.get("forest") is None
