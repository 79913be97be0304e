"""What the compiled grower is told: which splits are admissible, and how they are scored."""

from typing import Any, NamedTuple

from rdexplore.base.arrays import Floats
from rdexplore.engine.compiled.leaf_fit import LeafFit
from rdexplore.engine.compiled.moments import Layout

# Columns of the watched rows, which are counted but whose outcomes the grower may not see.
ESTIMATION_ROWS = 0
SHARE = 1


class Limits(NamedTuple):
    """What makes a split admissible. Rows and clusters are per cell of each child."""

    min_rows: float  # among the growing rows
    min_estimation_rows: float  # among the watched rows
    min_moved: float  # rows between one candidate cut and the next
    min_clusters: int
    min_first_stage_f: float
    first_stage_sign: float
    level: float  # of the gate; 1 lets every split through
    gate_root: bool  # otherwise the caller tests the root, once for all bandwidths
    max_depth: int
    features_tried: int


class Scoring(NamedTuple):
    """The settings by which a split is scored."""

    gain: Any  # a named tuple whose type picks the `leaf_cost` and `split_gain` below
    layout: Layout
    borrowed_rows: float  # of the parent's residual variance, in a child's
    size_ratio: float  # growing rows over estimation rows
    design_effect: float  # how much clustering inflates variances
    effect_offset: float  # what was taken out of the outcome's jump
    watched_shares: bool  # a node's share is of the watched rows, not of the kernel weight
    total_share: float


class Child(NamedTuple):
    """One side of a proposed split, as a criterion sees it."""

    effect: float
    variance: float
    share: float
    cost: float


# Each criterion writes these two for its own kind of `gain`, with `jit.implements`.
def leaf_cost(gain: Any, moments: Floats, fit: LeafFit, scoring: Scoring) -> float:
    """What a node would add to the criterion as a leaf, per unit of share."""
    raise TypeError("leaf_cost is for compiled code only")


def split_gain(gain: Any, left: Child, right: Child, parent_cost: float, scoring: Scoring) -> float:
    """How much the split lowers the criterion."""
    raise TypeError("split_gain is for compiled code only")
