"""The scan tree beside the honest tree, on simulated data and on your own rows.

python -m benchmarks.scan_tree PART ... SAVED.json ...
The parts are familiar, unfamiliar, cohorts, bias, false-splits, detectable and by-hand.
"""

import argparse
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

import rdexplore as rd
from benchmarks.scan_tree_designs import (
    FAMILIAR,
    FOR_THE_DETECTABLE,
    SHOCKED,
    UNFAMILIAR,
    WITHOUT_DIFFERENCES,
    Draw,
)
from rdexplore.simulation.designs import Simulated

SEED = 294_063_000
FRESH_ROWS = 3_000
PLANTED_ERRORS = 4.5
BY_HAND = (
    "No differences",
    "Slope of 1.2",
    "3, N = 1,000",
    "bend",
    "Step of 1, 12 categories",
    "Step of 1, clusters",
    "Step of 1, skewed noise",
)
LEAF_OPTIONS = {
    "default": rd.GroupOptions(),
    "own bandwidths": rd.GroupOptions(group_bandwidths=True),
    "noise removed": rd.GroupOptions(denoise=True),
}
Measures = dict[str, float]


def _fresh(draw: Draw, n: int, seed: int) -> Simulated:
    """The tenth of a new sample that is nearest the cutoff, where the effect is defined."""
    drawn = draw(10 * n, seed + 500_000)
    near = np.argpartition(drawn.data["x"].abs().to_numpy(), n)[:n]
    return Simulated(drawn.data.iloc[near], drawn.design, drawn.true_effect[near])


def _scored(fit: Any, fresh: Simulated) -> tuple[pd.DataFrame, pd.Series]:
    """Predictions, and whether each interval holds its leaf's true mean effect."""
    found = fit.predict(fresh.data).assign(truth=fresh.true_effect)
    found["leaf_truth"] = found.groupby("leaf")["truth"].transform("mean")
    return found, found["leaf_truth"].between(found["ci_low"], found["ci_high"])


def accuracy(draw: Draw, n: int, seed: int) -> Measures:
    drawn = draw(n, seed)
    fresh = _fresh(draw, FRESH_ROWS, seed)
    whole: Any = rd.analyse(drawn.data, drawn.design, rd.TreeOptions(seed=seed), checks=False)
    scan = whole.scan_tree
    honest = whole.tree
    overall = scan.overall_effect()
    measures = {
        "splits": scan.n_leaves > 1,
        "honest confirms": honest is not None and honest.splits()["confirmed"].any(),
        "rdrobust covers": overall.ci_low <= fresh.true_effect.mean() <= overall.ci_high,
    }
    for name, fit in (("", scan), ("honest ", honest)):
        if fit is None:  # too few clusters in a half
            measures |= {f"{name}{measure}": np.nan for measure in ("mse", "width", "coverage")}
            continue
        found, covered = _scored(fit, fresh)
        measures[f"{name}mse"] = ((found["estimate"] - found["truth"]) ** 2).mean()
        measures[f"{name}width"] = (found["ci_high"] - found["ci_low"]).mean()
        measures[f"{name}coverage"] = covered.mean()
    measures["if it splits"] = measures["coverage"] if scan.n_leaves > 1 else np.nan
    measures["honest leads"] = whole.lead is honest
    measures["lead's coverage"] = measures[
        "honest coverage" if whole.lead is honest else "coverage"
    ]
    return measures


def bias(draw: Draw, n: int, seed: int) -> Measures:
    """The leaves under each option, with our intervals and with plain 1.96 standard errors."""
    drawn = draw(n, seed)
    fresh = _fresh(draw, FRESH_ROWS, seed)
    measures = {}
    for name, options in LEAF_OPTIONS.items():
        found, covered = _scored(rd.fit_scan_tree(drawn.data, drawn.design, options), fresh)
        miss = (found["estimate"] - found["leaf_truth"]) / found["se"]
        measures[f"{name}: bias in SEs"] = miss.mean()
        measures[f"{name}: coverage"] = covered.mean()
        measures[f"{name}: plain coverage"] = (miss.abs() <= 1.96).mean()
    return measures


