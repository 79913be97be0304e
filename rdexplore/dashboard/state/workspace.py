"""One visitor's studies and results, and which of them are on show. No Streamlit here."""

import contextlib
import copy
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import pandas as pd

import rdexplore as rd
from rdexplore.dashboard.state import form as forms
from rdexplore.dashboard.state import labels
from rdexplore.dashboard.state.cache import CACHE
from rdexplore.dashboard.state.corrections import read_after
from rdexplore.dashboard.state.exports import ExportRequest
from rdexplore.dashboard.state.history import History
from rdexplore.dashboard.state.jobs import Work
from rdexplore.dashboard.state.named_requests import NamedRequest, SubgroupsRequest
from rdexplore.dashboard.state.read_options import with_type
from rdexplore.dashboard.state.records import Dataset, File, Tried, UnopenedFile
from rdexplore.dashboard.state.reopening import is_saved_analysis, reopened
from rdexplore.dashboard.state.requests import ExperimentRequest, FitRequest, FollowUpRequest
from rdexplore.dashboard.state.study import Setup, Study
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.trees import Trees, TreesRequest
from rdexplore.dashboard.state.visitor_jobs import VisitorJobs
from rdexplore.reading.columns.notation import Notation
from rdexplore.reading.examples import EXAMPLES
from rdexplore.reading.request import SheetError
from rdexplore.specification.labels import Labels

Value = TypeVar("Value")


class Experiment(NamedTuple):
    """A result of the classroom, which belongs to no study."""

    request: ExperimentRequest
    value: Any


