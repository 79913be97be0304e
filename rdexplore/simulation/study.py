"""The Monte Carlo study: many replications per cell, resumable, on local cores or Dask."""

import json
import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import joblib
import pandas as pd

from rdexplore.base.arguments import instance_of, one_of, whole_number, yes_or_no
from rdexplore.base.files import checked_path
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.version import __version__
from rdexplore.errors import RDExploreError
from rdexplore.simulation.designs import DESIGNS, MAX_ROWS, DesignName
from rdexplore.simulation.published import SIZES, beside_published
from rdexplore.simulation.replication import METHODS, MethodName, Setting, replicate

MEASURES = ("mse", "bias", "coverage", "ar_coverage", "leaves", "splits", "z1_first", "rejects")
_HEADER = {"format": "rdexplore-simulation", "version": 1}

_SECONDS_FOR_A_WORKER = 60

Task = tuple[Setting, int, int]
Done = dict[tuple[Setting, int], dict[str, float]]


def simulate(
    designs: Sequence[DesignName | int] = ("1", "2", "3"),
    sizes: Sequence[int] = SIZES,
    methods: Sequence[MethodName] = ("tree",),
    *,
    fuzzy: bool | Sequence[bool] = False,
    replications: int = 500,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """Run a Monte Carlo study. Its numbers depend only on `seed`.

    Parameters
    ----------
    designs : list of str, default ("1", "2", "3")
        As in `simulate_data`, but not "custom".
    sizes : list of int
        By default the paper's four, from 1,000 to 50,000 rows.
    methods : list of str, default ("tree",)
        Of "tree", "scan-tree", "forest", "denoised-tree" and "denoised-forest"; and "centered"
        and "paper" for the tree under those criteria.
    fuzzy : bool or list of bool, default False
    replications : int, default 500
    seed : int, default 0
    checkpoint : path, optional
        Replications are added to this file as they finish; those in it are not run again.
    n_jobs : int, default -1
        Processes; -1 for all cores.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    pandas.DataFrame
        A row per design, size and method, with each measure's mean and Monte Carlo error.

    Examples
    --------
    >>> study = rd.simulate(["2"], [1_000], ["tree", "scan-tree"], replications=3, n_jobs=1)
    >>> study[["method", "n", "failed"]].values.tolist()
    [['tree', 1000, 0], ['scan-tree', 1000, 0]]
    """
    cells = list(
        dict.fromkeys(
            Setting(
                one_of("design", str(design), DESIGNS),
                yes_or_no("fuzzy", kind),
                whole_number("n", n, 200, MAX_ROWS),
                one_of("method", method, list(METHODS)),
            )
            for kind in _several(fuzzy)
            for method in _several(methods)
            for design in _several(designs)
            for n in _several(sizes)
        )
    )
    if not cells:
        raise RDExploreError("Nothing to simulate: choose at least one design, size and method.")
    count = whole_number("replications", replications, 2, 100_000)
    report = Progress(progress)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    workers = whole_number("n_jobs", n_jobs, -1, 1024) or 1
    with ExitStack() as stack:
        done: Done = {}
        log = (
            None
            if checkpoint is None
            else stack.enter_context(_open_checkpoint(checkpoint, seed, done))
        )
        waiting = [
            (cell, index) for cell in cells for index in range(count) if (cell, index) not in done
        ]
        total = len(cells) * count
        report(1 - len(waiting) / total, "Starting")
        tasks = [(cell, seed, index) for cell, index in waiting]
        results = _locally(tasks, workers) if scheduler is None else _on_dask(tasks, scheduler)
        stack.callback(results.close)
        for finished, ((cell, index), measures) in enumerate(
            zip(waiting, results, strict=True), start=1
        ):
            done[cell, index] = measures
            if log is not None:
                entry = {"rdexplore": __version__, "seed": seed, "cell": cell, "replication": index}
                print(json.dumps(entry | {"measures": measures}), file=log, flush=True)
            kind = "fuzzy" if cell.fuzzy else "sharp"
            report(
                1 - (len(waiting) - finished) / total,
                f"Design {cell.design}, {kind}, N = {cell.n:,}, {cell.method}",
            )
    return beside_published(pd.DataFrame([_summarise(cell, count, done) for cell in cells]))


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _summarise(cell: Setting, count: int, done: Done) -> dict[str, Any]:
    runs = pd.DataFrame(
        [done[cell, index] for index in range(count) if done[cell, index]],
        columns=MEASURES,
        dtype=float,
    )
    row = cell._asdict() | {"replications": count, "failed": count - len(runs)}
    for name in MEASURES:
        row |= {name: runs[name].mean(), f"{name}_se": runs[name].sem()}
    return row


@contextmanager
def _open_checkpoint(path: str | os.PathLike[str], seed: int, done: Done) -> Iterator[IO[str]]:
    """Add the file's replications for this seed and release to `done`, then open it to append."""
    file = checked_path(path)
    try:
        text = file.read_text(encoding="utf-8", errors="replace") if file.exists() else ""
        lines = text.splitlines()
        if lines and lines[0] != json.dumps(_HEADER):
            raise RDExploreError(
                f"'{path}' is not a checkpoint that this rdexplore can continue. Choose another "
                "file."
            )
        log = file.open("a", encoding="utf-8")
    except OSError as error:
        raise RDExploreError(f"Cannot use '{path}' as a checkpoint: {error.strerror}.") from error
    for line in lines[1:]:
        try:
            entry = json.loads(line)
            if (entry["rdexplore"], entry["seed"]) == (__version__, seed):
                done[Setting(*entry["cell"]), entry["replication"]] = entry["measures"]
        except (ValueError, KeyError, TypeError):
            continue  # a line that an interruption cut short is simply run again
    with log:
        if not text.endswith("\n"):
            print("" if lines else json.dumps(_HEADER), file=log, flush=True)
        yield log


def _locally(tasks: list[Task], workers: int) -> Any:
    parallel = joblib.Parallel(n_jobs=workers, return_as="generator")
    return parallel(joblib.delayed(replicate)(*task) for task in tasks)


def _on_dask(tasks: list[Task], address: str) -> Generator[dict[str, float], None, None]:
    """It avoids joblib, which runs everything on the client when it counts one thread."""
    instance_of("scheduler", address, str, "an address, as text")
    try:
        from distributed import Client
    except ImportError as error:
        raise RDExploreError(
            "A scheduler needs Dask. Install rdexplore with its [dask] extra."
        ) from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise RDExploreError(
            f"Cannot reach a Dask scheduler at '{address}'. Is it running?"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except TimeoutError as error:
            raise RDExploreError(
                f"The Dask scheduler at '{address}' has no workers. Start one, and run again."
            ) from error
        futures = [client.submit(replicate, *task, pure=False) for task in tasks]
        yield from (future.result() for future in futures)
