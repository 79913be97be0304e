"""Time the library beside one default rdrobust call on the same rows: python benchmarks/library.py

Everything is warm, and each figure is the median of several runs. All data is simulated.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from rdrobust import rdrobust

import rdexplore as rd
from rdexplore.simulation.designs import DesignName, Simulated

REPEATS = 7  # after one run to warm up
APPLICATION_ROWS = 1_857_376
TEN_FEATURES: dict[DesignName, int] = {
    "flat": 7,
    "2": 9,
    "interaction": 7,
    "3": 9,
}  # the useless ones that it takes
FIRST_TREE = "import rdexplore as rd; rd.fit_tree(*rd.load_sample()).tidy()"
LARGE_TREE = (
    f"import rdexplore as rd; s = rd.simulate_data('3', {APPLICATION_ROWS});"
    "rd.fit_tree(s.data, s.design).tidy();"
    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object]) -> float:
    return float(np.median([seconds(work) for _ in range(REPEATS + 1)][1:]))


def tree(drawn: Simulated, n_jobs: int | None = None) -> Callable[[], object]:
    return lambda: rd.fit_tree(drawn.data, drawn.design, rd.TreeOptions(n_jobs=n_jobs)).tidy()


def scan_tree(drawn: Simulated) -> Callable[[], object]:
    return lambda: rd.fit_scan_tree(drawn.data, drawn.design).tidy()


def subgroups(drawn: Simulated) -> Callable[[], object]:
    return lambda: rd.fit_subgroups(drawn.data, drawn.design).differences()


def forest(drawn: Simulated, n_jobs: int | None = None) -> Callable[[], object]:
    options = rd.ForestOptions(n_jobs=n_jobs)
    return lambda: rd.fit_forest(drawn.data, drawn.design, options).predict(drawn.data.head(10_000))


def show(work: str, measured: str) -> None:
    print(f"| {work} | {measured} |", flush=True)


def compare(
    work: str, first: Callable[[], object], second: Callable[[], object], runs: int = REPEATS
) -> None:
    """The median ratio of back-to-back runs, which a slow spell of the machine touches alike."""
    times = np.array([[seconds(first), seconds(second)] for _ in range(runs + 1)])[1:]
    ratio = np.median(times[:, 0] / times[:, 1])
    (over, under) = np.median(times, axis=0)
    show(work, f"{ratio:.2f} ({over:.3g} s / {under:.3g} s)")


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def with_clusters_and_fixed_effects(drawn: Simulated) -> Simulated:
    rng = np.random.default_rng(0)
    rows = len(drawn.data)
    data = drawn.data.assign(
        pupil=rng.integers(0, 600_000, rows), school=rng.integers(0, 2_000, rows)
    )
    data["y"] += rng.normal(0, 0.05, 2_000)[data["school"]]
    design = replace(drawn.design, cluster="pupil", adjust=["school"], categorical=["school"])
    return replace(drawn, data=data, design=design)


def longest_silence(drawn: Simulated) -> float:
    """The longest time between two progress calls, which is how long a cancel can take."""
    moments = [time.perf_counter()]
    rd.fit_tree(drawn.data, drawn.design, None, lambda *_: moments.append(time.perf_counter()))
    return float(np.diff(moments).max())


def python(code: str, **variables: str) -> str:
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | variables, text=True)


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Work | Measured |\n|---|---|")
    large = rd.simulate_data("3", APPLICATION_ROWS)
    for name, drawn in (
        ("design 2, N = 10,000, 50 features", rd.simulate_data("2", 10_000)),
        ("design 3, N = 10,000", rd.simulate_data("3", 10_000)),
        ("design 3, N = 50,000", rd.simulate_data("3", 50_000)),
        ("design 3, N = 1,857,376", large),
    ):
        one_call = partial(rdrobust, drawn.data["y"], drawn.data["x"])
        compare(f"Tree, {name}, in rdrobust calls", tree(drawn), one_call)
        denoised = partial(rd.fit_tree, drawn.data, drawn.design, rd.TreeOptions(denoise=True))
        compare("With noise removal, over without", denoised, tree(drawn))
    for name, drawn in (
        *(
            (
                f"design {name}, N = 10,000, ten features",
                rd.simulate_data(name, 10_000, useless_features=count),
            )
            for name, count in TEN_FEATURES.items()
        ),
        ("design 3, N = 1,857,376", large),
    ):
        one_call = partial(rdrobust, drawn.data["y"], drawn.data["x"])
        compare(f"Scan tree, {name}, in rdrobust calls", scan_tree(drawn), one_call)
    for rows in (10_000, APPLICATION_ROWS):
        drawn = rd.simulate_data("flat", rows, useless_features=TEN_FEATURES["flat"])
        one_call = partial(rdrobust, drawn.data["y"], drawn.data["x"])
        compare(
            f"Subgroup table, ten features, N = {rows:,}, in rdrobust calls",
            subgroups(drawn),
            one_call,
        )
    for drawn in (rd.simulate_data("3", 50_000), large):
        scan = partial(rd.scan_features, drawn.data, drawn.design)
        compare(f"Scan over tree, design 3, N = {len(drawn.data):,}", scan, tree(drawn))
    show("The large tree's longest wait for a cancel", f"{longest_silence(large):.2f} s")
    if sys.platform == "linux":
        show(
            "Its peak memory, whole process with the data",
            f"{int(python(LARGE_TREE)) * 1024 / 1e9:.2f} GB",
        )
    compare(
        "With 600,000 clusters and 2,000 fixed effects, over plain",
        tree(with_clusters_and_fixed_effects(large)),
        tree(large),
    )
    interaction = rd.simulate_data("interaction", 200_000)
    middling = rd.simulate_data("3", 10_000)
    show(
        "Tree, interaction design, N = 200,000",
        f"{median_seconds(tree(interaction)):.2f} s",
    )
    for design, n in ((2, 10_000), (3, 50_000)):
        pair = [tree(rd.simulate_data(design, n, fuzzy=fuzzy)) for fuzzy in (True, False)]
        compare(f"Fuzzy over sharp tree, design {design}, N = {n:,}", pair[0], pair[1])
    show(
        "Forest of 500 trees, design 3, N = 10,000, with 10,000 intervals",
        f"{median_seconds(forest(middling)):.2f} s",
    )
    scans = [
        partial(rd.scan_features, drawn.data, drawn.design)
        for drawn in (interaction, rd.simulate_data("interaction", 20_000))
    ]
    show(
        "A scan's memory for ten times the rows",
        f"{peak_bytes(scans[0]) / peak_bytes(scans[1]):.1f}",
    )
    few, many = (
        rd.simulate_data("interaction", 50_000, useless_features=features) for features in (7, 97)
    )
    for name, small, big in (
        ("rows (200,000 over 20,000)", rd.simulate_data("interaction", 20_000), interaction),
        ("features (100 over 10)", few, many),
    ):
        compare(f"Time for ten times the {name}, one thread", tree(big, 1), tree(small, 1))
        show(
            "Memory for the same",
            f"{peak_bytes(tree(big, 1)) / peak_bytes(tree(small, 1)):.1f}",
        )
    for name, work in (
        ("tree, design 3, N = 1,857,376", partial(tree, large)),
        ("tree, interaction, N = 200,000", partial(tree, interaction)),
        ("forest, design 3, N = 10,000", partial(forest, middling)),
        ("forest, design 3, N = 200,000", partial(forest, rd.simulate_data("3", 200_000))),
    ):
        compare(f"One thread over two: {name}", work(1), work(2))
    starts = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            starts.append(
                [seconds(partial(python, FIRST_TREE, NUMBA_CACHE_DIR=cache)) for _ in range(2)]
            )
    ever, later = np.median(starts, axis=0)
    show("First tree ever, from process start (median of 3)", f"{ever:.1f} s")
    show("First tree in a later process (median of 3)", f"{later:.1f} s")


if __name__ == "__main__":
    main()