@dataclass
class Workspace:
    """The current study is what `setup` stands for, and only the visitor's edits change that."""

    setup: Setup | None = None
    history: History = field(default_factory=History)
    jobs: VisitorJobs = field(default_factory=VisitorJobs)
    unopened: UnopenedFile | None = None  # the last file given, until the visitor moves on
    replaced: Setup | None = None  # by the last file given, until the form is edited or fitted
    reading: dict[str, Any] = field(default_factory=dict)  # options not yet read with
    tried: dict[str, Tried] = field(default_factory=dict)  # per file
    classroom: dict[str, Any] = field(default_factory=dict)  # what its widgets show
    experiments: dict[str, Experiment] = field(default_factory=dict)
    exports: dict[str, tuple[ExportRequest, Any]] = field(default_factory=dict)
    edits: int = 0  # counts every change to what a button would fit
    form_version: int = 0  # counts the times that the file or the whole form was replaced
    clearings: int = 0
    evicted: bool = False  # cleared by the server, and not used since
    _versions: dict[str, list[str]] = field(default_factory=dict)  # the digests, by a file's name
    _choices: dict[str | None, dict[str, Any]] = field(default_factory=dict)  # per file
    _picked: tuple[FitRequest | None, int] = (None, 0)
    _memory: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    @property
    def dataset(self) -> Dataset | None:
        return self.setup.dataset if self.setup else None

    @property
    def study(self) -> Study | None:
        return self.setup.study if self.setup else None

    @property
    def data(self) -> pd.DataFrame:
        assert self.dataset is not None
        return self.dataset.table.data

    @property
    def notation(self) -> Notation:
        return self.dataset.table.notation if self.dataset else Notation()

    @property
    def choices(self) -> dict[str, Any]:
        """These are what the pages' other widgets show for the current file."""
        return self._choices.setdefault(self.dataset.file.digest if self.dataset else None, {})

    @property
    def is_empty(self) -> bool:
        has_jobs = self.jobs.running or self.jobs.failures
        return not (self.setup or self.unopened or self.experiments or has_jobs)

    def contents(self) -> Hashable:
        """Give a value that changes whenever the memory held may have."""
        held: list[Any] = [self.dataset, self.unopened, *vars(self.history).values()]
        held += [*self.experiments.values(), *self.exports.values(), *self._memory.values()]
        return tuple(map(id, held))

    # Changing the study

    def edit(self, changes: Mapping[str, Any]) -> None:
        """Change some boxes of the design form."""
        assert self.setup is not None
        self.setup = Setup(self.setup.dataset, {**self.setup.form, **changes})
        self.edits += 1
        self.unopened = None
        self.replaced = None
        if running := forms.dates_in_digits(self.setup.form, self.setup.dataset.table):
            dataset = self.setup.dataset
            self.read(dataset.file, with_type(dataset.read_options, running, "date"))

    def edit_request(self, changes: Mapping[str, Any]) -> None:
        """Change some of the choices that say which groups, slopes or forest to fit."""
        self.choices.update(changes)
        self.edits += 1

    def set_labels(self, given: Labels) -> None:
        """Reword every fit of the current file. Raises RDExploreError if two labels are alike."""
        assert self.dataset is not None
        if self.setup and self.setup.sample:
            labels.with_labels(self.setup.sample.design, given, self.data)
        self.choices[labels.KEY] = given
        self.history.fits = list(map(self._labelled, self.history.fits))
        self._memory = {name: kept for name, kept in self._memory.items() if kept[1] is None}

    def labelled(self, design: rd.Design, dataset: Dataset) -> rd.Design:
        given = self._choices.get(dataset.file.digest, {}).get(labels.KEY)
        with contextlib.suppress(rd.RDExploreError):  # they clash with that design's own
            return labels.with_labels(design, given, dataset.table.data)
        return design

    def _labelled(self, result: StudyResult) -> StudyResult:
        value = labels.relabelled(result.value, self.labelled(result.study.design, result.dataset))
        return result if value is result.value else replace(result, value=value)

    def use(self, setup: Setup) -> None:
        """Make it the current one. A design that it replaces can be gone back to."""
        if self.setup and forms.named_columns(self.setup.form):
            self.replaced = self.setup
            self.history.add_setup(self.setup)
        self.setup = setup
        self.unopened = None
        self.reading = {}
        self.evicted = False
        self.edits += 1
        self.form_version += 1
        self.tried.setdefault(setup.dataset.file.digest, Tried())

    def go_back(self, setup: Setup) -> None:
        self.history.add_setup(setup)  # first, so that its results cannot make way
        self.use(setup)
        self.replaced = None
        for result in self.history.fits:
            if result.belongs_to(self.study):
                self._start_unasked(result)

    def open_sample(self, name: str) -> None:
        dataset = Dataset.read(File.of("sample", name, EXAMPLES[name].path.read_bytes()), {})
        study = Study(dataset, EXAMPLES[name].design, rd.TreeOptions())
        self.use(Setup.of(study))
        request = TreesRequest(study.key)
        self.jobs.start_ahead(request, partial(request.run, study))

    def open(self, name: str, content: bytes) -> StudyResult | None:
        """Open a table; or a saved analysis, whose result is returned."""
        if not is_saved_analysis(name, content):
            file = self._numbered(File.of("file", name, content))
            self.read(file, self._last_reading_of(file))
            return None
        try:
            result, choices, tried = reopened(name, content, self.form_version + 1)
        except rd.RDExploreError as error:
            self.unopened = UnopenedFile(f"{name}: {error}")
            return None
        self.tried.setdefault(result.dataset.file.digest, tried)
        setup = Setup.of(result.study)
        self.use(setup)
        self.history.add_setup(setup)
        self.choices.update(choices)
        self.replaced = None
        self.keep_fit(result)
        return result

    def read(self, file: File, read_options: dict[str, Any]) -> None:
        """A file that is read again, or looks like a corrected one, keeps the design.

        A corrected one is also read in the same way, where `read_options` are silent.
        """
        before = self._to_carry_over()
        try:
            if before and before.dataset.file.digest != file.digest:
                dataset = read_after(before, file, read_options)
            else:
                dataset = Dataset.read(file, read_options)
        except rd.RDExploreError as error:
            sheets = error.sheets if isinstance(error, SheetError) else []
            self.unopened = UnopenedFile(f"{file.title}: {error}", file, read_options, sheets)
            self.evicted = False
            self.reading = {}
            self.form_version += 1
            return
        if before is None or not before.carries_over_to(dataset):
            self.use(Setup.blank(dataset))
            return
        self.use(before.carried_to(dataset))
        self._carry_choices(before.dataset, dataset)

    def _to_carry_over(self) -> Setup | None:
        """A blank form gives way to the design that it replaced, which another sheet may suit."""
        if self.setup and self.replaced and not forms.named_columns(self.setup.form):
            of_another_file = self.replaced.dataset.file.digest != self.setup.dataset.file.digest
            return self.replaced if of_another_file else self.setup
        return self.setup

    def _carry_choices(self, source: Dataset, target: Dataset) -> None:
        """Cut points stay behind if they are typed in a way that the new file could misread."""
        alike = source.table.notation == target.table.notation
        earlier = self._choices.get(source.file.digest, {})
        carried = {key: choice for key, choice in earlier.items() if alike or " cuts " not in key}
        self._choices[target.file.digest] = carried | self._choices.get(target.file.digest, {})

    def _numbered(self, file: File) -> File:
        digests = self._versions.setdefault(file.name, [])
        if file.digest not in digests:
            digests.append(file.digest)
        return replace(file, version=digests.index(file.digest) + 1)

    def _last_reading_of(self, file: File) -> dict[str, Any]:
        datasets = (setup.dataset for setup in (self.setup, *self.history.setups[::-1]) if setup)
        return next((own.read_options for own in datasets if own.file.digest == file.digest), {})

    def clear(self, evicted: bool = False) -> None:
        """It is cleared in place, since the browser's other tabs hold the same workspace."""
        for name in list(self.jobs.running):
            self.jobs.cancel(name)
        for digest in self.tried:
            CACHE.drop(digest)
        counts = {name: getattr(self, name) + 1 for name in ("edits", "form_version", "clearings")}
        vars(self).update(vars(Workspace()), evicted=evicted, **counts)

    def start_from(self, other: "Workspace") -> None:
        """Share its data and results, and copy what can change."""
        self.setup = other.setup
        self.unopened = other.unopened
        self.tried = copy.deepcopy(other.tried)
        self._versions = copy.deepcopy(other._versions)
        self._choices = copy.deepcopy(other._choices)
        for setup in other.history.setups:
            self.history.add_setup(setup)
        for result in other.history.fits:
            self.keep_fit(result)

    # What is on show

    def current(self, kind: str) -> StudyResult | None:
        return self.history.fit_of(self.study, kind)

    def on_show(self, kinds: Collection[str]) -> dict[str, StudyResult]:
        """Give the current study's fits of these kinds; or failing any, one earlier study's."""
        for study in (self.study, *(setup.study for setup in reversed(self.history.setups))):
            if fits := self.history.fits_of(study, kinds):
                return fits
        return {}

    @property
    def trees(self) -> Trees | None:
        return cast(Trees | None, self.on_show(["tree"]).get("tree"))

    @property
    def node(self) -> int:
        """This is the node picked in the tree on show; at first, its first leaf."""
        assert self.trees is not None
        shown = self.trees.shown
        tree, node = self._picked
        return node if tree == shown.request else int(shown.value.numbers.leaf_nodes[0])

    def pick(self, tree: FitRequest, node: int) -> None:
        """A pick from a tree that is no longer on show is dropped."""
        if self.trees and self.trees.shown.request == tree:
            self._picked = tree, node

    def error(self, job: str) -> str | None:
        """Say why that job failed. Another study's fit is not held against the current one."""
        failure = self.jobs.failures.get(job)
        if failure is None:
            return None
        of_this_study = self.study is not None and failure.study == self.study.key
        is_fit = isinstance(failure.request, FitRequest)
        return failure.message if of_this_study or not is_fit else None

    # Fitting

    def start_trees(self, afresh: bool = False) -> None:
        """The study's trees stay as they are, unless they were saved and are wanted `afresh`."""
        assert self.study is not None
        trees = cast(Trees | None, self.current("tree"))
        if trees is None or (afresh if trees.saved else trees.unfinished):
            self._start_fit(TreesRequest(self.study.key), self._keep_trees)
            return
        self.jobs.forget("tree")
        self.replaced = None
        self._start_unasked(trees)

    def start_named(self, request: NamedRequest) -> None:
        """What is first named after a search of the same file is marked as exploratory."""
        assert self.dataset is not None
        tried = self.tried_on(self.dataset)
        tried.plan(request.kind, request.named)
        late = tried.picked_later(request.kind, request.named)
        self.start_fit(replace(request, exploratory=late))

    def start_fit(self, request: FitRequest) -> None:
        self._start_fit(request, self._keep_new_fit)

    def _start_fit(
        self, request: FitRequest, keep: Callable[[FitRequest, Study, Any], None]
    ) -> None:
        assert self.setup is not None
        known = self.current(request.kind)
        if known and known.saved:  # a new fit gets a study of its own, so that the saved one stays
            self.use(Setup(replace(self.setup.dataset, opening=0), self.setup.form))
        study = self.study
        assert study is not None
        self.history.add_setup(self.setup)
        self.replaced = None
        self.unopened = None
        self.evicted = False
        request = request.for_study(study)
        self.jobs.start(request, partial(request.run, study), partial(keep, request, study), study)

    def is_fitting(self, kind: str) -> bool:
        """Say whether the current study's fit of that kind is on its way."""
        running = self.jobs.running.get(kind)
        if running is None or running.study is None or self.study is None:
            return False
        basis_of = cast(FitRequest, running.request).basis_of
        return basis_of(running.study) == basis_of(self.study)

    def _keep_new_fit(self, request: FitRequest, study: Study, fit: Any) -> None:
        self.keep_fit(self._with_earlier_outcomes(StudyResult(request, fit, study)))

    def _keep_trees(self, request: FitRequest, study: Study, analysis: Any) -> None:
        arrived = Trees(request, analysis, study)
        seen = cast(Trees | None, self.history.fit_of(study, "tree"))
        if seen is None:
            self.keep_fit(self._with_earlier_outcomes(arrived))
        else:
            self.keep_fit(seen.completed_by(arrived) if seen.unfinished else seen)

    def _with_earlier_outcomes(self, result: StudyResult) -> StudyResult:
        """Add the other outcomes of the fit before, if it was of the same file."""
        before = self.history.fit_of(result.study, result.kind) or self.history.latest(result.kind)
        if before and before.dataset.key == result.dataset.key and not before.saved:
            names = [name for name in before.other_outcomes if name in result.possible_outcomes]
            with contextlib.suppress(rd.RDExploreError):  # they stay with the fit before
                return result.with_outcomes(names, before.placebos) if names else result
        return result

    def keep_fit(self, result: StudyResult) -> None:
        """Keep a new fit, or one that the visitor has changed."""
        result = self._labelled(result)
        self.history.add_fit(result)
        self.note_tried(result)
        self._start_unasked(result)

    def tried_on(self, dataset: Dataset) -> Tried:
        return self.tried.setdefault(dataset.file.digest, Tried())

    def note_tried(self, result: StudyResult, view: Hashable = None) -> None:
        tried = self.tried_on(result.dataset)
        views = [view]
        if not result.saved:
            views += [("outcome", name) for name in result.other_outcomes]
        tried.specifications |= {(*result.specification, seen) for seen in views}
        if result.request.is_search:
            tried.seeds.add(result.study.options.seed)
            usual = SubgroupsRequest.usual(result.study)
            tried.plan(usual.kind, usual.named)  # the first search's features were named before it
            tried.searched |= bool(result.study.design.features)

    # What is worked out from a fit

    def start_follow_up(
        self, request: FollowUpRequest, source: StudyResult, unasked: bool = False
    ) -> None:
        if not unasked:
            self.evicted = False
        work = partial(request.run, source.value, source.study)
        keep = partial(self.history.add_follow_up, request, source.study)
        self.jobs.start(request, work, keep, source.study, unasked)

    def follow_up(self, topic: type[FollowUpRequest], source: StudyResult) -> Any:
        found = self.history.follow_up_of(topic, source)
        return None if found is None else topic.relabelled(found, source.value)

    def is_following_up(self, topic: type[FollowUpRequest], source: StudyResult) -> bool:
        running = self.jobs.running.get(topic.job_for(source.request.name))
        if running is None or running.study is None:
            return False
        same_fit = cast(FollowUpRequest, running.request).source == source.request
        return same_fit and running.study.key == source.study.key

    def _start_unasked(self, result: StudyResult) -> None:
        shown = result.shown
        for request in shown.request.follow_ups(shown.value):
            topic = type(request)
            if self.follow_up(topic, shown) is None and not self.is_following_up(topic, shown):
                self.start_follow_up(request, shown, unasked=True)

    # Exports, the classroom, and what pages remember

    def start_export(self, request: ExportRequest, work: Work) -> None:
        def keep(content: Any) -> None:
            self.exports[request.job] = request, content

        self.jobs.start(request, work, keep)

    def exported(self, request: ExportRequest) -> Any:
        """Give None unless the file was made of those very results."""
        made, content = self.exports.get(request.job, (None, None))
        return content if made and made.asks_the_same(request) else None

    def start_experiment(self, request: ExperimentRequest, work: Work) -> None:
        def keep(value: Any) -> None:
            self.experiments[request.job] = Experiment(request, value)

        self.evicted = False
        self.jobs.start(request, work, keep)

    def remember(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Keep the last value under each name, so that a redraw does not compute it again."""
        if name not in self._memory or self._memory[name][0] != key:
            self._memory[name] = key, compute()
        value: Value = self._memory[name][1]
        return value

    def first_time(self, name: str, key: Hashable) -> bool:
        """This is for what starts by itself, and must stay cancelled."""
        first = self._memory.get(name) != (key, None)
        self._memory[name] = key, None
        return first
