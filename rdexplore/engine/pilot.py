"""The pilot bandwidth: rdrobust's choice for one effect common to all rows."""

import functools
import importlib.util
import sys
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rdexplore.engine.arrays import Floats, Observations
from rdexplore.engine.estimation import Estimator, NotEstimable, estimate_effect

# Above this many rows, neighbours are averaged first. n/k means of k rows carry the information
# of n rows, so the optimal bandwidth is the same, and the selector's cost stays constant.
MAX_ROWS = 10_000

_LOADING = threading.Lock()


def pilot_bandwidth(rows: Observations, estimator: Estimator, kind: str) -> float:
    """The "mse" or "ce" (coverage-error) optimal bandwidth; a rule of thumb if there is none."""
    compact = _average_neighbours(rows) if len(rows) > MAX_ROWS else rows
    signed = np.where(compact.assigned, compact.distance, -compact.distance)
    spread = float(signed.std())
    rule_of_thumb = 2.576 * spread * len(rows) ** -0.2
    outcome = _sharp_outcome(compact, rule_of_thumb, estimator)
    # rdrobust treats rows at the cutoff; those that are not treated move just below it.
    signed = np.where(compact.assigned, signed / spread, np.minimum(signed / spread, -1e-12))
    bandwidth = spread * _select(outcome, signed, compact.weight, estimator)
    if not 0 < bandwidth < np.inf:
        bandwidth = rule_of_thumb
    if kind == "ce":
        units = len(rows) if rows.cluster is None else len(np.unique(rows.cluster))
        bandwidth *= units ** (
            -estimator.order / ((3 + estimator.order) * (3 + 2 * estimator.order))
        )
    return float(bandwidth)


def _average_neighbours(rows: Observations) -> Observations:
    group = -(-len(rows) // MAX_ROWS)
    means: list[list[Floats]] = []
    for side in (False, True):
        members = np.flatnonzero(rows.assigned == side)
        ordered = rows.take(members[np.argsort(rows.distance[members])])
        # A side with few rows keeps enough of them for the selector's polynomials.
        starts = np.arange(0, len(members), max(1, min(group, len(members) // 200)))
        weight = np.ones(len(members)) if ordered.weight is None else ordered.weight
        total = np.add.reduceat(weight, starts)
        columns = [ordered.distance, ordered.outcome]
        columns += [] if ordered.treatment is None else [ordered.treatment]
        means.append([total] + [np.add.reduceat(weight * each, starts) / total for each in columns])
    total, distance, outcome, *treatment = map(np.concatenate, zip(*means, strict=True))
    assigned = np.arange(len(total)) >= len(means[0][0])
    weights = None if rows.weight is None else total
    return Observations(distance, assigned, outcome, treatment[0] if treatment else None, weights)


def _sharp_outcome(rows: Observations, bandwidth: float, estimator: Estimator) -> Floats:
    """An outcome without level or jump, whose bias and variance are those of the effect."""
    outcome = rows.outcome - rows.outcome.mean()
    if rows.treatment is not None:
        for width in (bandwidth, 2 * float(rows.distance.max())):
            try:
                effect = estimate_effect(replace(rows, cluster=None), width, estimator)
            except NotEstimable:
                continue
            outcome = outcome - effect.conventional.value * rows.treatment
            break
    means = outcome[~rows.assigned].mean(), outcome[rows.assigned].mean()
    return np.asarray(outcome - np.where(rows.assigned, means[1], means[0]))


def _select(
    outcome: Floats, running: Floats, weights: Floats | None, estimator: Estimator
) -> float:
    rdbwselect = load_selector()
    if not outcome.any():
        return np.nan
    # rdrobust would print a notice about mass points; this is its remedy without the notice.
    distinct = np.unique(running)
    heaped = len(distinct) <= 0.8 * len(running)
    fewest = int(min(10, (distinct < 0).sum(), (distinct >= 0).sum()))
    order = np.argsort(running, kind="stable")
    try:
        with np.errstate(all="ignore"):
            chosen = rdbwselect(
                outcome[order] / np.abs(outcome).max(),
                running[order],
                p=estimator.order,
                kernel=estimator.kernel,
                weights=None if weights is None else weights[order] / weights.mean(),
                masspoints="off",
                bwcheck=fewest if heaped else None,
            )
    except Exception:  # rdrobust raises plain Exception when its polynomials cannot be fitted
        return np.nan
    return float(np.real(chosen.bws.iloc[0, 0]))


@functools.cache
def load_selector() -> Any:
    """rdrobust's `rdbwselect`, if possible without the plotting stack that its package imports.

    That stack takes longer to load than everything else that a first fit needs.
    """
    with _LOADING:
        package = None if "rdrobust" in sys.modules else importlib.util.find_spec("rdrobust")
        try:
            for name in ("funs", "rdbwselect") if package and package.origin else ():
                _load_submodule(
                    f"rdrobust.{name}",
                    Path(str(package and package.origin)).with_name(f"{name}.py"),
                )
            return sys.modules["rdrobust.rdbwselect"].rdbwselect
        except (OSError, ImportError, KeyError, AttributeError):
            return importlib.import_module("rdrobust").rdbwselect


def _load_submodule(name: str, path: Path) -> None:
    spec = importlib.util.spec_from_file_location(name, path)
    if name not in sys.modules and spec is not None and spec.loader is not None:
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        sys.modules[name] = module
