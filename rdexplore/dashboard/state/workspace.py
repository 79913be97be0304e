"""One visitor's studies, and the jobs that fit them. No Streamlit here."""

import contextlib
import copy
import dataclasses
import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar, cast

import rdexplore as rd
from rdexplore.dashboard.state.cache import CACHE
from rdexplore.dashboard.state.compiler import Part
from rdexplore.dashboard.state.jobs import Job, Work
from rdexplore.dashboard.state.records import File, Refusal
from rdexplore.dashboard.state.reopening import is_saved_analysis, reopened
from rdexplore.dashboard.state.studies import Studies
from rdexplore.dashboard.state.study import FITS, Result, Setup, Study
from rdexplore.dashboard.state.trees import Trees, fit_trees

Value = TypeVar("Value")

_BRIEF_WAIT = 0.7  # seconds; a quick job then never shows a progress bar


class Experiment(NamedTuple):
    """A result of the classroom, which belongs to no study."""

    key: Any
    value: Any


@dataclass
class Workspace(Studies):
    """One visitor's studies, with the background jobs that give them their results."""

    classroom: dict[str, Any] = field(default_factory=dict)  # what its widgets show
    experiments: dict[str, Experiment] = field(default_factory=dict)
    jobs: dict[str, tuple[Job, Study | None]] = field(default_factory=dict)
    clearings: int = 0
    _errors: dict[str, tuple[str, Hashable]] = field(default_factory=dict)
    _memory: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not (self.setup or self.refusal or self.experiments or self.jobs or self._errors)

    def contents(self) -> Hashable:
        """Changes whenever the memory held may have."""
        held: list[Any] = [self.dataset, self.refusal, self.history.setups, self.history.fits]
        held += [self.history.derived, *self.experiments.values(), *self._memory.values()]
        return tuple(map(id, held))

    def clear(self, evicted: bool = False) -> None:
        """In place, since the browser's other tabs hold the same workspace."""
        for name in list(self.jobs):
            self.cancel(name)
        for digest in self.tried:
            CACHE.drop(digest)
        counts = {name: getattr(self, name) + 1 for name in ("edits", "form_version", "clearings")}
        vars(self).update(vars(Workspace()), evicted=evicted, **counts)

    def start_from(self, other: "Workspace") -> None:
        """With its data and results, which are shared, and copies of what can change."""
        self.setup, self.refusal = other.setup, other.refusal
        self.tried, self._choices = copy.deepcopy((other.tried, other._choices))
        for setup in other.history.setups:
            self.history.add_setup(setup)
        for result in other.history.fits.values():
            self.keep_fit(result)

    def go_back(self, setup: Setup) -> None:
        self.history.add_setup(setup)  # first, so that its results cannot make way
        self.use(setup)
        self.replaced = None
        for result in self.history.fits_of(self.study, FITS).values():
            self._follow_up(result)

    def open(self, name: str, content: bytes) -> Result | None:
        """A table; or a saved analysis, whose result is returned."""
        if not is_saved_analysis(name, content):
            self.read(File.of("file", name, content), {})
            return None
        try:
            result, choices, tried = reopened(name, content, self.form_version + 1)
        except rd.RDExploreError as error:
            self.refusal = Refusal(f"{name}: {error}")
            return None
        self.tried.setdefault(result.dataset.file.digest, tried)
        self.use(setup := Setup.of(result.study))
        self.history.add_setup(setup)
        self.choices.update(choices)
        self.replaced = None
        self.keep_fit(result)
        return result

    def fit(self, kind: str, title: str, asked: Callable[[Study], tuple[Hashable, Work]]) -> None:
        """Fit the current study. `asked` gives the key of the request, and its work."""
        assert self.setup is not None
        if (known := self.current(kind)) and known.saved:
            self.use(Setup(dataclasses.replace(self.setup.dataset, opening=0), self.setup.form))
        study = self.study
        assert study is not None
        self.history.add_setup(self.setup)
        self.replaced = self.refusal = None
        needs: Part | None = "forest" if kind == "forest" else None
        self.start(kind, title, *asked(study), study, needs=needs)

    def start_trees(self, afresh: bool = False) -> None:
        """The study's trees stay as they are, unless they were saved and are wanted `afresh`."""
        trees = cast(Trees | None, self.current("tree"))
        if trees is None or (afresh if trees.saved else trees.unfinished):
            self.fit(
                "tree",
                "Finding the groups",
                lambda study: (study.key, functools.partial(fit_trees, study)),
            )
            return
        self.cancel("tree")
        self._errors.pop("tree", None)
        self.replaced = None
        self._follow_up(trees)

    def start(
        self,
        name: str,
        title: str,
        key: Hashable,
        work: Work,
        study: Study | None = None,
        unasked: bool = False,
        needs: Part | None = "tree",
    ) -> None:
        """Run `work` in the background. With no `study`, its value becomes `experiments[name]`."""
        self.cancel(name)
        self._errors.pop(name, None)
        self.evicted &= unasked
        job = Job(title, (name, key), work, unasked, needs)
        self.jobs[name] = job, study
        job.wait(0 if unasked else _BRIEF_WAIT)
        self.collect()

    def cancel(self, name: str) -> None:
        if entry := self.jobs.pop(name, None):
            entry[0].cancel()

    def collect(self) -> bool:
        """Take in the jobs that have ended, and say whether there were any."""
        ended = {
            name: entry for name, entry in list(self.jobs.items()) if entry[0].finished.is_set()
        }
        for name, entry in ended.items():
            job, study = entry
            if self.jobs.get(name) is not entry:  # another tab took it in, or it was replaced
                continue
            self.jobs.pop(name, None)
            if job.error is None:
                self._keep(name, job, job.result, study)
            else:
                self._errors[name] = f"{job.title} did not finish. {job.error}", study and study.key
        early = False
        for name, (job, study) in list(self.jobs.items()):
            job.watch()
            if part := job.take_first_part():
                early, job.title = True, "Growing the honest tree"
                self._keep(name, job, part, study)
        return early or bool(ended)

    def error(self, name: str) -> str | None:
        """Why that job failed. Another study's fit is not held against the current one."""
        message, key = self._errors.get(name, (None, None))
        return None if name in FITS and key != (self.study and self.study.key) else message

    def _keep(self, name: str, job: Job, value: Any, study: Study | None) -> None:
        key = job.key[1]  # type: ignore[index]
        if study is None:
            self.experiments[name] = Experiment(key, value)
        elif name not in FITS:
            self.history.add_derived(name, Result(key, value, study))
        elif name != "tree":
            self.keep_fit(self._with_earlier_outcomes(Result(key, value, study)))
        elif isinstance(seen := self.history.fits_of(study, [name]).get(name), Trees):
            self.keep_fit(seen.completed_by(Trees(key, value, study)) if seen.unfinished else seen)
        else:
            self.keep_fit(self._with_earlier_outcomes(Trees(key, value, study)))

    def _with_earlier_outcomes(self, result: Result) -> Result:
        """The other outcomes of the fit before, if it was of the same file."""
        before = self.history.fits_of(result.study, [result.kind]).get(result.kind)
        before = before or self.history.latest(result.kind)
        if before and before.dataset.key == result.dataset.key and not before.saved:
            names = [each for each in before.other_outcomes if each in result.possible_outcomes]
            with contextlib.suppress(rd.RDExploreError):  # they stay with the fit before
                return result.with_outcomes(names) if names else result
        return result

    def keep_fit(self, result: Result) -> None:
        """A new one, or one that the visitor has changed."""
        self.history.add_fit(result)
        self.note_tried(result)
        self._follow_up(result)

    def _follow_up(self, result: Result) -> None:
        """Start the checks and refits that go with a fit."""
        from rdexplore.diagnostics.stability import depends_on_seed

        shown = result.shown if isinstance(result, Trees) else result
        if shown.kind != "forest" and not self._begun(checks_job(shown), shown):
            self.start_checks(shown, unasked=True)
        refit = shown.kind == "tree" and shown.value.n_leaves > 1 and depends_on_seed(shown.value)
        if refit and not self._begun("stability", shown):
            self.start_stability(shown, None, unasked=True)

    def _begun(self, name: str, source: Result) -> bool:
        return self.derived(name, source) is not None or self.is_deriving(name, source)

    def is_deriving(self, name: str, source: Result) -> bool:
        job, study = self.jobs.get(name, (None, None))
        same_study = study is not None and study.key == source.study.key
        return same_study and job.key[1][0] == source.key  # type: ignore[index,union-attr]

    def is_fitting(self, kind: str) -> bool:
        """Whether the current study's fit of that kind is on its way."""
        _, study = self.jobs.get(kind, (None, None))
        return bool(study and self.study and study.basis(kind) == self.study.basis(kind))

    def awaits(self, name: str) -> bool:
        """Whether that job is running at the visitor's own request."""
        entry = self.jobs.get(name)
        return entry is not None and not entry[0].unasked

    def derived(self, name: str, source: Result) -> Any:
        return self.history.derived_from(name, source)

    def start_checks(self, result: Result, unasked: bool = False) -> None:
        work, key = functools.partial(rd.run_checks, result.value), (result.key,)
        self.start(checks_job(result), "Running the checks", key, work, result.study, unasked, None)

    def start_stability(self, result: Result, seeds: int | None, unasked: bool = False) -> None:
        from rdexplore.diagnostics.stability import usual_seeds

        seeds = seeds or usual_seeds(result.value)
        work = functools.partial(rd.check_stability, result.value, seeds)
        self.start("stability", "Refitting", (result.key, seeds), work, result.study, unasked)

    def remember(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        """The last value under each name, so that a redraw does not compute it again."""
        if name not in self._memory or self._memory[name][0] != key:
            self._memory[name] = key, compute()
        value: Value = self._memory[name][1]
        return value

    def first_time(self, name: str, key: Hashable) -> bool:
        """For what starts by itself, and must stay cancelled."""
        first = self._memory.get(name) != (key, None)
        self._memory[name] = key, None
        return first


def checks_job(result: Result) -> str:
    return f"checks of the {result.kind}".replace("_", " ")
