"""How far the choice of a node's strongest cut inflates the error of its difference."""

import math

import numpy as np
from scipy import special

from rdexplore.base.arrays import Floats
from rdexplore.engine.estimation.inference import critical_value
from rdexplore.engine.scan_tree.law import CUTS_PER_BLOCK, DRAWS
from rdexplore.engine.scan_tree.two_steps import ComparedCuts, NodeTest, Winner

_FAR_BEHIND = 5.0  # standard errors behind the winner; such a cut is never selected
# Between soft thresholding (1), whose intervals cover 98%, and James-Stein's (2), which can miss.
_SHRINKING = 1.5
_FEWEST_PASSING = 20  # draws
_SPREAD = special.ndtri((np.arange(16) + 0.5) / 16)
_SPREAD /= _SPREAD.std()

Selected = tuple[Floats, Floats, Floats]  # per draw: its winner's truth, statistic and bound


# A parametric bootstrap of the selection, with no theorem behind it. The truth is taken to be the
# node's statistics, shrunk by the winner's critical value. Each draw adds noise, picks its winner,
# and takes both steps. The errors of the draws that pass show how far the choice misleads.
def inflation(test: NodeTest, winner: Winner) -> float:
    """The factor on the error of the winner's bias-corrected difference; 1 if it is clear."""
    best = winner.cuts
    shrink = max(
        0.0, 1 - float(test.critical(best.multiplicity)[0] / best.first.z[0]) ** _SHRINKING
    )
    rivals = [*test.listed, *filter(None, [winner.finer])]
    selected = _selected_cuts(
        test, rivals, shrink, best.first.z[0] - _FAR_BEHIND / max(shrink, 0.01)
    )
    if best.feature not in test.groupings:
        return _factor(test, winner, selected)
    groupings = [_selected_groupings(test, best.feature, shrink)]
    factor = _factor(test, winner, selected + groupings)
    if not (test.listed[best.feature].offer.right == best.offer.right).all(axis=1).any():
        # A grouping is picked from far more rivals than the plain cuts that win most draws.
        factor = max(factor, _factor(test, winner, groupings))
    return factor


def _factor(test: NodeTest, winner: Winner, selected: list[Selected]) -> float:
    best = winner.cuts
    usual = critical_value(np.inf, test.confidence)
    truth, drawn, bounds = _strongest(*(np.stack(parts) for parts in zip(*selected, strict=True)))
    # Where hardly any draw passes, the nearest are taken to have only just done so.
    behind = bounds**2 - drawn**2
    kept = behind <= max(np.partition(behind, _FEWEST_PASSING)[_FEWEST_PASSING], 0)
    truth = (np.sign(drawn) * truth)[kept, None]
    step_correlation = test.node.near_rows.step_correlation
    first = np.maximum(np.abs(drawn), bounds)[kept, None] - truth
    errors = step_correlation * first + math.sqrt(1 - step_correlation**2) * _SPREAD
    passed = truth * best.first.error[0] / winner.second.error[0] + errors > usual
    sizes = np.sort(np.abs(errors[passed] if passed.any() else errors), axis=None)
    return max(float(sizes[int(test.confidence * len(sizes))]) / usual, 1.0)


def _strongest(truth: Floats, drawn: Floats, bounds: Floats) -> Selected:
    """The arrays must broadcast to (cuts, draws)."""
    picked = (drawn**2 - bounds**2).argmax(axis=0), np.arange(DRAWS)
    truth, drawn, bounds = np.broadcast_arrays(truth, drawn, bounds)
    return truth[picked], drawn[picked], bounds[picked]


def _selected_cuts(
    test: NodeTest, rivals: list[ComparedCuts], shrink: float, least_z: float
) -> list[Selected]:
    """Only cuts above `least_z` count. A grouping can be so far ahead that there is none."""
    z = np.concatenate([rival.first.z * rival.tested for rival in rivals])
    in_reach = z > max(least_z, 0)
    in_reach[np.argsort(-z, kind="stable")[CUTS_PER_BLOCK:]] = False
    if not in_reach.any():
        return []
    ends = np.cumsum([len(rival.multiplicity) for rival in rivals]).tolist()
    reached = (
        in_reach[end - len(rival.multiplicity) : end]
        for rival, end in zip(rivals, ends, strict=True)
    )
    offered = [
        (rival.feature, rival.offer.right[own])
        for rival, own in zip(rivals, reached, strict=True)
        if own.any()
    ]
    signs = np.sign(np.concatenate([rival.first.value for rival in rivals]))
    bounds = test.critical(np.concatenate([rival.multiplicity for rival in rivals])[in_reach])
    truth = shrink * (signs * z)[in_reach, None]
    bounds = bounds[:, None]
    return [_strongest(truth, truth + test.node.draws(offered).noise, bounds)]


def _selected_groupings(test: NodeTest, feature: int, shrink: float) -> Selected:
    """Each draw sorts the categories anew. A category's z is its sum over that sum's spread."""
    singles = test.singles(feature)
    grouped = test.groupings[feature]
    bins = test.node.near_rows.bins[feature]
    alone = bins.marks.searchsorted(singles.offer.points)[:, None] == np.arange(bins.count)
    draws = test.node.draws([(feature, alone)])
    shares = np.clip(draws.shares, 1e-4, 1 - 1e-4)[:, None]
    z = shrink * np.nan_to_num(np.sign(singles.first.value) * singles.first.z)[:, None]
    spread = np.sqrt(shares * (1 - shares))
    order = np.argsort((z + draws.noise) * spread / shares, axis=0)
    share, truth, noise = (
        np.take_along_axis(values, order, axis=0).cumsum(axis=0)[1:-2]
        for values in np.broadcast_arrays(shares, z * spread, draws.noise * spread)
    )
    scale = np.sqrt(np.maximum(share * (1 - share), 1e-4))
    bounds = np.where(grouped.tested, test.critical(grouped.multiplicity), 1e6)
    return _strongest(truth / scale, (truth + noise) / scale, bounds[:, None])
