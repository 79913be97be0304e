"""No wait on a process, a thread or a lock lasts for ever, and no process outlives the server."""

import socket
import subprocess
import sys
import threading
import time

import pytest

import rdexplore as rd
from rdexplore.api import warmup
from rdexplore.base.processes import python_environment
from rdexplore.dashboard.state import cache, compiler, engine, jobs
from rdexplore.dashboard.state.requests import ExperimentRequest
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.reading import apart

PATIENCE = 120
ASLEEP = [sys.executable, "-c", "import time; time.sleep(600)"]
# The child holds a connection to the test, which closes when the child ends.
CHILD = """
import socket, time
from rdexplore.dashboard.state.compiler import end_with_the_server
end_with_the_server()
import scipy.linalg
line = socket.create_connection(("127.0.0.1", {port}))
time.sleep(600)
"""
SERVER = """
import sys, time
from rdexplore.dashboard.state import compiler
compiler._is_cached = lambda part: False
compiler.python_command = lambda *_: [sys.executable, "-c", {child!r}]
with compiler.Compiler().running():
    time.sleep(600)
"""


@pytest.fixture
def stuck():
    """An event that nothing sets until the test is over."""
    event = threading.Event()
    yield event
    event.set()


def test_the_compiling_process_can_load_libraries_and_ends_with_a_killed_server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE)
        code = SERVER.format(child=CHILD.format(port=listener.getsockname()[1]))
        server = subprocess.Popen([sys.executable, "-c", code], env=python_environment())
        try:
            line, _ = listener.accept()
        finally:
            server.kill()
            server.wait()
    with line:
        line.settimeout(PATIENCE)
        try:
            ended = line.recv(1) == b""
        except ConnectionResetError:  # as Windows reports it
            ended = True
    assert ended


def test_a_compiling_process_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr(compiler, "_is_cached", lambda part: False)
    monkeypatch.setattr(compiler, "python_command", lambda *_: ASLEEP)
    monkeypatch.setattr(warmup, "MOST_COMPILING_SECONDS", 0.3)
    hanging = compiler.Compiler()
    with hanging.running():
        process = hanging.process
        hanging.wait_for("tree")
        assert process.poll() is not None


def test_jobs_go_on_if_the_engine_is_never_reported_ready(monkeypatch, stuck):
    monkeypatch.setattr(engine, "_started", False)
    monkeypatch.setattr(engine, "_waiting", {"tree": [], "forest": []})
    monkeypatch.setattr(engine, "_prepare", stuck.wait)
    monkeypatch.setattr(warmup, "MOST_COMPILING_SECONDS", 0.1)
    job = jobs.Job("Test", object(), lambda progress: "done", needs="forest")
    assert job.finished.wait(PATIENCE)
    assert job.result == "done"


def test_a_command_goes_on_if_the_warm_up_hangs(monkeypatch, stuck):
    monkeypatch.setattr(warmup, "start", lambda: None)
    monkeypatch.setattr(warmup, "_ready", stuck)
    monkeypatch.setattr(warmup, "MOST_COMPILING_SECONDS", 0.5)
    steps = []
    warmup.wait_until_ready(lambda done, step: steps.append(step))
    assert set(steps) <= {"Loading the engine"}


def test_a_page_gives_up_a_silent_job_but_not_a_slow_one(monkeypatch, stuck):
    monkeypatch.setattr(jobs, "_STALLED_SECONDS", 3.5 * jobs._LONGEST_POLL)
    go_on, reported = threading.Semaphore(0), threading.Semaphore(0)

    def slow(progress):
        while go_on.acquire(timeout=PATIENCE) and progress(0.5, "working"):
            reported.release()
        raise rd.Cancelled

    workspace = Workspace()
    workspace.start_experiment(
        ExperimentRequest("silent", "Testing", (), None), lambda progress: stuck.wait()
    )
    workspace.start_experiment(ExperimentRequest("slow", "Testing", (), None), slow)
    for polls in range(1, 7):
        go_on.release()
        assert reported.acquire(timeout=PATIENCE)
        for running in workspace.jobs.running.values():
            running.job._watched -= 3600  # as after a sleep, which counts as one poll
        workspace.jobs.collect()
        assert bool(workspace.error("silent")) == (polls > 4)
    assert workspace.error("silent") == f"Testing did not finish. {jobs.STALLED}"
    assert list(workspace.jobs.running) == ["slow"]
    workspace.jobs.cancel("slow")
    go_on.release()


def test_a_visitor_computes_for_itself_if_anothers_turn_never_ends(monkeypatch, stuck):
    monkeypatch.setattr(cache, "_LONGEST_TURN", 0.1)
    results, begun = cache.ResultCache(), threading.Event()
    threading.Thread(
        target=results.shared, args=("key", lambda: begun.set() or stuck.wait())
    ).start()
    assert begun.wait(PATIENCE)
    assert results.shared("key", lambda: "own") == "own"


def test_reading_ends_if_its_process_hangs_or_its_turn_never_comes(monkeypatch):
    monkeypatch.setattr(apart, "_SHORTEST_WAIT", 0.5)
    with pytest.raises(rd.RDExploreError, match="memory or time"):
        apart.run_apart(time.sleep, 600)
    monkeypatch.setattr(apart, "_AT_ONCE", threading.Semaphore(0))
    monkeypatch.setattr(apart, "_LONGEST_QUEUE", 0.1)
    with pytest.raises(rd.RDExploreError, match="Other files are still being read"):
        apart.run_apart(time.sleep, 0)
