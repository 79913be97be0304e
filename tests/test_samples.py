import pandas as pd
import pytest

import rdexplore as rd
from rdexplore.reading.examples import EXAMPLES
from sample_data.generate import write_all


def test_the_files_are_what_the_generator_writes(tmp_path):
    write_all(tmp_path)
    for sample in EXAMPLES.values():
        if sample.truth:
            pd.testing.assert_frame_equal(
                pd.read_csv(tmp_path / sample.file), pd.read_csv(sample.path)
            )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "features"),
    [
        ("schools", {"area", "internet_at_home"}),
        ("scholarship", {"first_generation"}),
        ("no_heterogeneity", set()),
    ],
)
def test_the_defaults_find_the_simulated_groups(name, features, seed):
    fit = rd.fit_tree(*rd.load_sample(name), rd.TreeOptions(seed=seed))
    assert set(fit.nodes().query("depth < 2")["feature"]) - {""} == features


def test_the_senate_data_gives_rdrobusts_well_known_estimate():
    data, design = rd.load_sample("senate")
    overall = rd.fit_tree(data, rd.Design(design.outcome, design.running, 0)).overall()
    assert overall[["bandwidth", "conventional_estimate"]].tolist() == pytest.approx(
        [17.754, 7.414], abs=0.01
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_largest_effect_on_unemployment_is_the_one_with_manipulation(seed):
    fit = rd.fit_tree(*rd.load_sample("unemployment"), rd.TreeOptions(seed=seed))
    largest = fit.nodes().loc[fit.numbers.leaf_nodes, "estimate"].idxmax()
    assert set(fit.nodes()["rule"][largest].split(" and ")) == {"female = yes", "period = yes"}
    flagged = rd.run_checks(fit).verdicts().query("check == 'manipulation' and status == 'flagged'")
    assert largest in flagged["node"].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_first_split_is_on_the_schools_cutoff(seed):
    root = rd.fit_tree(*rd.load_sample("school_cutoffs"), rd.TreeOptions(seed=seed)).nodes().loc[0]
    assert (root["feature"], root["cut"]) == ("school_cutoff", pytest.approx(7.5, abs=0.2))


def test_the_dashboard_compares_the_unemployment_samples_periods_and_programs_keep_their_design():
    assert EXAMPLES["unemployment"].design.after == "period"
    assert rd.load_sample("unemployment")[1] == rd.Design(
        "duration", "age", 50, ["female", "period"]
    )
