"""The scan tree."""

from typing import Any

import pandas as pd

from rdexplore.api.all_rows import AnyOptions, Scan, as_scan
from rdexplore.api.calls import checked_options, warn
from rdexplore.api.fit import BranchingFit
from rdexplore.base.arguments import whole_number
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import counted
from rdexplore.errors import RDExploreError
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.by_hand import with_split, without_splits
from rdexplore.fitting.candidates import candidates_of
from rdexplore.fitting.other_outcomes import scan_tree_for_outcome
from rdexplore.fitting.scan_tree import Grower, estimate_scan_tree, scan_tree_from_sample
from rdexplore.results.kinds.scan import Scanned
from rdexplore.results.kinds.scan_tree import ScanTree
from rdexplore.results.tables.effects import split_table
from rdexplore.specification.design import Design
from rdexplore.specification.options import GroupOptions, SearchOptions
from rdexplore.validation.intake import make_sample


class ScanTreeFit(BranchingFit[ScanTree]):
    """The result of `fit_scan_tree`. With one leaf, that leaf is the overall effect."""

    options: GroupOptions

    def __init__(self, numbers: ScanTree, all_rows: AllRows | None = None) -> None:
        super().__init__(numbers, all_rows)
        self._grower = Grower(self._all_rows, numbers.options)
        self._tested: dict[int, Scanned] = {}

    def __repr__(self) -> str:
        leaves = counted(self.n_leaves, "leaf", "leaves")
        return f"<ScanTreeFit of '{self.design.outcome}': {leaves}>"

    @property
    def of_eligibility(self) -> bool:
        """Whether first stages were too weak, so that the splits compare reduced forms."""
        return self.numbers.decided.of_eligibility

    def tidy(self) -> pd.DataFrame:
        """A row per leaf. Intervals and p-values allow for the search; `se` does not."""
        return self.numbers.tidy()

    def splits(self) -> pd.DataFrame:
        """A row per split: the right child's effect minus the left's, allowing for the search."""
        rows = self.numbers.split_rows
        table = split_table(rows).assign(by_hand=[each.by_hand for each in rows])
        return table.astype({"by_hand": bool}).assign(of_eligibility=self.of_eligibility)

    def candidates(self, node: int = 0) -> Scan:
        """The node's test, as a scan: a row per feature, strongest first."""
        if not self.design.features:
            raise RDExploreError("A split needs at least one feature. Add some to the design.")
        return as_scan(self._scanned(self._changeable(node)))

    def split(self, node: int, feature: str, cut: Any = None) -> "ScanTreeFit":
        """A new tree, with the node split in two; by default at the feature's strongest cut.

        `cut` is a number or a date, above which rows go right; or the categories that do. An empty
        list sends only missing values right. Intervals below hold whatever was picked.
        """
        return self._changed(
            with_split(self._grower, self.numbers, self._changeable(node), feature, cut)
        )

    def prune(self, node: int) -> "ScanTreeFit":
        """A new tree, in which the node is a leaf. Later nodes may get new numbers."""
        return self._changed(without_splits(self._grower, self.numbers, self._changeable(node)))

    def as_grown(self) -> "ScanTreeFit":
        """A new tree, without any change by hand."""
        self._changeable(0)
        decided = self.numbers.decided
        return self._changed(estimate_scan_tree(self._grower, decided, decided.splits))

    def _changeable(self, node: int) -> int:
        if first := self.numbers.grown_for:
            raise RDExploreError(
                f"This tree was grown for '{first.outcome}'. Use that fit instead."
            )
        return whole_number("node", node, 0, len(self.numbers.groups) - 1)

    def _changed(self, numbers: ScanTree) -> "ScanTreeFit":
        fit = _grown(numbers, self._grower)
        fit._tested = {node: each for node, each in self._tested.items() if node == 0}
        return fit

    def _scanned(self, node: int) -> Scanned:
        if node not in self._tested:
            self._tested[node] = candidates_of(self._grower, self.numbers, node)
        return self._tested[node]

    def _root_test(self) -> Scanned | None:
        return self._scanned(0) if self.design.features and not self.numbers.grown_for else None

    def _numbers_for(self, data: pd.DataFrame, outcome: str, transform: str | None) -> ScanTree:
        return scan_tree_for_outcome(self.numbers, data, outcome, transform)


def _grown(numbers: ScanTree, grower: Grower) -> ScanTreeFit:
    """A fit that goes on with what `grower` has already worked out."""
    fit = ScanTreeFit(numbers, grower.all_rows)
    fit._grower = grower
    return fit


def scan_tree_of(all_rows: AllRows, options: GroupOptions, progress: Progress) -> ScanTreeFit:
    grower = Grower(all_rows, options)
    return _grown(scan_tree_from_sample(grower, progress), grower)


def fit_scan_tree(
    data: pd.DataFrame,
    design: Design,
    options: AnyOptions = None,
    progress: ProgressCallback | None = None,
) -> ScanTreeFit:
    """Find groups on all rows, with no seed, and with intervals that allow for the search."""
    if isinstance(options, SearchOptions):
        options = options.for_all_rows()
    sample, options = make_sample(data, design), checked_options(options, GroupOptions)
    fit = scan_tree_of(AllRows(sample, options.for_all_rows()), options, Progress(progress))
    warn(fit.warnings)
    return fit
