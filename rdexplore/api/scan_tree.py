"""The scan tree."""

from collections.abc import Sequence
from typing import Any, Self

import pandas as pd

from rdexplore.api.all_rows import AnyOptions, Scan, as_scan
from rdexplore.api.calls import checked_options, warn
from rdexplore.api.fit import BranchingFit
from rdexplore.base.arguments import whole_number
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import counted
from rdexplore.errors import RDExploreError
from rdexplore.findings.of_all_rows import scan_notes
from rdexplore.fitting.all_rows import AllRows
from rdexplore.kinds.scan_tree.by_hand import with_split, without_splits
from rdexplore.kinds.scan_tree.candidates import candidates_of
from rdexplore.kinds.scan_tree.context import ScanContext
from rdexplore.kinds.scan_tree.fitting import (
    estimate_scan_tree,
    scan_tree_for,
    scan_tree_for_outcome,
    scan_tree_from_sample,
)
from rdexplore.kinds.scan_tree.kind import ScanTreeKind
from rdexplore.kinds.scan_tree.numbers import ScanTree
from rdexplore.results.scan import Scanned
from rdexplore.results.tables.effects import split_table
from rdexplore.results.tables.rows import bases_of
from rdexplore.specification.choices import Transform
from rdexplore.specification.design import Design
from rdexplore.specification.options import GroupOptions, SearchOptions
from rdexplore.validation.intake import make_sample

_OUTCOMES_LOST = (
    "A saved file lacks the other outcomes' values, so the changed tree has none. Add them again "
    "with with_outcomes."
)


