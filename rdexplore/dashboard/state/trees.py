"""The visitor's two trees: how they are fitted, which is on show, and what was done by hand."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.dashboard.state.cache import CACHE
from rdexplore.dashboard.state.jobs import PartialResult
from rdexplore.dashboard.state.requests import (
    ChecksRequest,
    FitRequest,
    FollowUpRequest,
    StabilityRequest,
)
from rdexplore.dashboard.state.study import Study, StudyKey
from rdexplore.dashboard.state.study_result import StudyResult

if TYPE_CHECKING:
    from rdexplore.analysis.whole import Analysis
    from rdexplore.api.scan_tree import ScanTreeFit

_MOST_UNDONE = 30


def fit_trees(study: Study, progress: ProgressCallback) -> PartialResult:
    """Fit first what needs no compiled engine and no seed, and then the honest tree."""
    # Imported on the worker, since no page should wait for them.
    from rdexplore.analysis.builder import AnalysisBuilder
    from rdexplore.analysis.whole import UNFINISHED
    from rdexplore.fitting.all_rows import Absence

    def from_all_rows() -> Any:
        return own.all_rows, own.scan_tree(Progress(progress).part(0.0, 0.5))

    def rest(progress: ProgressCallback) -> "Analysis":
        tree = builder.honest_tree(Progress(progress).part(0.5, 1.0))
        return builder.assembled(scan_tree, tree)

    own = AnalysisBuilder.of(study.dataset.sample(study.design), study.options)
    key = "scan", study.dataset.key, study.design, own.all_rows.options
    all_rows, scan_tree = CACHE.shared(key, from_all_rows)
    builder = replace(own, all_rows=all_rows)
    so_far = None if isinstance(scan_tree, Absence) else builder.assembled(scan_tree, UNFINISHED)
    return PartialResult(so_far, "tree", rest)


@dataclass(frozen=True)
class TreesRequest(FitRequest):
    """A request for both trees. It also stands for the honest tree, which nothing then changes."""

    kind = "tree"
    title = "Finding the groups"
    page = "tree"
    is_search = True

    @classmethod
    def basis_of(cls, study: Study) -> StudyKey:
        return study.key

    @classmethod
    def of_saved(cls, study: Study, fit: Any) -> Self:
        return cls(study.key, saved=True)

    def run(self, study: Study, progress: ProgressCallback) -> PartialResult:
        return fit_trees(study, progress)

    def follow_ups(self, fit: Any) -> list[FollowUpRequest]:
        from rdexplore.diagnostics.stability import depends_on_seed

        if fit.n_leaves > 1 and depends_on_seed(fit):
            return [ChecksRequest(self), StabilityRequest.usual(self, fit)]
        return [ChecksRequest(self)]


@dataclass(frozen=True)
class ScanTreeRequest(TreesRequest):
    """What stands for the scan tree alone. It changes just when the tree's leaves do."""

    splits: str

    @property
    def name(self) -> str:
        return "scan_tree"

    def follow_ups(self, fit: Any) -> list[FollowUpRequest]:
        return [ChecksRequest(self)]


@dataclass(frozen=True)
class Trees(StudyResult):
    """The visitor's analysis, which is `value`. Each change makes a new one of these.

    Only the rule and the visitor's own choice decide what leads. Timing can only set `held`.
    """

    earlier: tuple["ScanTreeFit", ...] = ()  # the scan tree before each change by hand
    held: bool = False  # the scan tree stays on screen, since the leading tree came late

    @property
    def other_outcomes(self) -> list[str]:
        return list(self.value.lead.findings.other_outcomes)

    @property
    def has_work_by_hand(self) -> bool:
        scan_tree = self.value.scan_tree
        return bool(self.other_outcomes or (scan_tree and scan_tree.numbers.changed_by_hand))

    @property
    def lost_outcomes(self) -> list[str]:
        """A change by hand takes them from a reopened analysis, which lacks their values."""
        lost = self.saved and self.earlier and not self.other_outcomes
        return list(self.earlier[0].findings.other_outcomes) if lost else []

    def lacks(self, part: str, cause: str) -> bool:
        absent = self.value.findings.absent.get(part)
        return absent is not None and absent.cause == cause

    @property
    def unfinished(self) -> bool:
        return self.lacks("tree", "unfinished")

    @property
    def has_choice(self) -> bool:
        """Whether two trees looked for groups."""
        return self.value.findings.agreement is not None

    @property
    def on_screen(self) -> "Analysis":
        analysis: Analysis = self.value
        return analysis.led_by("scan_tree") if self.held else analysis

    @property
    def shown(self) -> StudyResult:
        return self.part(self.on_screen.findings.lead.tree)

    def part(self, name: str) -> StudyResult:
        """Give the "tree" or the "scan_tree" as a result of its own."""
        fit = getattr(self.value, name)
        if name == "tree":
            return StudyResult(self.request, fit, self.study)
        basis = replace(self.request.basis, options=fit.options)
        request = ScanTreeRequest(basis, repr(fit.numbers.splits), saved=self.saved)
        return StudyResult(request, fit, self.study)

    @property
    def exported(self) -> Any:
        """A tree that was saved alone stays so, since `analyse` would not give it back."""
        alone = self.lacks("tree", "not saved") or self.lacks("scan_tree", "not saved")
        return self.value.lead if alone else self.value

    def showing(self, name: str) -> "Trees":
        return replace(self, value=self.value.led_by(name), held=False)

    def changed(self, scan_tree: "ScanTreeFit") -> "Trees":
        earlier = (*self.earlier, self.value.scan_tree)
        earlier = (earlier[0], *earlier[1:][-_MOST_UNDONE:])
        return replace(self._with(scan_tree), earlier=earlier)

    def undone(self) -> "Trees":
        return replace(self._with(self.earlier[-1]), earlier=self.earlier[:-1])

    def _with(self, scan_tree: "ScanTreeFit") -> "Trees":
        names = self._outcomes()
        own = scan_tree.findings.other_outcomes, scan_tree.findings.placebos
        if names is not None and (names, self.placebos) != own:  # after an undo
            scan_tree = scan_tree.with_outcomes(self._data, names, self.placebos)
        return replace(self, value=self.value.with_scan_tree(scan_tree), held=False)

    def completed_by(self, whole: "Trees") -> "Trees":
        """The honest tree joins what the reader already has before them."""
        from rdexplore.analysis.builder import AnalysisBuilder

        scan_tree = self.value.scan_tree
        tree = whole.value.tree
        names = self._outcomes()
        if tree and names:
            tree = tree.with_outcomes(self._data, names, self.placebos)
        builder = AnalysisBuilder(scan_tree.all_rows, whole.value.options)
        both = builder.assembled(scan_tree, tree or whole.value.findings.absent["tree"])
        if scan_tree.numbers.changed_by_hand:
            both = both.led_by("scan_tree")
        return replace(self, value=both, held=both.lead is not scan_tree)

    def _outcomes(self) -> list[str] | None:
        """Return None for a reopened analysis, whose file lacks their values."""
        return None if self.saved else self.value.scan_tree.findings.other_outcomes

    @property
    def _data(self) -> Any:
        return self.dataset.table.data