def under_shocks(draw: Draw, n: int, seed: int) -> Measures:
    """Coverage of the two groups' effects if they are named, and whether the verdict warns."""
    drawn = draw(n, seed)
    data = drawn.data
    design = drawn.design
    truth = pd.Series(drawn.true_effect)
    whole: Any = rd.analyse(data, design, rd.TreeOptions(seed=seed), checks=False)
    named = rd.fit_groups(data, design, "c1")
    own = truth.groupby(data["c1"]).mean()
    groups = named.tidy()
    gap = named.contrasts().iloc[0]
    notes = {note.code for note in whole.wording.notes()}
    return {
        "splits": whole.scan_tree.n_leaves > 1,
        "rdrobust covers": whole.overall.ci_low <= truth.mean() <= whole.overall.ci_high,
        "a group covers": own.between(groups["ci_low"], groups["ci_high"]).mean(),
        "difference covers": gap["adjusted_low"] <= own[1] - own[0] <= gap["adjusted_high"],
        "warned": bool(notes & {"shared noise", "cohort shocks", "unmended cohort shocks"}),
    }


def false_splits(draw: Draw, n: int, seed: int) -> Measures:
    drawn = draw(n, seed)
    return {"false splits": rd.fit_scan_tree(drawn.data, drawn.design).n_leaves > 1}


def detectable(draw: Draw, n: int, seed: int) -> Measures:
    """Plant, along a coin flip, the difference that the first test calls detectable."""
    drawn = draw(n, seed)

    def coin(data: pd.DataFrame) -> pd.Series:
        return rd.scan_features(data, drawn.design).tidy().set_index("feature").loc["c1"]

    data = drawn.data
    size = coin(data)["detectable"]
    if np.isnan(size):
        return {"tested": False, "found": np.nan}
    planted = data.assign(y=data["y"] + size * (data["c1"] - 0.5) * (data["x"] >= 0))
    return {"tested": True, "found": coin(planted)["p_adjusted"] < 0.05}


def by_hand(draw: Draw, n: int, seed: int) -> Measures:
    """Twice, split the most striking leaf at its best-looking cut. Then score the most striking."""
    drawn = draw(n, seed)
    fresh = _fresh(draw, 4 * FRESH_ROWS, seed)
    fit = rd.fit_scan_tree(drawn.data, drawn.design).prune(0)
    node = 0
    measures = {}
    for depth in (1, 2):
        scanned = [
            comparison
            for own in fit.candidates(node).numbers.tested
            for comparison in own.comparisons
        ]
        for best in sorted(
            scanned, key=lambda comparison: -abs(comparison.difference / comparison.se)
        )[:1]:
            who = best.condition
            levels = drawn.data[best.condition.name].unique()
            cut: Any = None if np.isnan(best.cut) else best.cut
            if levels.dtype.kind not in "biuf":
                cut = [value for value in levels if (value in who.values) == (who.relation == "in")]
            fit = fit.split(node, who.name, cut)
        leaves = fit.tidy()
        (found, covered) = _scored(fit, fresh)
        leaf = leaves.loc[
            ((leaves["estimate"] - fit.overall_effect().estimate) / leaves["se"]).abs().idxmax()
        ]
        own = found["leaf"] == leaf["leaf"]
        node = int(leaf["node"])
        miss = abs(found.loc[own, "truth"].mean() - leaf["estimate"])
        measures[f"{depth}: covers"] = covered[own].mean()
        measures[f"{depth}: unwidened"] = (
            miss <= (leaf["ci_high"] - leaf["estimate"]) / leaf["widening"]
        )
        measures[f"{depth}: widening"] = leaf["widening"]
    return measures