class ScanTreeFit(BranchingFit[ScanTree]):
    """The result of `fit_scan_tree`. With one leaf, that leaf is the overall effect.

    `candidates`, `split` and `prune` grow it by hand. It has the attributes of a `TreeFit`.
    """

    kind = ScanTreeKind()
    options: GroupOptions

    def __init__(self, numbers: ScanTree, all_rows: AllRows | None = None) -> None:
        super().__init__(numbers, all_rows)
        self._context = ScanContext(self.all_rows, numbers.options)
        self._tested: dict[int, Scanned] = {}
        self._other_rows: list[AllRows] = []  # of each other outcome, for changes by hand
        self._gather_findings()

    def __repr__(self) -> str:
        leaves = counted(self.n_leaves, "leaf", "leaves")
        return f"<ScanTreeFit of '{self.design.outcome}': {leaves}>"

    @property
    def of_eligibility(self) -> bool:
        """Whether first stages were too weak, so that the splits compare reduced forms.

        In `tidy`, `estimate` is still the treatment's effect; `reduced_form_low` and
        `reduced_form_high` then give the interval of what was compared.
        """
        return self.numbers.search.of_eligibility

    def tidy(self) -> pd.DataFrame:
        """A row per leaf, with the columns of `TreeFit.tidy`, `node`, `by_hand` and `widening`.

        Intervals and p-values allow for the search, by the factor `widening`; `se` does not.
        """
        return self._cautioned(self.numbers.tidy(), bases_of(self.numbers.group_rows))

    def splits(self) -> pd.DataFrame:
        """A row per split: the right child's effect minus the left's, allowing for the search."""
        rows = self.numbers.split_rows
        table = split_table(rows)
        place = table.columns.get_loc("confirmed") + 1
        table.insert(place, "of_eligibility", self.of_eligibility)
        table.insert(place, "by_hand", pd.Series([split.by_hand for split in rows], dtype=bool))
        return self._cautioned(table, [row.basis for row in rows])

    def candidates(self, node: int = 0) -> Scan:
        """The node's test, as a scan: a row per feature, strongest first.

        It allows for that node's search, and not for your choice of node.
        """
        if not self.design.features:
            raise RDExploreError("A split needs at least one feature. Add some to the design.")
        scanned = self._scanned(self._changeable(node))
        return as_scan(scanned, self.labels, scan_notes(scanned, self.all_rows))

    def split(self, node: int, feature: str, cut: Any = None) -> "ScanTreeFit":
        """A new tree, with the node split in two. Intervals below it hold whatever was picked.

        Parameters
        ----------
        node : int
            A label of `nodes()`.
        feature : str
        cut : optional
            A number or a date, above which rows go right; or the categories that do; "yes" for a
            yes/no feature; or an empty list for the missing values.
            By default, the feature's strongest cut.

        Returns
        -------
        ScanTreeFit
        """
        return self._changed(
            with_split(self._context, self.numbers, self._changeable(node), feature, cut)
        )

    def prune(self, node: int) -> "ScanTreeFit":
        """A new tree, in which the node is a leaf. Later nodes may get new numbers."""
        return self._changed(without_splits(self._context, self.numbers, self._changeable(node)))

    def as_grown(self) -> "ScanTreeFit":
        """A new tree, without any change by hand."""
        self._changeable(0)
        search = self.numbers.search
        root = self.numbers.root
        return self._changed(estimate_scan_tree(self._context, search, search.splits, root=root))

    def _changeable(self, node: int) -> int:
        if first := self.numbers.grown_for:
            raise RDExploreError(
                f"This tree was grown for '{first.outcome}'. Use that fit instead."
            )
        return whole_number("node", node, 0, len(self.numbers.groups) - 1)

    def _changed(self, numbers: ScanTree) -> "ScanTreeFit":
        fit = _grown(numbers, self._context)
        if self._outcomes and not self._other_rows:
            warn([_OUTCOMES_LOST])
        others = [scan_tree_for(numbers, all_rows) for all_rows in self._other_rows]
        return fit._with_others(others, self.findings.placebos)

    def _with_others(self, others: Sequence[ScanTree], placebos: Sequence[str]) -> Self:
        fit = super()._with_others(others, placebos)
        fit._other_rows = [
            AllRows.of(other.sample, other.options, other.overall) for other in others
        ]
        return fit

    def _scanned(self, node: int) -> Scanned:
        if node not in self._tested:
            tree = self.numbers
            self._tested[node] = candidates_of(self._context, tree.search, tree.splits, node)
        return self.numbers.with_its_split(self._tested[node], node)

    def _numbers_for(
        self, data: pd.DataFrame, outcome: str, transform: Transform | None
    ) -> ScanTree:
        return scan_tree_for_outcome(self.numbers, data, outcome, transform)


def _grown(numbers: ScanTree, context: ScanContext) -> ScanTreeFit:
    """A fit that goes on with what `context` has already worked out."""
    fit = ScanTreeFit(numbers, context.all_rows)
    fit._context = context
    return fit


def scan_tree_of(all_rows: AllRows, options: GroupOptions, progress: Progress) -> ScanTreeFit:
    context = ScanContext(all_rows, options)
    return _grown(scan_tree_from_sample(context, progress), context)


def fit_scan_tree(
    data: pd.DataFrame,
    design: Design,
    options: AnyOptions = None,
    progress: ProgressCallback | None = None,
) -> ScanTreeFit:
    """Find groups on all rows, with no seed, and with intervals that allow for the search.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    options : GroupOptions, optional
        Those of a tree or a forest are taken too, with any single bandwidth and order.
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    ScanTreeFit

    Examples
    --------
    >>> tree = rd.fit_scan_tree(*rd.load_sample("scholarship"))
    >>> tree.tidy()["rule"].tolist()
    ['first_generation = no', 'first_generation = yes']

    A split made by hand gets wider intervals:

    >>> tree.split(1, "age").tidy()["widening"].round(1).tolist()
    [2.2, 2.2, 1.0]
    """
    if isinstance(options, SearchOptions):
        options = options.for_all_rows()
    sample = make_sample(data, design)
    options = checked_options(options, GroupOptions)
    fit = scan_tree_of(AllRows.of(sample, options), options, Progress(progress))
    warn(fit.warnings)
    return fit
