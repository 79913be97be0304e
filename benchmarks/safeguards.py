"""False findings and false alarms: python -m benchmarks.safeguards [STUDY ...] [--samples N]

The studies are false-groups, false-effects, power, alarms and fixed-effects.
"""

import argparse
import contextlib
import io
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import rdexplore as rd
from benchmarks import safeguard_designs as designs
from benchmarks.calibration import BASELINES, cell, draw
from benchmarks.safeguard_designs import Drawn

SEED = 93_470_000
Draw = Callable[[int], Drawn]
Measures = dict[str, float]


class Truth(NamedTuple):
    """A design with its effect."""

    drawn: Draw
    effect: float
    typed: float | None = None  # a bandwidth to type in, in place of the one that is chosen


WITHOUT_GROUPS: dict[str, Draw] = {
    "Rare outcome, a small group": designs.rare_outcome,
    "Rare outcome, three groups": designs.rare_outcome_in_three_groups,
    "Cohort shocks of 0.1, N = 30,000": designs.cohort_shocks,
    "Cohort shocks of 0.3, N = 5,000": partial(designs.cohort_shocks, shock=0.3, rows=5_000),
    "A feature that the treatment moves": designs.moved_feature,
}
WITH_GROUPS: dict[str, Draw] = {
    "Rare outcome, a gap of 0.4": partial(designs.rare_outcome, gap=0.4),
    "34 cohorts without shocks, a gap of 0.3": partial(designs.cohort_shocks, gap=0.3, shock=0.0),
}
BY_UNIT: dict[str, Any] = {"cluster": "unit", "adjust": ["unit"], "categorical": ["unit"]}
EFFECTS: dict[str, Truth] = {
    "Shocks on each date": Truth(designs.units_by_day, 0),
    "The same, clustered by unit": Truth(partial(designs.units_by_day, **BY_UNIT), 0),
    "Shocks of 0.2, clustered by unit": Truth(
        partial(designs.units_by_day, shock=0.2, **BY_UNIT), 0
    ),
    "Shocks on each date, clustered by date": Truth(partial(designs.units_by_day, cluster="x"), 0),
    "Persistent shocks, clustered by date": Truth(
        partial(designs.units_by_day, persistence=0.7, cluster="x"),
        0,
    ),
    "One persistent series": Truth(designs.one_series, 0),
    "A dose that curves more than it jumps": Truth(designs.curved_dose, 1, typed=0.47),
    "A dose that only bends, in a panel": Truth(designs.kink, -0.5),
}
SOUND: dict[str, Draw] = {
    "No differences": designs.sound,
    "Two groups": partial(designs.sound, rows=4_000, gap=1.5),
    "Discrete score": partial(draw, ("discrete",), "wave"),
    "Fuzzy, clustered, on Lee's curve": partial(draw, ("fuzzy", "many clusters"), "Lee"),
}
CURVES: dict[str, Callable[[Any], Any]] = {"line": np.positive, **BASELINES}
FIXED: dict[str, Draw] = {
    f"{groups} groups, {rows:,} rows, {name}": partial(
        designs.fixed_effects, groups=groups, rows=rows, curve=curve
    )
    for groups, rows in ((25, 1_800), (150, 1_500))
    for name, curve in CURVES.items()
}


def _both_bandwidths(
    data: pd.DataFrame, design: rd.Design, typed: float | None = None
) -> dict[str, dict[str, Any]]:
    """The default, and a typed one: unless another is given, the very one that is chosen."""
    return {"": {}, ", typed": {"bandwidth": typed or rd.overall_effect(data, design).bandwidth}}


def _bare(fit: Any) -> bool:
    return "Caution" not in fit.verdict()


