"""Do the intervals hold with options combined? python benchmarks/calibration.py [SAMPLES [SEED]]

Every kind of answer meets every pair of options, on two simulated baselines that curve.
With --after, half of the rows come from before the programme, with a jump and no curve.
"""

import contextlib
import io
import itertools
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import rdexplore as rd

SEED = 72_940_000
ROWS = 4_000
SITES = 250
FEW = 16
OPTIONS = (
    "fuzzy",
    "many clusters",
    "few clusters",
    "weights",
    "fixed effects",
    "cutoff column",
    "donut",
    "log",
    "discrete",
    "noise removal",
    "other outcome",
)
DESIGNS: list[tuple[str, ...]] = [
    (),
    ("fuzzy", "many clusters", "cutoff column", "log", "other outcome"),
    ("fuzzy", "few clusters", "fixed effects", "log", "noise removal"),
    ("fuzzy", "weights", "donut", "log", "discrete"),
    ("many clusters", "weights", "fixed effects", "cutoff column", "discrete"),
    ("many clusters", "fixed effects", "cutoff column", "donut", "noise removal"),
    ("few clusters", "weights", "discrete", "noise removal", "other outcome"),
    ("few clusters", "fixed effects", "cutoff column", "donut", "other outcome"),
]
ALONE = [("a score per cluster",), ("unequal clusters",)]
PANELS = [("panel", "many clusters"), ("panel", "unit effects")]  # only with --after
YEARS = 4
OLD_JUMP = 0.8
GAP = 1.5  # between the two groups' effects, in standard deviations of the noise


def lee(x: Any) -> Any:
    """The curve of Calonico, Cattaneo and Titiunik (2014), over the noise that they give it."""
    below, above = [7.33, 21.54, 20.21, 7.18, 1.27, 0], [3.56, -9.01, 7.99, -3, 0.84, 0]
    return np.where(x < 0, np.polyval(below, x), np.polyval(above, x)) / 0.1295


BASELINES: dict[str, Callable[[Any], Any]] = {"Lee": lee, "wave": lambda x: 2 * np.sin(4 * x)}


def draw(options: tuple[str, ...], baseline: str, seed: int) -> tuple[pd.DataFrame, rd.Design]:
    rng = np.random.default_rng(seed)
    site = rng.integers(0, SITES, ROWS)
    g = rng.integers(0, 2, ROWS)
    z = rng.normal(size=ROWS)
    x = rng.uniform(-1, 1, ROWS)
    noise = rng.normal(size=ROWS)
    roles: dict[str, Any] = {"cutoff": 0}
    if "fixed effects" in options:  # better sites treat a larger share
        share = rng.uniform(0.2, 0.8, SITES)[site]
        x = np.where(rng.random(ROWS) < share, 1, -1) * np.abs(x)
        noise = noise + 5 * share
        roles |= {"adjust": ["site"], "categorical": ["site"]}
    if "discrete" in options:
        x = (np.floor(x * 40) + 0.5) / 40
    cluster = site % FEW if "few clusters" in options else site
    if "a score per cluster" in options:
        x = rng.uniform(-1, 1, SITES)[site]
    if "unequal clusters" in options:
        sizes = rng.lognormal(0, 1.5, 50)
        cluster = rng.choice(50, ROWS, p=sizes / sizes.sum())
    unit = np.arange(ROWS) // YEARS
    after = np.ones(ROWS, dtype=bool)
    if "after" in options:
        after = np.arange(ROWS) % YEARS >= YEARS / 2
        roles["after"] = "after"
    if "panel" in options:  # a unit keeps its score, its features and a large level
        x = x[unit]
        g = g[unit]
        z = z[unit]
        cluster = cluster[unit]
        noise = noise + rng.normal(0, 3, ROWS)[unit]
    if "unit effects" in options:
        roles |= {"adjust": ["unit"], "categorical": ["unit"]}
    eligible = (x >= 0) & after
    if any("cluster" in option for option in options):
        level, effect = rng.normal(0, 0.4, (2, SITES))[:, cluster]
        noise = noise + level + effect * eligible
        roles["cluster"] = "cluster"
    took = eligible
    if "fuzzy" in options:  # those who take it up differ
        took = rng.random(ROWS) < 0.15 + 0.7 * took
        roles["treatment"] = "took"
        noise += 0.5 * (took - 0.15 - 0.7 * eligible)
    truth = 1 + GAP * g
    own = 5.0 + site % 7 if "cutoff column" in options else 0.0
    old = OLD_JUMP * (x >= 0) if "after" in options else np.zeros(ROWS)
    y = BASELINES[baseline](x) * after + old + truth * took + 0.7 * z + noise
    first = x + truth * took + rng.normal(size=ROWS)  # no curve, so it wants a wide bandwidth
    if "log" in options:
        y = np.exp(y)
        first = np.exp(first)
        roles["transform"] = "log"
    for option, role, value in (
        ("cutoff column", "cutoff", "own"),
        ("weights", "weights", "weight"),
        ("donut", "donut", 0.05),
    ):
        if option in options:
            roles[role] = value
    columns = {"y": y, "first": first, "x": x, "score": x + own, "own": own, "took": took}
    columns |= {"g": g, "z": z, "site": site, "cluster": cluster, "truth": truth}
    columns |= {"after": after, "unit": unit, "old": old}
    data = pd.DataFrame(columns | {"weight": rng.lognormal(0, 0.5, ROWS)})
    return data, rd.Design("y", "score", features=["g", "z"], **roles)


