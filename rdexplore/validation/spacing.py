"""What the layout of the running values says against an estimate."""

import numpy as np

from rdexplore.base.arrays import Floats
from rdexplore.validation.periods import is_even
from rdexplore.validation.sample import Sample

_NEAREST = 20
# Evenly scattered rows leave a gap of this many usual ones in one sample of 10,000.
_UNUSUAL_GAP = 12.0
_MANY_CUTOFFS = 10  # with fewer, a row at each hardly weighs


def gaps(sample: Sample, bandwidth: float) -> dict[str, float]:
    """Give the distance to the nearest row "below" and "above", where that is suspiciously far."""
    rows = sample.rows
    found = {}
    reach = min(bandwidth, float(rows.distance.max()))
    for name, side in zip(("below", "above"), sample.below_above((False, True)), strict=True):
        # Before and after, the period whose rows keep further away decides.
        own = max((rows.distance[cell] for cell in rows.cells()[side::2]), key=np.min)
        gap = float(own.min()) - sample.design.donut
        if gap < 0.05 * reach:
            continue
        nearest = np.unique(own)[: _NEAREST + 1]
        usual = np.ptp(nearest) / max(len(nearest) - 1, 1)
        if gap > usual * (_UNUSUAL_GAP if gap < reach / 3 or not is_even(nearest) else 2.5):
            found[name] = gap + sample.design.donut
    return found


def cutoffs_at_own_scores(sample: Sample) -> tuple[int, int] | None:
    """How many of how many cutoffs are a row's own score, if that is far beyond coincidence."""
    rows = sample.rows
    cutoffs = sample.own_cutoffs
    if cutoffs is None:
        return None
    at_cutoff = rows.distance == 0
    if not at_cutoff.any():
        return None
    hit = len(np.unique(cutoffs[at_cutoff]))
    offered = len(np.unique(cutoffs))
    values, counts = np.unique(sample.running[~at_cutoff], return_counts=True)
    usual = float(np.median(counts[np.argsort(np.abs(values), kind="stable")[:_NEAREST]]))
    piled_up = at_cutoff.sum() > 1.5 * usual + 4 * usual**0.5
    return (hit, offered) if piled_up and hit >= max(offered / 2, _MANY_CUTOFFS) else None


def clustered_by_running(sample: Sample) -> bool:
    """It is true of a discrete score's values, but not of towns that each have their own score."""
    cluster = sample.rows.cluster
    if cluster is None or sample.design.cluster == sample.design.running:
        return cluster is not None
    scores = cluster_scores(cluster, sample.running)
    return scores is not None and len(np.unique(scores)) == len(scores) and is_even(np.sort(scores))


def cluster_scores(cluster: np.ndarray, running: Floats) -> Floats | None:
    """Each cluster's running value, if all its rows share one; clusters are numbered from 0."""
    scores = np.empty(int(cluster.max()) + 1)
    scores[cluster] = running
    return scores if (scores[cluster] == running).all() else None
