"""A visitor's current study and earlier ones, and which results are on show. No Streamlit here."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import pandas as pd

import rdexplore as rd
from rdexplore.dashboard.state import form as forms
from rdexplore.dashboard.state.history import History
from rdexplore.dashboard.state.records import Dataset, File, Refusal, Tried
from rdexplore.dashboard.state.study import NAMED, Result, Setup, Study
from rdexplore.dashboard.state.trees import Trees
from rdexplore.reading.columns.notation import Notation
from rdexplore.reading.examples import EXAMPLES
from rdexplore.reading.request import SheetError


@dataclass
class Studies:
    """The current study is what `setup` stands for, and only the visitor's edits change that."""

    setup: Setup | None = None
    history: History = field(default_factory=History)
    refusal: Refusal | None = None  # of the last file given, until the visitor moves on
    replaced: Setup | None = None  # by the last file given, until the form is edited or fitted
    reading: dict[str, Any] = field(default_factory=dict)  # options not yet read with
    tried: dict[str, Tried] = field(default_factory=dict)
    edits: int = 0  # counts every change to what a button would fit
    form_version: int = 0  # counts the times that the file or the whole form was replaced
    evicted: bool = False  # cleared by the server, and not used since
    _choices: dict[str | None, dict[str, Any]] = field(default_factory=dict)  # per file
    _picked: tuple[Hashable, int] = (None, 0)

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
        """What the pages' other widgets show for the current file."""
        return self._choices.setdefault(self.dataset.file.digest if self.dataset else None, {})

    def edit(self, changes: Mapping[str, Any]) -> None:
        """Of the design form."""
        assert self.setup is not None
        self.setup = Setup(self.setup.dataset, {**self.setup.form, **changes})
        self.edits, self.refusal, self.replaced = self.edits + 1, None, None

    def request(self, changes: Mapping[str, Any]) -> None:
        """Of the choices that say which groups, slopes or forest to fit."""
        self.choices.update(changes)
        self.edits += 1

    def use(self, setup: Setup) -> None:
        """Make it the current one. A design that it replaces can be gone back to."""
        worth_keeping = self.setup and forms.named_columns(self.setup.form)
        self.replaced = self.setup if worth_keeping else None
        if self.replaced:
            self.history.add_setup(self.replaced)
        self.setup, self.refusal, self.reading, self.evicted = setup, None, {}, False
        self.edits, self.form_version = self.edits + 1, self.form_version + 1
        self.tried.setdefault(setup.dataset.file.digest, Tried())

    def open_sample(self, name: str) -> None:
        dataset = Dataset.read(File.of("sample", name, EXAMPLES[name].path.read_bytes()), {})
        self.use(Setup.of(Study(dataset, EXAMPLES[name].design, rd.TreeOptions())))

    def read(self, file: File, read_options: dict[str, Any]) -> None:
        """A file that is read again, or looks like a corrected one, keeps the design."""
        try:
            dataset = Dataset.read(file, read_options)
        except rd.RDExploreError as error:
            sheets = error.sheets if isinstance(error, SheetError) else []
            self.refusal = Refusal(f"{file.title}: {error}", file, read_options, sheets)
            self.evicted, self.reading = False, {}
            self.form_version += 1
            return
        before, choices = self.setup, self.choices
        if before is None or not before.carries_over_to(dataset):
            self.use(Setup.blank(dataset))
            return
        self.use(Setup(dataset, before.form))
        self._choices.setdefault(file.digest, dict(choices))

    def current(self, kind: str) -> Result | None:
        return self.history.fits_of(self.study, [kind]).get(kind)

    def on_show(self, kinds: Collection[str]) -> dict[str, Result]:
        """The current study's fits of these kinds. If it has none, those of one earlier study."""
        studies = (self.study, *(each.study for each in self.history.setups[::-1]))
        return next(filter(None, (self.history.fits_of(each, kinds) for each in studies)), {})

    @property
    def trees(self) -> Trees | None:
        return cast(Trees | None, self.on_show(["tree"]).get("tree"))

    @property
    def node(self) -> int:
        """The one picked in the tree on show; at first, its first leaf."""
        assert self.trees is not None
        shown = self.trees.shown
        key, node = self._picked
        return node if key == shown.key else int(shown.value.numbers.leaf_nodes[0])

    def pick(self, tree_key: Hashable, node: int) -> None:
        """A pick from a tree that is no longer on show is dropped."""
        if self.trees and self.trees.shown.key == tree_key:
            self._picked = tree_key, node

    def tried_on(self, dataset: Dataset) -> Tried:
        return self.tried.setdefault(dataset.file.digest, Tried())

    def note_tried(self, result: Result, view: Hashable = None) -> None:
        tried = self.tried_on(result.dataset)
        views = (view, *(("outcome", name) for name in result.other_outcomes if not result.saved))
        tried.specifications |= {(*result.specification, each) for each in views}
        if result.kind not in NAMED:
            tried.seeds.add(result.study.options.seed)
            tried.searched |= bool(result.study.design.features)
