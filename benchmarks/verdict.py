"""Time the whole verdict, and a paper's section, in rdrobust calls: python -m benchmarks.verdict"""

import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from rdrobust import rdrobust

import rdexplore as rd
from benchmarks import before_and_after
from benchmarks.library import TEN_FEATURES, compare


def verdict(data: pd.DataFrame, design: rd.Design) -> str:
    return rd.analyse(data, design).verdict()


def sections() -> None:
    data, design = rd.load_sample("unemployment")
    results = [rd.fit_subgroups(data, design), rd.analyse(data, design)]
    one_call = partial(rdrobust, data[design.outcome], data[design.running], design.cutoff)
    with tempfile.TemporaryDirectory() as folder:
        work = "`write_results` for the unemployment sample's table and trees, in rdrobust calls"
        compare(work, partial(rd.write_results, results, folder), one_call, 5)


def with_chained_effects(rows: int) -> partial[rd.OverallEffect]:
    """Each group of one set overlaps two of the other's, as a worker's years do with firms'."""
    rng = np.random.default_rng(0)
    place = np.arange(rows)
    data = pd.DataFrame({"x": rng.uniform(-1, 1, rows), "a": place // 20, "b": (place + 10) // 20})
    data["y"] = (data["x"] >= 0) + np.sin(data["a"]) + np.cos(data["b"]) + rng.normal(size=rows)
    design = rd.Design("y", "x", 0, adjust=["a", "b"], categorical=["a", "b"])
    return partial(rd.overall_effect, data, design)


def with_and_without_after(options: tuple[str, ...], rows: int) -> list[Callable[[], str]]:
    data, design = before_and_after.draw(options, before_and_after.GAP, 0, rows)
    designs = design, replace(design, after=None)
    return [partial(verdict, data, own) for own in designs]


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Work | Measured |\n|---|---|")
    for rows in (10_000, 200_000):
        for name, useless in TEN_FEATURES.items():
            drawn = rd.simulate_data(name, rows, useless_features=useless)
            whole = partial(verdict, drawn.data, drawn.design)
            one_call = partial(rdrobust, drawn.data["y"], drawn.data["x"])
            compare(f"Design {name}, N = {rows:,}, in rdrobust calls", whole, one_call, 5)
    for options in ((), ("panel", "clusters")):
        for rows in (10_000, 200_000):
            work = f"{'A clustered panel' if options else 'Four years'}, N = {rows:,}"
            after, plain = with_and_without_after(options, rows)
            compare(f"{work}, before and after over pooled", after, plain, 5)
    sections()
    compare(
        "Two chained sets of fixed effects, 20,000 rows over 2,000",
        with_chained_effects(20_000),
        with_chained_effects(2_000),
    )


if __name__ == "__main__":
    main()