def groups_found(drawn: Draw, seed: int, cautioned_too: bool = False) -> Measures:
    """Whether each kind of result says that the effect differs. A refusal counts for nothing."""
    data, design = drawn(seed)
    as_numbers = replace(design, categorical=())
    found: Measures = {}
    for label, given in _both_bandwidths(data, design).items():
        options = rd.GroupOptions(**given)
        fitters: dict[str, Callable[[], Any]] = {
            "Table": partial(rd.fit_subgroups, data, design, None, options),
            "Slope": partial(rd.fit_slopes, data, as_numbers, "g", options),
            "Scan tree": partial(rd.fit_scan_tree, data, design, options),
            "Honest tree": partial(rd.fit_tree, data, design, rd.TreeOptions(seed=seed, **given)),
        }
        for name, fitter in fitters.items():
            found[name + label] = np.nan
            with contextlib.suppress(rd.RDExploreError):
                fit = fitter()
                differs = fit.heterogeneity_test().p_value < 0.05
                found[name + label] = differs and (cautioned_too or _bare(fit))
    return found


def effect_missed(truth: Truth, seed: int) -> Measures:
    data, design = truth.drawn(seed)
    found: Measures = {}
    for label, given in _both_bandwidths(data, design, truth.typed).items():
        with contextlib.suppress(rd.RDExploreError):
            effect = rd.overall_effect(data, design, rd.GroupOptions(**given))
            misses = not effect.ci_low <= truth.effect <= effect.ci_high
            bare = _bare(effect) and not effect.details.get("weak_first_stage")
            found |= {f"Misses{label}": misses, f"With no caution{label}": misses and bare}
    return found


def alarms(drawn: Draw, seed: int) -> Measures:
    data, design = drawn(seed)
    analysis = rd.analyse(data, design, rd.TreeOptions(seed=seed))
    assert analysis.checks is not None
    flag = bool(analysis.checks.in_sum.flagged)
    overall, *claims = rd.check_robustness(analysis).findings.quantities
    clear = [claim.is_fragile for claim in claims if claim.reported.p_value < 0.01]
    return {
        "Some check alone": analysis.checks.tests["flagged"].any(),
        "A flag in the verdict": flag,
        "A flag or a caution": flag or not _bare(analysis),
        "Effect called fragile": overall.is_fragile if overall.reported.p_value < 0.01 else np.nan,
        "Split called fragile": float(np.mean(clear)) if clear else np.nan,
    }


def fixed_effects(drawn: Draw, seed: int) -> Measures:
    from rdrobust import rdrobust

    data, design = drawn(seed)
    now = rd.overall_effect(data, design)
    earlier = rd.overall_effect(data, design, rd.GroupOptions(bandwidth="auto"))
    dummies = pd.get_dummies(data["site"], drop_first=True, dtype=float).to_numpy()
    with contextlib.redirect_stdout(io.StringIO()):
        low, high = rdrobust(data["y"], data["x"], covs=dummies).ci.iloc[2]
    return {
        "Coverage": now.ci_low <= 0.4 <= now.ci_high,
        "With b = h": earlier.ci_low <= 0.4 <= earlier.ci_high,
        "rdrobust with dummies": low <= 0.4 <= high,
        "SE over that with b = h": now.se / earlier.se,
    }


STUDIES: dict[str, tuple[Callable[[Any, int], Measures], Mapping[str, Any]]] = {
    "false-groups": (groups_found, WITHOUT_GROUPS),
    "false-effects": (effect_missed, EFFECTS),
    "power": (partial(groups_found, cautioned_too=True), WITH_GROUPS),
    "alarms": (alarms, SOUND),
    "fixed-effects": (fixed_effects, FIXED),
}


def _quietly(measure: Callable[[Any, int], Measures], design: Any, seed: int) -> Measures:
    warnings.simplefilter("ignore")
    try:
        return measure(design, seed)
    except rd.RDExploreError:
        return {}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("--seed", type=int, default=SEED)
    given = parser.parse_args()
    seeds = range(given.seed, given.seed + given.samples)
    with Parallel(n_jobs=-1) as pool:
        for study in given.studies:
            measure, cells = STUDIES[study]
            for place, (name, design) in enumerate(cells.items()):
                runs = pool(delayed(_quietly)(measure, design, seed) for seed in seeds)
                found = pd.DataFrame(runs, dtype=float)
                if not place:
                    print(f"\n| Design | {' | '.join(found)} |\n|{'---|' * (found.shape[1] + 1)}")
                shares = " | ".join(cell(found[column]) for column in found)
                print(f"| {name} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