def covers(table: Any, truth: Any) -> Any:
    """NaN where there is no interval."""
    inside = (table["ci_low"] <= truth) & (truth <= table["ci_high"])
    return np.where(pd.isna(table["ci_low"]), np.nan, inside)


def plain_rdrobust(data: pd.DataFrame, design: rd.Design) -> float:
    """Before and after, it gets the rows after, and is told the old jump."""
    from rdrobust import rdrobust

    if design.adjust:
        return np.nan
    rows = data[(data["x"].abs() >= design.donut) & data["after"]]
    outcome = (np.log(rows["y"]) if design.transform else rows["y"]) - rows["old"]
    roles = {"fuzzy": design.treatment, "cluster": design.cluster, "weights": design.weights}
    more = {role: rows[name] * 1.0 for role, name in roles.items() if name}
    with contextlib.redirect_stdout(io.StringIO()):
        found = rdrobust(outcome, rows["x"], **more)
    return float(found.ci.iloc[2, 0] <= 1 + GAP / 2 <= found.ci.iloc[2, 1])


def replicate(options: tuple[str, ...], baseline: str, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    data, design = draw(options, baseline, seed)
    shared: dict[str, Any] = {"denoise": "noise removal" in options}
    seeded: dict[str, Any] = shared | {"seed": seed, "n_jobs": 1}
    other = "other outcome" in options
    first = replace(design, outcome="first") if other else design

    def of_y(fit: Any) -> Any:
        return fit.for_outcome(data, "y", design.transform) if other else fit

    def overall() -> float:
        row = rd.overall_effect(data, design, rd.GroupOptions(**shared)).row()
        return float(covers(row, 1 + GAP / 2))

    def scan() -> float:
        cuts = rd.scan_features(data, design, rd.GroupOptions(**shared)).cuts()
        return float(covers(cuts, GAP * (cuts["feature"] == "g")).all()) if len(cuts) else np.nan

    def leaves(fit: Any) -> float:
        table = fit.tidy()
        truth = data["truth"].groupby(fit.membership()["leaf"]).mean()
        hits = covers(table, truth.to_numpy())
        return float(np.ma.average(np.ma.masked_invalid(hits), weights=table["share"]))

    def subgroups() -> float:
        table = of_y(rd.fit_subgroups(data, first, None, rd.GroupOptions(**shared)))
        return float(covers(table.differences(), np.array([GAP, 0])).mean())

    def slopes() -> float:
        line = of_y(rd.fit_slopes(data, first, ["g", "z"], rd.GroupOptions(**shared)))
        return float(covers(line.tidy()[1:], np.array([GAP, 0])).mean())

    def forest() -> float:
        fit = rd.fit_forest(data, first, rd.ForestOptions(n_trees=100, **seeded))
        if not other:
            fresh = draw(options, baseline, seed + 10**6)[0].head(200)
            return float(np.nanmean(covers(fit.predict(fresh), fresh["truth"])))
        plain = data.assign(y=np.log(data["y"])) if design.transform else data
        table = fit.with_outcomes(plain, ["y"]).outcomes.query("outcome == 'y'")  # type: ignore[union-attr]
        truth = data["truth"][fit.numbers.sample.kept].groupby(fit.numbers.ranking.group).mean()
        return float(
            np.mean(covers(table, np.array([1 + GAP / 2, *truth[list(fit.numbers.ranked)]])))
        )

    answers = {
        "rdrobust": lambda: plain_rdrobust(data, design),
        "Overall": overall,
        "Scan": scan,
        "Groups": lambda: leaves(of_y(rd.fit_groups(data, first, "g", rd.GroupOptions(**shared)))),
        "Subgroups": subgroups,
        "Slopes": slopes,
        "Scan tree": lambda: leaves(of_y(rd.fit_scan_tree(data, first, rd.GroupOptions(**shared)))),
        "Tree": lambda: leaves(of_y(rd.fit_tree(data, first, rd.TreeOptions(**seeded)))),
        "Forest": forest,
    }
    if design.after:  # a forest declines
        del answers["Forest"]
    found = dict.fromkeys(answers, np.nan)
    for name, answer in answers.items():
        with contextlib.suppress(rd.RDExploreError):
            found[name] = answer()
    return found


def cell(hits: pd.Series) -> str:
    """Samples that gave no answer are counted in brackets."""
    if hits.isna().all():
        return ""
    return f"{hits.mean():.3f}" + (f" ({hits.isna().sum()})" if hits.isna().any() else "")


def main() -> None:
    numbers = [int(argument) for argument in sys.argv[1:] if argument != "--after"]
    count = numbers[0] if numbers else 200
    seed = numbers[1] if numbers[1:] else SEED
    periods = ("after",) if "--after" in sys.argv else ()
    designs = DESIGNS + ALONE + (PANELS if periods else [])
    met = {frozenset(pair) for design in DESIGNS for pair in itertools.combinations(design, 2)}
    unmet = set(map(frozenset, itertools.combinations(OPTIONS, 2))) - met
    assert unmet == {frozenset(("many clusters", "few clusters"))}
    with Parallel(n_jobs=-1) as pool:
        first_seeds = itertools.count(seed, 10_000)
        for options in designs:
            columns: dict[str, list[str]] = {}
            for baseline in BASELINES:
                first = next(first_seeds)
                seeds = range(first, first + count)
                found = pd.DataFrame(
                    pool(delayed(replicate)(options + periods, baseline, seed) for seed in seeds)
                )
                for name in found:
                    columns.setdefault(name, []).append(cell(found[name]))
            if options is designs[0]:
                print(f"| Options | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
            cells = ("/".join(own) if any(own) else "" for own in columns.values())
            print(f"| {', '.join(options) or 'none'} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
