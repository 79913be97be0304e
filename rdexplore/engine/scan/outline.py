"""Does the effect differ along any one feature? A simultaneous test allows for the search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rdexplore.base.arrays import FeatureColumn, Floats, Observations, inside
from rdexplore.base.progress import Progress
from rdexplore.engine.comparing.contrasts import VALUES_PER_PASS, Comparer, Contrasts, comparer_for
from rdexplore.engine.comparing.obstacles import TOO_FEW_ROWS, obstacles, why_no_cuts
from rdexplore.engine.estimation.effect import estimate_effect
from rdexplore.engine.estimation.inference import POWER, WEAK_FIRST_STAGE
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.scan.cuts import FIRST, SECOND, Cuts, cuts_of
from rdexplore.engine.scan.null_law import JointLaw, OwnLaw

# A block's scores are held together, to correlate them. These bound its memory and its work.
_SCORES_PER_BLOCK = 30_000_000
_CUTS_PER_BLOCK = 300


@dataclass(frozen=True)
class FeatureScan:
    """One feature's tested cuts.

    Arrays have an entry per tested cut; `untested` says why, if there are none.
    """

    offered: int
    untested: str | None
    skipped: list[tuple[float, str]]  # the point of each cut that could not be tested, and why
    points: Floats  # as in `Cuts`
    effects: Floats  # (cuts, 2)
    se: Floats
    df: Floats
    pooled_se: Floats
    critical_z: float = np.nan
    p_adjusted: float = np.nan

    @property
    def difference(self) -> Floats:
        return self.effects[:, 1] - self.effects[:, 0]

    @property
    def z(self) -> Floats:
        """A difference must stand out by both errors; the sandwich's t becomes a normal deviate."""
        size = np.abs(self.difference)
        tail = special.stdtr(self.df, -size / np.maximum(self.se, 1e-9 * self.pooled_se))
        return np.minimum(-special.ndtri(np.maximum(tail, 1e-300)), size / self.pooled_se)

    @property
    def margin(self) -> Floats:
        """The intervals hold for all cuts of all features at once."""
        critical_t = -special.stdtrit(self.df, special.ndtr(-self.critical_z))
        return np.maximum(critical_t * self.se, self.critical_z * self.pooled_se)

    @property
    def detectable(self) -> Floats:
        """The true difference that would clear the margin with probability POWER."""
        return self.margin + special.stdtrit(self.df, POWER) * np.maximum(self.se, self.pooled_se)


def scan(
    rows: Observations,
    features: Sequence[FeatureColumn],
    bandwidth: float,
    estimator: Estimator,
    confidence: float,
    progress: Progress,
) -> list[FeatureScan]:
    near = np.flatnonzero(inside(rows.distance, bandwidth, estimator.kernel))
    near = near[np.argsort(rows.cell[near], kind="stable")]
    rows = rows.take(near)
    # Refuses, with the reason, rows that cannot give even one effect.
    estimate_effect(replace(rows, cluster=None, treatment=None), bandwidth, estimator)
    found: list[FeatureScan] = []
    joint = JointLaw()
    laws = list[OwnLaw]()
    block = list[Floats]()
    with np.errstate(all="ignore"):  # groups that cannot be fitted come out as NaN
        comparer = comparer_for(rows, bandwidth, estimator)
        most_cuts = min(_CUTS_PER_BLOCK, _SCORES_PER_BLOCK // comparer.units)
        for index, column in enumerate(features):
            progress(index / len(features), "Scanning the features")
            own, scores = _test_cuts(comparer, column.take(near), rows)
            found.append(own)
            if len(scores):
                block.append(scores)
            if block and (sum(map(len, block)) >= most_cuts or index == len(features) - 1):
                laws = laws + joint.add_block(block)
                block = []
    tested = [index for index, scanned in enumerate(found) if scanned.untested is None]
    level = joint.own_level(1 - confidence) if tested else np.nan
    for index, law in zip(tested, laws, strict=True):
        own_p = float(law.p_value(found[index].z.max(keepdims=True))[0])
        found[index] = replace(
            found[index], critical_z=law.critical_z(level), p_adjusted=joint.adjusted(own_p)
        )
    return found


def _test_cuts(
    comparer: Comparer, column: FeatureColumn, rows: Observations
) -> tuple[FeatureScan, Floats]:
    """The cuts that can be tested, and their scores scaled to length one."""
    cuts = cuts_of(column, rows)
    skipped = [(point, TOO_FEW_ROWS) for point in cuts.unfilled.tolist()]
    if len(cuts.points) == 0:
        none = np.empty(0)
        reason = why_no_cuts(column.n_levels is not None, cuts.offered, len(cuts.unfilled))
        pairs = np.empty((0, 2))
        return FeatureScan(cuts.offered, reason, skipped, none, pairs, none, none, none), none
    found = Contrasts(*map(np.concatenate, zip(*_passes(comparer, cuts), strict=True)))
    kept = np.ones(len(cuts.points), dtype=bool)
    obstacle = None
    for reason, clear in obstacles(found, rows.fixed is not None, WEAK_FIRST_STAGE).items():
        stopped = kept & ~clear
        if stopped.any():
            skipped += [(point, reason) for point in cuts.points[stopped].tolist()]
            kept = kept & clear
            obstacle = reason
    columns = (cuts.points, found.effects, found.se, found.df, found.pooled_se)
    points, effects, se, df, pooled_se = (column[kept] for column in columns)
    untested = None if kept.any() else obstacle
    tested = FeatureScan(cuts.offered, untested, skipped, points, effects, se, df, pooled_se)
    return tested, found.scores[kept]


def _passes(comparer: Comparer, cuts: Cuts) -> Iterator[Contrasts]:
    step = max(1, VALUES_PER_PASS // (2 * len(cuts.codes)))
    for start in range(0, len(cuts.points), step):
        groups = cuts.groups[start : start + step].take(cuts.codes, axis=1)
        members = np.stack([groups == FIRST, groups == SECOND], axis=1)
        found = comparer.compare(members.reshape(-1, len(cuts.codes)))
        length = np.sqrt(np.einsum("cu,cu->c", found.scores, found.scores))[:, None]
        scores = found.scores / np.where(length > 0, length, 1)
        yield found._replace(scores=scores.astype(np.float32))
