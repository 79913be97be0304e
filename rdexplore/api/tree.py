"""The honest tree."""

from typing import NamedTuple

import pandas as pd

from rdexplore.api.calls import checked_options, warn
from rdexplore.api.fit import BranchingFit
from rdexplore.base.arguments import positive_number, whole_number
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.fitting.all_rows import attempt
from rdexplore.kinds.honest_tree.fitting import other_tree, stage_trees, tree_from_sample
from rdexplore.kinds.honest_tree.kind import HonestTreeKind
from rdexplore.kinds.honest_tree.numbers import HonestTree
from rdexplore.kinds.honest_tree.other_outcomes import tree_for_outcome
from rdexplore.kinds.scan_tree.fitting import scan_of
from rdexplore.results.scan import Scanned
from rdexplore.specification.choices import Transform
from rdexplore.specification.design import Design
from rdexplore.specification.options import MAX_ORDER, TreeOptions
from rdexplore.validation.intake import make_sample
from rdexplore.wording.cautions import splits_with_cautions
from rdexplore.wording.scan import scan_lines, scan_verdict


class TreeFit(BranchingFit[HonestTree]):
    """The result of `fit_tree`. Leaves are numbered from 1, left to right; node 0 pools them.

    Start with `verdict`, `tidy` and `splits`. For everyone, quote `overall_effect`.
    """

    kind = HonestTreeKind()
    options: TreeOptions

    def __repr__(self) -> str:
        return (
            f"<TreeFit of '{self.design.outcome}': {self.n_leaves} leaves, bandwidth "
            f"{self.bandwidth:.4g}>"
        )

    @property
    def exploratory(self) -> bool:
        """Whether this is another tree than the cross-validated one."""
        return self.numbers.exploratory

    @property
    def bandwidth_at_edge(self) -> str | None:
        """This is "narrowest" or "widest" if the choice is at an end of the usable bandwidths."""
        return self.numbers.bandwidth_at_edge

    @property
    def one_leaf_reason(self) -> str | None:
        """Why the tree did not split; None if it did.

        One of "no evidence", "pruned", "too few rows", "too few clusters", "weak first stage",
        "limits", "no features", and "chosen" for a tree from `alternative`.
        """
        return self.numbers.one_leaf_reason

    def trials(self) -> list[str]:
        if not self.options.procedure.summary_runs_trials:
            return []
        scan = attempt(scan_of, self.all_rows)
        scanned = (
            [scan_verdict(scan, self.labels), scan_lines(scan, self.labels)]
            if isinstance(scan, Scanned)
            else []
        )
        return [*scanned, *super().trials()]

    def splits(self) -> pd.DataFrame:
        """A row per split: the right child's effect minus the left's, in the estimation half.

        A split is `confirmed` if its `p_adjusted`, which is Holm's over the splits, passes. The
        interval that goes with that is from `adjusted_low` to `adjusted_high`.
        """
        return splits_with_cautions(self.numbers.split_rows, self._notes, self.labels)

    def emse_curve(self) -> pd.DataFrame:
        """A row per candidate bandwidth and order, at its cross-validated tree size.

        `trusted` is false where the bias may spoil the intervals.
        """
        return self.numbers.emse_curve()

    def pruning_path(self) -> pd.DataFrame:
        """A row per tree size at this bandwidth."""
        return self.numbers.pruning_path()

    def alternative(
        self, bandwidth: float | None = None, leaves: int | None = None, order: int | None = None
    ) -> "TreeFit":
        """Give another tree that the search grew, marked exploratory. Nothing is grown again.

        Takes the nearest usable bandwidth, and the largest pruned tree with at most `leaves`.
        """
        grown_at = self.numbers.candidate.bandwidth
        other = other_tree(
            self.numbers,
            grown_at if bandwidth is None else positive_number("bandwidth", bandwidth),
            None if leaves is None else whole_number("leaves", leaves, 1, 10**6),
            self.order if order is None else whole_number("order", order, 0, MAX_ORDER),
        )
        return TreeFit(other, self.all_rows)

    def _numbers_for(
        self, data: pd.DataFrame, outcome: str, transform: Transform | None
    ) -> HonestTree:
        return tree_for_outcome(self.numbers, data, outcome, transform)


class StageTrees(NamedTuple):
    """The result of `fit_stage_trees`: an honest tree for each of a fuzzy design's two jumps."""

    first_stage: TreeFit
    intent_to_treat: TreeFit


def fit_tree(
    data: pd.DataFrame,
    design: Design,
    options: TreeOptions | None = None,
    progress: ProgressCallback | None = None,
) -> TreeFit:
    """Grow Reguly's honest RD tree on one half of the rows, and estimate its leaves on the other.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    options : TreeOptions, optional
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    TreeFit

    Examples
    --------
    >>> data, design = rd.load_sample("scholarship")
    >>> fit = rd.fit_tree(data, design)
    >>> fit.tidy()[["rule", "estimate", "ci_low", "ci_high"]].round(1)
                         rule  estimate  ci_low  ci_high
    0   first_generation = no       2.5     0.5      4.4
    1  first_generation = yes      12.2    10.3     14.2
    """
    sample = make_sample(data, design)
    options = checked_options(options, TreeOptions)
    fit = TreeFit(tree_from_sample(sample, options, Progress(progress)))
    warn(fit.warnings)
    return fit


def fit_stage_trees(
    data: pd.DataFrame,
    design: Design,
    options: TreeOptions | None = None,
    progress: ProgressCallback | None = None,
) -> StageTrees:
    """For a fuzzy design, two sharp trees on the same halves: of take-up, and of the outcome.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    options : TreeOptions, optional
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    first_stage, intent_to_treat : TreeFit
        As a named tuple.

    Examples
    --------
    >>> trees = rd.fit_stage_trees(*rd.load_sample("scholarship"))
    >>> trees.first_stage.design.outcome
    'took_scholarship'
    """
    sample = make_sample(data, design)
    options = checked_options(options, TreeOptions)
    trees = StageTrees(*map(TreeFit, stage_trees(sample, options, Progress(progress))))
    warn(trees.first_stage.warnings + trees.intent_to_treat.warnings)
    return trees
