"""The whole verdict's time beside an earlier release's: python -m benchmarks.verdict

Each release runs in a process of its own, and they take turns. All data is simulated.
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import rdexplore as rd
from benchmarks import before_and_after
from benchmarks.library import TEN_FEATURES, compare

ROOT = Path(__file__).parents[1]
EARLIER_RELEASE = ("0.3.0", "5fdd403")
WORKER = """
import sys, warnings, functools, rdexplore as rd
warnings.simplefilter("ignore")
draw = functools.cache(rd.simulate_data)
for name, rows, useless in map(str.split, sys.stdin):
    drawn = draw(name, int(rows), useless_features=int(useless))
    print(len(rd.analyse(drawn.data, drawn.design).verdict()), flush=True)
"""


def worker(folder: str | Path) -> subprocess.Popen[str]:
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", WORKER], cwd=folder, stdin=pipe, stdout=pipe, text=True
    )


def verdict(process: subprocess.Popen[str], request: str) -> int:
    assert process.stdin is not None
    assert process.stdout is not None
    print(request, file=process.stdin, flush=True)
    return int(process.stdout.readline())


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
    return [partial(lambda own: rd.analyse(data, own).verdict(), own) for own in designs]


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Work | Measured |\n|---|---|")
    for options in ((), ("panel", "clusters")):
        for rows in (10_000, 200_000):
            name = f"{'A clustered panel' if options else 'Four years'}, N = {rows:,}"
            after, plain = with_and_without_after(options, rows)
            compare(f"{name}, before and after over pooled", after, plain, 5)
    release, commit = EARLIER_RELEASE
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with worker(ROOT) as ours, worker(folder) as earlier:
            for rows in (10_000, 200_000):
                for name, useless in TEN_FEATURES.items():
                    request = f"{name} {rows} {useless}"
                    compare(
                        f"Design {name}, N = {rows:,}, over {release}",
                        partial(verdict, ours, request),
                        partial(verdict, earlier, request),
                        5,
                    )
    compare(
        "Two chained sets of fixed effects, 20,000 rows over 2,000",
        with_chained_effects(20_000),
        with_chained_effects(2_000),
    )


if __name__ == "__main__":
    main()
