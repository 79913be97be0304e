"""What robustness and clustered slopes cost: python -m benchmarks.follow_ups

Peak memory is the whole process's, as Linux reports it.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import rdexplore as rd
from benchmarks.library import compare, python, show

SAMPLES = {
    "the unemployment sample": "rd.load_sample('unemployment')",
    "design 3, N = 50,000": "(drawn := rd.simulate_data('3', 50_000)).data, drawn.design",
}
PEAKS = """
import warnings, rdexplore as rd
warnings.simplefilter("ignore")
peak = lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
data, design = {sample}
fit = rd.{fitter}(data, design)
fit.verdict()
peak()
rd.check_robustness(fit)
peak()
"""


def clustered_slopes(terms: int, rows: int = 5_000, clusters: int = 200) -> partial[rd.SlopeFit]:
    rng = np.random.default_rng(0)
    names = [f"w{number}" for number in range(terms)]
    data = pd.DataFrame(rng.normal(size=(rows, terms)), columns=names)
    data["x"] = rng.uniform(-1, 1, rows)
    data["y"] = data["x"] + (data["x"] >= 0) + rng.normal(size=rows)
    data["cluster"] = rng.integers(0, clusters, rows)
    return partial(rd.fit_slopes, data, rd.Design("y", "x", 0, names, cluster="cluster"), names)


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Work | Measured |\n|---|---|")
    for name, sample in SAMPLES.items():
        for fitter in ("overall_effect", "analyse"):
            kilobytes = python(PEAKS.format(sample=sample, fitter=fitter)).split()
            before, after = (int(size) * 1024 / 1e6 for size in kilobytes)
            show(
                f"Peak memory with robustness, over `{fitter}` alone, {name}",
                f"{after / before:.2f} ({after:.0f} MB / {before:.0f} MB)",
            )
    compare("Twenty clustered slopes over two", clustered_slopes(20), clustered_slopes(2))


if __name__ == "__main__":
    main()
