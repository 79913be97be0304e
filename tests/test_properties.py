"""Random small tables and designs end in a finite result or an RDExploreError, nothing else."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_rows, slow_but_the_first

import rdexplore as rd
from rdexplore.reports.gallery import draw, gallery

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def random_column(rng, n):
    makers = [
        lambda: rng.normal(size=n),
        lambda: rng.normal(size=n) * 10.0 ** rng.integers(-12, 12),
        lambda: rng.normal(size=n) + 1e9,
        lambda: rng.integers(-6, 7, n),
        lambda: rng.standard_cauchy(n),
        lambda: rng.random(n) < rng.choice([0.02, 0.5]),
        lambda: rng.normal(size=n) * (rng.random(n) < 0.1),
        lambda: np.full(n, 2.5),
    ]
    column = pd.Series(
        makers[rng.choice(len(makers), p=[0.3, 0.15, 0.1, 0.15, 0.1, 0.1, 0.07, 0.03])]()
    )
    return column.mask(rng.random(n) < rng.choice([0, 0.1, 0.6, 1], p=[0.6, 0.3, 0.08, 0.02]))


def random_case(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n = pick(15, 60, 300, 300, 1500, 1500)
    data = pd.DataFrame({name: random_column(rng, n) for name in "yxab"})
    running = data["x"].astype(float)
    cutoff = (
        float(running.quantile(pick(0.5, 0.5, 0.1), "nearest")) if running.notna().any() else 0.0
    )
    above = running >= cutoff
    data["c"] = rng.choice([f"level {each}" for each in range(pick(1, 3, 90))], n)
    data["y"] = data["y"].astype(float) + above * (data["c"] < "level 1") * pick(0, 5)
    data["t"] = rng.random(n) < np.where(above, pick(0.9, 1, 0.5), pick(0, 0.2, 0.5))
    data["g"], data["w"] = rng.integers(0, pick(3, 40, n), n), rng.integers(0, 4, n) * pick(1, 1e6)
    design = rd.Design(
        "y",
        "x",
        cutoff,
        pick(["a", "b", "c"], ["a", "b", "c"], ["c"], []),
        pick(">=", ">", "<=", "<"),
        treatment=pick(None, None, "t"),
        cluster=pick(None, None, "g"),
        adjust=pick([], [], ["b", "c"]),
        weights=pick(None, None, "w"),
    )
    shared = {
        "order": pick(0, 1, 1, 2, 3, "cv"),
        "kernel": pick("triangular", "uniform"),
        "gate": pick(0.1, 1),
    }
    shared |= {"min_rows": pick(None, 7), "n_bandwidths": 3, "min_first_stage_f": pick(0, 20)}
    shared["denoise"] = pick(False, False, True)
    if rng.random() < 0.25:
        return (
            data,
            design,
            rd.ForestOptions(
                n_trees=50, variance=pick("averaged", "subsample", "jackknife"), **shared
            ),
        )
    extra = pick(
        {},
        {},
        {"bandwidth": "optimize"},
        {"bandwidth": 1.5},
        {"leaf_bandwidths": True},
        {"estimator": "parametric"},
    )
    return (
        data,
        design,
        rd.TreeOptions(
            criterion=pick("steady", "steady", "centered", "paper"),
            folds=pick(2, 10),
            **shared,
            **extra,
        ),
    )


def sound_case(rng):
    """The same random choices, on rows that give no reason to refuse."""
    data, design, options = random_case(rng)
    rows = make_rows(1500, rng.integers(10**6), fuzzy=True)
    rows = rows.assign(a=data["a"], b=data["b"], c=data["c"], g=rows["school"])
    return rows, replace(design, cutoff=0, features=design.features or ["a"]), options


def assert_finite_and_kept(fit, data, seed):
    predicted = fit.predict(data)
    unknown = ~np.isfinite(predicted[["estimate", "se", "ci_low", "ci_high"]]).all(axis=1)
    assert not unknown.any(), seed
    assert (predicted["se"] > 0).all() or fit.warnings, seed
    assert rd.load(fit.to_json().encode()).summary() == fit.summary()


def exercise(case, seed, thoroughly):
    """Whether the case could be fitted."""
    data, design, options = case(np.random.default_rng(seed))
    try:
        rd.check_design(data, design)
        fit = (rd.fit_tree if isinstance(options, rd.TreeOptions) else rd.fit_forest)(
            data, design, options
        )
    except rd.RDExploreError:
        return False
    assert_finite_and_kept(fit, data, seed)
    try:
        scan_tree = rd.fit_scan_tree(data, design, options)
    except rd.RDExploreError:
        assert case is not sound_case, seed
    else:
        assert_finite_and_kept(scan_tree, data, seed)
    if thoroughly:
        assert all(draw(fit, each).data for each in gallery(fit) if each.place != "export")
        if design.features:
            assert rd.effect_along(fit, design.features[0])["rows"].sum() > 0
        if isinstance(fit, rd.TreeFit):
            checks = rd.run_checks(fit)
            assert len(checks.verdicts()) == 5 * len(fit.numbers.root_and_leaves) + 1
            for check in checks.tests["check"].unique():
                rd.figures.check_plot(fit, checks, check)
            rd.figures.profile_plot(rd.describe_node(fit, fit.numbers.leaf_nodes[0]))
    return True


@pytest.mark.parametrize("batch", slow_but_the_first(range(4), in_ci=2))
def test_random_designs_give_finite_results_or_a_clear_error(batch):
    fitted = [
        exercise(random_case, seed, seed % 10 == 0) for seed in range(50 * batch, 50 * (batch + 1))
    ]
    assert sum(fitted) >= 15


@pytest.mark.parametrize("batch", slow_but_the_first(range(4), in_ci=2))
def test_random_designs_on_sound_rows_are_never_refused(batch):
    seeds = range(15 * batch, 15 * (batch + 1))
    assert [seed for seed in seeds if not exercise(sound_case, seed, seed % 10 == 0)] == []


@pytest.mark.parametrize("batch", slow_but_the_first(range(4)))
def test_mangled_text_is_read_or_refused(batch):
    clean = b'y,x,"a b",when\n' + b'1.5,-2,north,2020-01-05\n2.25,3,"s,outh",2020-02-01\n' * 4
    pieces = [
        b'"',
        b",",
        b";",
        b"\n",
        b"\r",
        b"\t",
        b" ",
        b"\xff",
        b"\0",
        b"%",
        b"NA",
        b"/",
        b"1,234",
        b"",
    ]
    rng, read = np.random.default_rng(batch), 0
    for _ in range(100):
        content = clean[: rng.integers(len(clean))] if rng.random() < 0.3 else clean
        for _ in range(rng.integers(6)):
            place = rng.integers(len(content) + 1)
            content = (
                content[:place]
                + pieces[rng.integers(len(pieces))]
                + content[place + rng.integers(3) :]
            )
        try:
            read += len(rd.read_table(content)) > 0
        except rd.RDExploreError as error:
            message = str(error)
        else:
            continue
        assert "The reader said" not in message, content
    assert read > 20
