"""Reading, checking and fitting a large simulated file: python -m benchmarks.large_file (Linux)"""

import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
from rdrobust import rdrobust

import rdexplore as rd
from benchmarks.library import APPLICATION_ROWS, compare, python, show

RUNS = 7
PEAK = "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def main() -> None:
    warnings.simplefilter("ignore")
    drawn = rd.simulate_data("3", APPLICATION_ROWS)
    data = drawn.data
    one_call = partial(rdrobust, drawn.data["y"], drawn.data["x"])
    with tempfile.TemporaryDirectory() as folder:
        csv, stata, parquet = (str(Path(folder, name)) for name in ("a.csv", "a.dta", "a.parquet"))
        data.to_csv(csv, index=False)
        data.to_stata(stata, write_index=False, version=118)
        data.to_parquet(parquet)
        untidy = str(Path(folder, "b.csv"))
        regions = ["north", "south", "east", "west", None]
        worded = data.assign(region=np.random.default_rng(0).choice(np.array(regions), len(data)))
        worded.assign(y=data["y"].mask(data.index % 20 == 0)).to_csv(untidy, index=False)
        for work, path, theirs in (
            ("Reading CSV, over pandas.read_csv", csv, pd.read_csv),
            ("The same, with a text column and missing values", untidy, pd.read_csv),
            ("Reading Stata, over pyreadstat", stata, pyreadstat.read_dta),
            ("Reading Parquet, over pandas.read_parquet", parquet, pd.read_parquet),
        ):
            compare(work, partial(rd.read_table, path), partial(theirs, path), RUNS)
        ours, plain = (
            int(python(f"import {call.split('.')[0]}; {call}({csv!r}){PEAK}")) / 1024
            for call in ("rdexplore.read_table", "pandas.read_csv")
        )
        show("Peak memory for the CSV", f"{ours / plain:.2f} ({ours:.0f} MB / {plain:.0f} MB)")
        fit = rd.fit_tree(data, drawn.design)
        work = f"The checks of {fit.n_leaves} leaves, in rdrobust calls"
        compare(work, partial(rd.run_checks, fit), one_call, RUNS)
        command = [sys.executable, "-m", "rdexplore", "fit", csv, "--outcome=y", "--running=x"]
        command += ["--cutoff=0", "--no-checks", f"--features={','.join(drawn.design.features)}"]
        whole = partial(subprocess.run, command, capture_output=True, check=True)
        compare(
            "`rdexplore fit`, from the CSV to the verdict without checks, likewise",
            whole,
            one_call,
            RUNS,
        )


if __name__ == "__main__":
    main()
