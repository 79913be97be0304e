"""The visitor's two trees: how they are fitted, which is on show, and what was done by hand."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import rdexplore as rd
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.dashboard.state.cache import CACHE
from rdexplore.dashboard.state.jobs import PartialResult
from rdexplore.dashboard.state.records import Dataset, Result

if TYPE_CHECKING:
    from rdexplore.api.scan_tree import ScanTreeFit

UNFINISHED = "Its fit did not finish."
_MOST_UNDONE = 30


def fit_trees(
    dataset: Dataset, design: rd.Design, options: rd.TreeOptions, progress: ProgressCallback
) -> PartialResult:
    """First what needs no compiled engine and no seed, and then the honest tree."""
    # Imported on the worker, since no page should wait for them.
    from rdexplore.analysis.whole import Analysis, attempt, honest_tree_of, shared_rows
    from rdexplore.api.fit import bare_findings, denoising_of
    from rdexplore.api.scan_tree import scan_tree_of
    from rdexplore.fitting.all_rows import Refused

    def from_all_rows() -> Any:
        grown = attempt(scan_tree_of, own, own.options, Progress(progress).part(0.0, 0.5))
        if not isinstance(grown, Refused):
            bare_findings(grown)  # worked out here, so that the page need not wait
            denoising_of(grown)
        return own, grown

    def rest(progress: ProgressCallback) -> Analysis:
        tree = attempt(honest_tree_of, all_rows, options, Progress(progress).part(0.5, 1.0))
        analysis = Analysis(options, scan_tree, tree)
        if analysis.tree:
            bare_findings(analysis.tree)
        denoising_of(analysis.lead)
        return analysis

    own = shared_rows(dataset.sample(design), options)
    all_rows, scan_tree = CACHE.shared(("scan", dataset.key, design, own.options), from_all_rows)
    if isinstance(scan_tree, Refused):
        return PartialResult(None, "tree", rest)
    return PartialResult(Analysis(options, scan_tree, Refused(UNFINISHED)), "tree", rest)


@dataclass(frozen=True)
class Trees(Result):
    """`value` is an analysis, led by the tree on show. Each change makes a new one of these."""

    earlier: tuple["ScanTreeFit", ...] = ()  # the scan tree before each change by hand

    @property
    def kind(self) -> str:
        return "tree"

    @property
    def unfinished(self) -> bool:
        return self.value.reasons.get("tree") == UNFINISHED

    @property
    def has_choice(self) -> bool:
        """Whether there are two trees, and not just one leaf in both."""
        trees = self.value.tree, self.value.scan_tree
        return all(trees) and any(each.n_leaves > 1 for each in trees)

    @property
    def shown(self) -> Result:
        return self.part(self.value.lead.numbers.kind)

    def part(self, name: str) -> Result:
        """One tree, under a key that changes just when its leaves do."""
        fit = getattr(self.value, name)
        if name == "tree":
            return Result(self.key, fit, self.dataset)
        data, design, _, *saved = self.key  # type: ignore[misc]
        key = data, design, fit.options, *saved, repr(fit.numbers.splits)  # type: ignore[has-type]
        return Result(key, fit, self.dataset)

    @property
    def exported(self) -> Any:
        """A tree that was saved alone stays so, since `analyse` would not give it back."""
        from rdexplore.analysis.whole import SAVED_ALONE

        return self.value.lead if SAVED_ALONE in self.value.reasons.values() else self.value

    def showing(self, name: str) -> "Trees":
        return replace(self, value=self.value.led_by(name))

    def changed(self, scan_tree: "ScanTreeFit") -> "Trees":
        earlier = (*self.earlier, self.value.scan_tree)[-_MOST_UNDONE:]
        return replace(self._with(scan_tree), earlier=earlier)

    def undone(self) -> "Trees":
        return replace(self._with(self.earlier[-1]), earlier=self.earlier[:-1])

    def _with(self, scan_tree: "ScanTreeFit") -> "Trees":
        names = self._outcomes()
        if names is not None:
            scan_tree = scan_tree.with_outcomes(self._data, names)
        return replace(self, value=self.value.with_scan_tree(scan_tree))

    def completed_by(self, whole: "Trees") -> "Trees":
        """The honest tree joins what the reader already has before them."""
        from rdexplore.analysis.whole import Analysis
        from rdexplore.fitting.all_rows import Refused

        tree, names = whole.value.tree, self._outcomes()
        if tree and names:
            tree = tree.with_outcomes(self._data, names)
        tree = tree or Refused(whole.value.reasons["tree"])
        both = Analysis(whole.value.options, self.value.scan_tree, tree, lead="scan_tree")
        return replace(self, value=both)

    def _outcomes(self) -> list[str] | None:
        """None for a reopened analysis, whose file lacks their values."""
        from rdexplore.api.fit import other_outcome_names

        assert self.dataset is not None
        reopened = self.dataset.file.kind == "analysis"
        return None if reopened else other_outcome_names(self.value.scan_tree)

    @property
    def _data(self) -> Any:
        assert self.dataset is not None
        return self.dataset.table.data
