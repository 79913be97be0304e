"""One visitor's data, choices and results. No Streamlit here."""

import copy
import dataclasses
import functools
import hashlib
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import pandas as pd

import rdexplore as rd
from rdexplore.dashboard.state.cache import CACHE
from rdexplore.dashboard.state.compiler import Part
from rdexplore.dashboard.state.jobs import Job, Work
from rdexplore.dashboard.state.records import Dataset, File, Result, Tried
from rdexplore.dashboard.state.trees import Trees, fit_trees
from rdexplore.reading.examples import EXAMPLES
from rdexplore.reading.request import SheetError
from rdexplore.saving.document import refuse_costly_upload
from rdexplore.specification.design import point_text

Value = TypeVar("Value")

_BRIEF_WAIT = 0.7  # seconds; a quick job then never shows a progress bar
NAMED = ("subgroups", "groups", "slopes")  # the fits of "Your own groups"
_FITS = ("tree", "forest", *NAMED)
_SHARED_OPTIONS = ("seed", "order", "kernel", "pilot", "confidence", "bandwidth", "vce", "denoise")
_SAVED_ANALYSIS = re.compile(rb'\s*\{\s*"(format|analysis|version|sha256)"')


@dataclass
class Workspace:
    """One visitor's data, choices, jobs and results."""

    dataset: Dataset | None = None
    unread: File | None = None  # a file that could not be read, kept so that options can mend it
    sheets: list[str] = field(default_factory=list)  # of the workbook last given
    choices: dict[str, Any] = field(default_factory=dict)  # what the forms show
    form_version: int = 0  # changed whenever code, not the visitor, sets the choices
    design: rd.Design | None = None  # None while the form is incomplete or wrong
    options: rd.TreeOptions | None = None
    results: dict[str, Result] = field(default_factory=dict)
    jobs: dict[str, tuple[Job, Dataset | None]] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    tried: dict[str, Tried] = field(default_factory=dict)
    node: int = 0
    clearings: int = 0
    evicted: bool = False  # cleared by the server, and not used since
    _memory: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return not (self.dataset or self.unread or self.results or self.jobs or self.errors)

    def contents(self) -> Hashable:
        """Changes whenever the memory held may have."""
        held = [self.dataset, self.unread, *self.results.values(), *self._memory.values()]
        return tuple(map(id, held))

    def clear(self, evicted: bool = False) -> None:
        """In place, since the browser's other tabs hold the same workspace."""
        for name in list(self.jobs):
            self.cancel(name)
        for digest in self.tried:
            CACHE.drop(digest)
        counts = {"form_version": self.form_version + 1, "clearings": self.clearings + 1}
        vars(self).update(vars(Workspace()), evicted=evicted, **counts)

    def start_from(self, other: "Workspace") -> None:
        """With its data and results, which are shared, and copies of what can change."""
        for name in ("dataset", "unread", "design", "options"):
            setattr(self, name, getattr(other, name))
        for name in ("sheets", "choices", "errors", "tried"):
            setattr(self, name, copy.deepcopy(getattr(other, name)))
        for name, result in list(other.results.items()):
            if name in _FITS:
                self._keep(name, result)

    def read(self, file: File, read_options: dict[str, Any]) -> None:
        """On failure the earlier data, choices and results all stay."""
        self.evicted = False
        try:
            self.dataset = Dataset.read(file, read_options)
        except rd.RDExploreError as error:
            self.unread, self.errors["file"] = file, f"{file.title}: {error}"
            self.sheets = error.sheets if isinstance(error, SheetError) else []
            return
        self.tried.setdefault(file.digest, Tried())
        self.unread, self.sheets = None, self.dataset.table.sheets
        self.errors.pop("file", None)
        self.errors.pop("tree", None)
        self.form_version += 1
        self.design = None
        named = [self.choices.get(role) for role in ("outcome", "running")]
        if any(name is not None and name not in self.data.columns for name in named):
            # A corrected file keeps its design; other data must not inherit a cutoff unnoticed.
            self._keep_choices(lambda key: key.startswith("read "))

    def _keep_choices(self, wanted: Callable[[str], bool]) -> None:
        self.choices = {key: each for key, each in self.choices.items() if wanted(key)}

    def open(self, name: str, content: bytes) -> None:
        """A table, or a saved analysis."""
        if _SAVED_ANALYSIS.match(content) or name.lower().endswith(".json"):
            self._reopen(name, content)
        else:
            self._keep_choices(lambda key: not key.startswith("read "))
            self.read(File.of("file", name, content), {})

    def open_sample(self, name: str) -> None:
        self.read(File.of("sample", name, EXAMPLES[name].path.read_bytes()), {})
        self._adopt(EXAMPLES[name].design, rd.TreeOptions())

    def _reopen(self, name: str, content: bytes) -> None:
        from rdexplore.analysis.builder import completed
        from rdexplore.analysis.loading import load_with_history
        from rdexplore.analysis.whole import Analysis

        try:
            refuse_costly_upload(content)
            fit, earlier = cast(Any, load_with_history(content))
        except rd.RDExploreError as error:
            self.errors["file"] = f"{name}: {error}"
            return
        file = File.of("analysis", name, fit.data().to_parquet(index=False))
        specifications, seeds = earlier or (1, 1)
        self.tried.setdefault(file.digest, Tried(earlier=(specifications - 1, max(seeds - 1, 0))))
        self.read(file, {})
        assert self.dataset is not None
        options = fit.options
        if not isinstance(options, rd.TreeOptions):
            options = shared_options(options, rd.TreeOptions)
        self._adopt(fit.design, options)
        if isinstance(fit, rd.TreeFit | rd.ScanTreeFit):
            fit = completed(fit, options)
        tree = isinstance(fit, Analysis)
        kind = "tree" if tree else fit.numbers.kind
        own = {} if tree else dataclasses.asdict(fit.options)
        if kind in NAMED:
            self.choices["own way"] = kind
            own["terms"] = list(getattr(fit, "terms", ()))
            if not fit.exploratory:
                self.picked_later(kind, getattr(fit, "by", None) or dict.fromkeys(fit.terms))
        for column, points in getattr(fit, "by", {}).items() if kind in NAMED else ():
            own.setdefault("by", []).append(column)
            own[f"cuts {column}"] = " ".join(
                point_text(each).replace(" ", "T") for each in points or ()
            )
        self.choices |= {f"{kind} {key}": each for key, each in own.items()}
        # The checksum of the whole file keeps this result apart from any fitted afresh.
        key = (self.dataset.key, fit.design, fit.options, hashlib.sha256(content).hexdigest())
        self._keep(kind, Result(key, fit, self.dataset))

    def _adopt(self, design: rd.Design, options: Any) -> None:
        self.choices = dataclasses.asdict(design) | dataclasses.asdict(options)
        self.choices["own cutoffs"] = design.cutoff_column is not None
        if options.pilot is None:  # what an empty box meant when this was saved
            self.choices["usual pilot"] = None
        self.design, self.options = design, options

    def change_options(self, **changes: Any) -> None:
        """As if the visitor had changed them in the form."""
        assert self.options is not None
        self.options = dataclasses.replace(self.options, **changes)
        self.change_choices(changes)

    def change_choices(self, changes: dict[str, Any]) -> None:
        self.choices |= changes
        self.form_version += 1

    def start(
        self,
        name: str,
        title: str,
        key: Hashable,
        work: Work,
        dataset: Dataset | None = None,
        unasked: bool = False,
        needs: Part | None = "tree",
    ) -> None:
        """Run `work` in the background; its value becomes `results[name]`."""
        self.cancel(name)
        self.errors.pop(name, None)
        self.evicted &= unasked
        job = Job(title, (name, key), work, unasked, needs)
        self.jobs[name] = job, dataset
        job.wait(0 if unasked else _BRIEF_WAIT)
        self.collect()

    def start_trees(self) -> None:
        """Trees that are already as asked for stay, with whatever was done to them."""
        key = self.dataset and self.dataset.key, self.design, self.options
        if (trees := self.trees) and trees.key == key and not trees.unfinished:
            self.cancel("tree")
            self.errors.pop("tree", None)
            return
        work = functools.partial(fit_trees, self.dataset, self.design, self.options)  # type: ignore[arg-type]
        self.start("tree", "Finding the groups", key, work, self.dataset, needs=None)

    def cancel(self, name: str) -> None:
        if entry := self.jobs.pop(name, None):
            entry[0].cancel()

    def collect(self) -> bool:
        """Take in the jobs that have ended, and say whether there were any."""
        ended = {
            name: entry for name, entry in list(self.jobs.items()) if entry[0].finished.is_set()
        }
        for name, (job, dataset) in ended.items():
            if self.jobs.pop(name, None) is None:  # another tab took it in
                continue
            if job.error is not None:
                self.errors[name] = f"{job.title} did not finish. {job.error}"
            else:
                self._keep(name, Result(job.key[1], job.result, dataset))  # type: ignore[index]
        early = False
        for name, (job, dataset) in list(self.jobs.items()):
            job.watch()
            if part := job.take_first_part():
                early, job.title = True, "Growing the honest tree"
                self._keep(name, Result(job.key[1], part, dataset))  # type: ignore[index]
        return early or bool(ended)

    def _keep(self, name: str, result: Result) -> None:
        if name == "tree":
            result, seen = Trees(result.key, result.value, result.dataset), self.trees
            if seen and seen.unfinished and seen.key == result.key:
                self.show(seen.completed_by(result), self.node)
            else:
                self.show(result)
        else:
            self.results[name] = result
        if name in _FITS:
            self.note_tried(result)
        if name in NAMED:
            self.start_checks(result, unasked=True)

    @property
    def trees(self) -> Trees | None:
        return cast(Trees | None, self.results.get("tree"))

    def show(self, trees: Trees, node: int | None = None) -> None:
        """Put these on show, and see to the checks and refits that go with them."""
        from rdexplore.diagnostics.stability import depends_on_seed

        self.results["tree"], shown = trees, trees.shown
        fit = shown.value
        self.node = fit.numbers.leaf_nodes[0] if node is None else node
        if not self._begun(checks_job(shown), shown):
            self.start_checks(shown, unasked=True)
        refit = shown.kind == "tree" and fit.n_leaves > 1 and depends_on_seed(fit)
        if refit and not self._begun("stability", shown):
            self.start_stability(shown, None, unasked=True)

    def pick(self, tree_key: Hashable, node: int) -> None:
        """A pick from a tree that is no longer on show is dropped."""
        if self.trees and self.trees.shown.key == tree_key:
            self.node = node

    def _begun(self, name: str, source: Result) -> bool:
        if entry := self.jobs.get(name):
            return bool(entry[0].key[1][0] == source.key)  # type: ignore[index]
        return self.derived(name, source) is not None

    def start_checks(self, result: Result, unasked: bool = False) -> None:
        work, job = functools.partial(rd.run_checks, result.value), checks_job(result)
        self.start(job, "Running the checks", (result.key,), work, unasked=unasked, needs=None)

    def start_stability(self, result: Result, seeds: int | None, unasked: bool = False) -> None:
        from rdexplore.diagnostics.stability import usual_seeds

        seeds = seeds or usual_seeds(result.value)
        work = functools.partial(rd.check_stability, result.value, seeds)
        self.start("stability", "Refitting", (result.key, seeds), work, unasked=unasked)

    def awaits(self, name: str) -> bool:
        """Whether that job is running at the visitor's own request."""
        entry = self.jobs.get(name)
        return entry is not None and not entry[0].unasked

    def note_tried(self, result: Result, view: Hashable = None) -> None:
        assert result.dataset is not None
        fit, tried = result.value, self.tried_on(result)
        design = dataclasses.replace(fit.design, features=sorted(fit.design.features))
        options = fit.options
        if result.kind in NAMED:
            view = result.kind, repr(fit.kind.argument(fit.numbers)), view
        else:
            options = dataclasses.replace(options, seed=0)
            tried.seeds.add(fit.options.seed)
            tried.searched |= bool(design.features)
        tried.specifications.add((result.dataset.key, design, options, view))

    def picked_later(self, kind: str, named: dict[Any, Any]) -> bool:
        """Whether this is first asked for after a search of the same file was seen."""
        assert self.dataset is not None
        tried = self.tried.setdefault(self.dataset.file.digest, Tried())
        if not tried.searched:
            tried.planned.add((kind, *named.items()))
        return (kind, *named.items()) not in tried.planned

    def tried_on(self, result: Result) -> Tried:
        assert result.dataset is not None
        return self.tried.setdefault(result.dataset.file.digest, Tried())

    def is_current(self, result: Result, options: Any) -> bool:
        """Whether the data and the forms still say what they said when `result` was fitted."""
        return result.is_of(self.dataset, self.design) and result.value.options == options

    def options_like(self, result: Result) -> Any:
        """The options that the forms now ask for, of the same kind as the result's."""
        options, kind = self.options, result.kind
        if options is None or kind == "tree":
            return options
        if kind == "forest":
            return self.forest_options()
        each = bool(self.choices.get(f"{kind} group_bandwidths"))
        shared = options.for_all_rows()
        return dataclasses.replace(shared, group_bandwidths=each and not shared.given_bandwidth)

    def forest_options(self) -> rd.ForestOptions:
        """A reopened forest also brings options that have no field in its form."""
        own = {
            each.name: self.choices.get(f"forest {each.name}", each.default)
            for each in dataclasses.fields(rd.ForestOptions)
            if each.name not in _SHARED_OPTIONS
        }
        return shared_options(self.options, rd.ForestOptions, **own)

    def derived(self, name: str, source: Result) -> Any:
        """The value of job `name`, if it was started from `source` with key (source.key, ...)."""
        result = self.results.get(name)
        return result.value if result is not None and result.key[0] == source.key else None  # type: ignore[index]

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

    @property
    def data(self) -> pd.DataFrame:
        assert self.dataset is not None
        return self.dataset.table.data


def checks_job(result: Result) -> str:
    return f"checks of the {result.kind}".replace("_", " ")


def shared_options(options: Any, kind: Callable[..., Value], **own: Any) -> Value:
    """Options of another `kind` that estimate as `options` does."""
    shared = {name: getattr(options, name) for name in _SHARED_OPTIONS if hasattr(options, name)}
    tree_only = ("optimize", "homoskedastic")
    return kind(
        **{name: None if each in tree_only else each for name, each in shared.items()}, **own
    )
