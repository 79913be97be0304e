"""How often do sound simulated samples raise a notice? python -m benchmarks.notices [SAMPLES]

The designs are those of the calibration study.
"""

import sys
import warnings
from collections import Counter

import pandas as pd
from joblib import Parallel, delayed

import rdexplore as rd
from benchmarks.calibration import ALONE, BASELINES, DESIGNS, draw
from rdexplore.findings.design_notes import before_fitting

SEED = 58_310_000
NOTICES = (
    "shared noise",
    "heaps",
    "rounding at the cutoff",
    "dates as numbers",
    "cell means",
    "uneven clusters",
    "large clusters",
    "cohort shocks",
    "serial correlation",
    "missing code",
    "wild values",
    "moved feature",
    "bending treatment",
)


def raised(options: tuple[str, ...], baseline: str, seed: int) -> set[str]:
    warnings.simplefilter("ignore")
    data, design = draw(options, baseline, seed)
    fit = rd.fit_groups(data, design, "g")
    notes = [*before_fitting(fit.numbers.sample), *fit.findings.notes]
    return {note.code for note in notes}


def main(samples: int = 150) -> None:
    shares = {}
    for options in [*DESIGNS, ("discrete",), *ALONE]:
        seeds = range(SEED, SEED + samples)
        runs = [
            delayed(raised)(options, baseline, seed) for baseline in BASELINES for seed in seeds
        ]
        counts = Counter(code for codes in Parallel(n_jobs=-1)(runs) for code in codes)
        shares[", ".join(options) or "plain"] = {code: counts[code] / len(runs) for code in NOTICES}
    print(pd.DataFrame(shares).T.to_string(float_format="{:.1%}".format))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