def on_own_rows(data: pd.DataFrame, design: rd.Design, se: float, seed: int) -> Measures:
    """With the features shuffled; and then with a difference planted along an added coin flip."""
    rng = np.random.default_rng(seed)
    features = list(design.features)
    fixed = [feature for feature in features if feature == design.cutoff_column]
    moved = data[features].drop(columns=fixed).iloc[rng.permutation(len(data))]
    data = data.assign(**moved.set_axis(data.index), coin=rng.integers(0, 2, len(data)))
    cutoff = f"`{design.cutoff}`" if design.cutoff_column else design.cutoff
    assigned = data.eval(f"`{design.running}` {design.treated} {cutoff}")
    dose = data[design.treatment] if design.treatment else assigned
    outcome = data[design.outcome] + PLANTED_ERRORS * se * (data["coin"] - 0.5) * dose
    planted = rd.fit_scan_tree(
        data.assign(**{design.outcome: outcome}), replace(design, features=[*features, "coin"])
    )
    return {
        "false splits": rd.fit_scan_tree(data, design).n_leaves > 1,
        "finds the planted": planted.nodes().loc[0, "feature"] == "coin",
        "false subgroups": _differs(data, design, list(moved)),
    }


def _differs(data: pd.DataFrame, design: rd.Design, features: list[str]) -> float:
    try:
        return rd.fit_subgroups(data, design, features).heterogeneity_test().p_value < 0.05
    except rd.RDExploreError:  # a rare feature can have one value near the cutoff
        return np.nan


def _quietly(work: Callable[[int], Measures], seeds: range) -> list[Measures]:
    warnings.simplefilter("ignore")
    return [work(seed) for seed in seeds]


def _table(
    cells: Mapping[str, Callable[[int], Measures]], given: argparse.Namespace
) -> pd.DataFrame:
    rows = {}
    for position, (name, work) in enumerate(cells.items()):
        first = given.seed + 1_000_000 * position
        parts = (range(first + job, first + given.samples, given.jobs) for job in range(given.jobs))
        runs = joblib.Parallel(given.jobs)(joblib.delayed(_quietly)(work, part) for part in parts)
        rows[name] = means = (
            pd.DataFrame([run for part in runs for run in part]).astype(float).mean()
        )
        if not position:
            print(f"| Design | {' | '.join(means.index)} |\n{'|---' * (len(means) + 1)}|")
        print(f"| {name} | {' | '.join(f'{mean:.3g}' for mean in means)} |", flush=True)
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+")
    for name, default in (("samples", 500), ("seed", SEED), ("jobs", 2)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    designs = FAMILIAR | UNFAMILIAR
    studies = {
        "familiar": (accuracy, FAMILIAR),
        "unfamiliar": (accuracy, UNFAMILIAR),
        "cohorts": (under_shocks, SHOCKED),
        "bias": (bias, {"3": FAMILIAR["3"]}),
        "false-splits": (false_splits, WITHOUT_DIFFERENCES),
        "detectable": (detectable, FOR_THE_DETECTABLE),
        "by-hand": (by_hand, {name: designs[name] for name in BY_HAND}),
    }
    for work, cells in (studies[part] for part in given.parts if part in studies):
        table = _table({name: partial(work, *cell) for name, cell in cells.items()}, given)
        if work is accuracy:
            mse, width = (
                table[measure] / table[f"honest {measure}"] for measure in ("mse", "width")
            )
            print(f"MSE ratio, geometric mean: {np.exp(np.log(mse).mean()):.3f}")
            print(f"Width ratio, mean: {width.mean():.3f}")
    fits = {Path(part).stem: rd.load(part) for part in given.parts if part not in studies}
    own = {
        name: partial(on_own_rows, fit.data(), fit.design, fit.overall_effect().se)
        for name, fit in fits.items()
    }
    if own:
        print(_table(own, given).mean().to_string())


if __name__ == "__main__":
    main()
