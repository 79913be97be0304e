import numpy as np
import pandas as pd
import pytest
from helpers import rdrobust_numbers

import rdexplore as rd
from rdexplore.simulation import study
from rdexplore.simulation.barddt import BARDDT
from rdexplore.simulation.honesty import ADAPTIVE, HONEST

SMALL = {
    "designs": ["2"],
    "sizes": [1000],
    "methods": ["tree", "forest"],
    "replications": 4,
    "seed": 7,
}


@pytest.fixture(scope="module")
def serial():
    return rd.simulate(**SMALL, n_jobs=1)


@pytest.mark.parametrize("fuzzy", [False, True])
@pytest.mark.parametrize(
    "design", ["1", "2", "3", "flat", "interaction", "clustered", "custom", "bend", "wave"]
)
def test_rdrobust_finds_each_designs_stated_effect(design, fuzzy):
    drawn = rd.simulate_data(design, 200_000, fuzzy=fuzzy, useless_features=1, noise=0.05)
    data = drawn.data
    numbers, _ = rdrobust_numbers(data["y"], data["x"], 0.08, fuzzy=data["t"] if fuzzy else None)
    assert numbers[1] == pytest.approx(drawn.true_effect.mean(), abs=3.5 * numbers[3])


@pytest.mark.parametrize("name", BARDDT)
def test_the_rivals_designs_have_their_stated_scales_at_the_cutoff(name):
    drawn = rd.simulate_data(name, 300_000, noise=0)
    near = drawn.data["x"].between(-0.03, 0, "left")
    assert drawn.true_effect[near].std() == pytest.approx(BARDDT[name].spread, rel=0.06)
    assert drawn.data["y"][near].std() == pytest.approx(1, rel=0.08)
    assert drawn.data["x"].agg(["mean", "std"]).tolist() == pytest.approx([1, 1], abs=0.01)


@pytest.mark.slow
def test_the_default_finds_design_2s_split_and_covers():
    row = rd.simulate(["2"], [10_000], replications=40, n_jobs=1).iloc[0]
    assert row["z1_first"] >= 0.85
    assert row["coverage"] >= 0.85
    assert row["mse"] < row["published_mse"]


@pytest.mark.slow
def test_a_large_constant_effect_fools_the_papers_criterion_but_not_the_default():
    table = rd.simulate(["flat"], [2000], ["tree", "paper"], replications=20, n_jobs=1).set_index(
        "method"
    )
    assert table.loc["tree", "splits"] <= 0.2 < 0.4 <= table.loc["paper", "splits"]


@pytest.mark.slow
def test_an_interrupted_study_resumes_to_the_same_numbers(serial, tmp_path, monkeypatch):
    checkpoint = tmp_path / "study.jsonl"
    with pytest.raises(rd.Cancelled):
        rd.simulate(
            **SMALL, n_jobs=1, checkpoint=checkpoint, progress=lambda done, step: done < 0.7
        )
    checkpoint.write_text(checkpoint.read_text()[:-20])
    calls, replicate = [], study.replicate
    monkeypatch.setattr(study, "replicate", lambda *task: calls.append(task) or replicate(*task))
    for _ in range(2):
        pd.testing.assert_frame_equal(
            rd.simulate(**SMALL, n_jobs=1, checkpoint=checkpoint), serial, check_exact=True
        )
        assert len(calls) == 3


def test_another_file_is_not_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "thesis.txt").write_text("Chapter 1")
    with pytest.raises(rd.RDExploreError, match="not a checkpoint"):
        rd.simulate(**SMALL, checkpoint=tmp_path / "thesis.txt")
    assert (tmp_path / "thesis.txt").read_text() == "Chapter 1"


@pytest.mark.slow
def test_local_processes_and_a_dask_cluster_give_identical_numbers(serial, monkeypatch):
    from distributed import LocalCluster

    pd.testing.assert_frame_equal(rd.simulate(**SMALL, n_jobs=2), serial, check_exact=True)
    with LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        with monkeypatch.context() as impatient:
            impatient.setattr("rdexplore.simulation.study._SECONDS_FOR_A_WORKER", 0.2)
            with pytest.raises(rd.RDExploreError, match="has no workers"):
                rd.simulate(**SMALL, scheduler=cluster.scheduler_address)
        cluster.scale(1)
        on_dask = rd.simulate(**SMALL, scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    pd.testing.assert_frame_equal(on_dask, serial, check_exact=True)


@pytest.mark.slow
def test_only_honest_intervals_cover():
    summary = rd.honesty_experiment(80).summary()
    assert summary.loc[HONEST, "coverage"] > 0.87 > 0.7 > summary.loc[ADAPTIVE, "coverage"]
    assert np.abs(summary.loc[HONEST, "bias"]) < summary.loc[ADAPTIVE, "bias"] / 3


def test_a_checkpoint_may_be_named_from_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):  # Windows reads the second
        monkeypatch.setenv(variable, str(tmp_path))
    rd.simulate("flat", 200, replications=2, n_jobs=1, checkpoint="~/study.jsonl")
    assert len((tmp_path / "study.jsonl").read_text().splitlines()) == 3
