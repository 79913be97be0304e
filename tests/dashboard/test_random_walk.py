"""Whatever a visitor does, in whatever order, the workspace's five rules hold.

1. A page shows the current study's results; failing those, earlier ones: marked, and not green.
2. The design changes only by an edit, and a button fits what its screen shows.
3. Work that was replaced can be gone back to.
4. A saved analysis opens on its result.
5. A file is read as the one before it was, or a notice says how not. Labels stay with their file.
"""

import os
import random
from dataclasses import replace

import pytest
from helpers import make_rows, slow_but_the_first

from rdexplore.dashboard.state.read_options import phrases
from rdexplore.specification.labels import Labels

from .app import App

ROWS = make_rows(1500)[["y", "x", "age", "region", "school"]]
ROWS.loc[:9, "y"] = -99
FILES = {
    "first.csv": ROWS,
    "corrected.csv": ROWS.assign(x=ROWS["x"] / 2).rename(columns={"school": "School"}),
    "unrelated.csv": make_rows(1200, seed=5)[["y", "x", "age"]],
    "other.csv": ROWS.add_prefix("its "),
}
FEATURES = "Features that might change the effect"
BOXES = ("Outcome", "Running variable", "Cutoff", FEATURES, "Clusters", "Seed")
EDITS = {"Cutoff": ["0", "0.1"], "Clusters": [None, "school"], "Seed": [0, 1]}
PAGES = ("tree", "leaves", "checks", "stability", "features", "export")


def as_boxes(study):
    design = study.design
    values = design.outcome, design.running, f"{design.cutoff:g}", list(design.features)
    return [*values, design.cluster or "", study.options.seed]


class Walk:
    """`screen` is what the first tab's boxes must hold, by the visitor's own actions alone."""

    def __init__(self, seed):
        self.dice, self.app = random.Random(seed), App()
        self.workspace, self.by_hand, self.saved = self.app.workspace, {}, []
        self.labels = {}
        self.upload("first.csv")
        self.fit()

    def boxes(self):
        return [self.app.widget(label)[0].value for label in BOXES]

    def upload(self, name=None):
        name, before = name or self.dice.choice(list(FILES)), self.workspace.setup
        self.app.go("data").upload(FILES[name].to_csv(index=False).encode(), name)
        self.replaced(before)
        was = before.dataset.read_options if before else {}
        for phrase in set(phrases(was)) - set(phrases(self.workspace.dataset.read_options)):
            seen_before = self.workspace.dataset.read_options
            assert seen_before or phrase in self.app.said("warning")

    def replaced(self, before):
        self.screen = self.boxes()
        if before is None or not before.form["outcome"]:
            return
        assert before.key in [each.key for each in self.workspace.history.setups]
        other_file = before.dataset.file.digest != self.workspace.dataset.file.digest
        if other_file and self.screen[2]:
            assert "was carried over" in self.app.said("warning")

    def refuse(self):
        assert "PDF" in self.app.go("data").upload(b"%PDF-1.7", "paper.pdf").said("error")

    def read_again(self):
        if self.workspace.dataset.file.kind == "file":
            for mark in ";,":
                self.app.go("data").set("Delimiter", mark).press("Read the file again")

    def code_missing(self):
        if self.workspace.dataset.file.kind == "file":
            self.app.go("data").set("Also missing", "-99").press("Read the file again")
            self.upload()
            gone = "-99 as missing" in self.app.said("warning")
            assert gone or not (self.workspace.data == -99).any(axis=None)

    def retype(self):
        if self.workspace.dataset.file.kind == "file":
            self.app.go("data").set("Column", self.workspace.data.columns[2])
            self.app.set("Read it as", self.dice.choice(["number", "inferred"])).press(
                "Change type"
            )

    def label(self):
        self.complete()
        label, fits = self.dice.choice(["Score", "Wage"]), len(self.workspace.history.fits)
        self.workspace.set_labels(Labels({self.screen[0]: label}))
        self.labels[self.workspace.dataset.file.digest, self.screen[0]] = label
        assert len(self.workspace.history.fits) == fits

    def edit(self, tab=None):
        label = self.dice.choice(list(EDITS))
        value = self.dice.choice(EDITS[label])
        if value != "school" or value in self.workspace.data:
            (tab or self.app).go("data").set(label, value)
            self.screen[BOXES.index(label)] = "" if value is None else value

    def complete(self):
        self.app.go("data")
        if self.workspace.setup.missing_columns:
            assert "which this file lacks" in self.app.said("error")
            self.app.press(
                "Go on without them"
                if self.app.widget("Go on without them")
                else "Go on without it"
            )
        if self.workspace.study is None:
            y, x, age = (
                self.workspace.data.columns[:3]
                if self.workspace.dataset.file.kind == "file"
                else ("y", "x", "age")
            )
            self.app.set("Outcome", y).set("Running variable", x).set("Cutoff", "0").set(
                FEATURES, [age]
            )
        self.screen = self.boxes()

    def fit(self):
        self.complete()
        self.app.press("Find the groups" if self.app.widget("Find the groups") else "Fit it afresh")
        trees = self.workspace.trees
        assert as_boxes(trees.study) == self.screen
        assert replace(trees.value.design, labels=trees.study.design.labels) == trees.study.design
        assert trees.value.options == trees.study.options
        outcomes = self.workspace.data[self.screen[0]].dropna()
        assert list(trees.value.data()[self.screen[0]]) == list(outcomes)

    def press_behind_another_tab(self):
        self.complete()
        fits, edits = list(self.workspace.history.fits), self.workspace.edits
        self.edit(self.app.another_tab())
        if self.workspace.edits != edits and self.app.widget("Find the groups"):
            assert "Another tab" in self.app.press("Find the groups").said("warning")
            assert self.workspace.history.fits == fits

    def split(self):
        trees = self.workspace.trees
        if trees.value.design.features and trees.value.scan_tree.n_leaves < 4:
            self.app.go("tree").switch("scan_tree").unfold("tree by hand")
            self.app.set("Cut at", str(self.dice.choice([30, 35, 45]))).press("Split")
            trees = self.workspace.trees
            if trees.has_work_by_hand:
                self.by_hand[trees.study.key] = trees.value.scan_tree

    def switch(self):
        if self.workspace.trees.has_choice:
            self.app.go("tree").switch(self.dice.choice(["tree", "scan_tree"]))

    def reopen(self):
        self.saved.append(self.workspace.trees.exported)
        whole = self.dice.choice(self.saved)
        self.app.go("data").upload(whole.to_json().encode(), "saved.json")
        assert self.app.test.title[0].value == "Result"
        assert self.workspace.current("tree").shown.value.tidy().equals(whole.lead.tidy())
        self.screen = as_boxes(self.workspace.trees.study)

    def go_back(self):
        now = self.workspace.setup.key
        if earlier := [each for each in self.workspace.history.setups[::-1] if each.key != now]:
            place = self.dice.randrange(len(earlier))
            self.app.go("data").press("Go back", place)
            assert self.workspace.setup.key == earlier[place].key
            self.screen = self.boxes()

    def interrupt(self):
        self.app.go("data").cut_short()

    def check(self):
        self.app.go("data")
        assert self.boxes() == self.screen
        history = self.workspace.history
        for key, tree in self.by_hand.items():
            [setup] = [each for each in history.setups if each.key == key]
            kept = history.fit_of(setup.study, "tree").value.scan_tree
            assert kept.numbers.splits == tree.numbers.splits
        study, page = self.workspace.study, self.app.go(self.dice.choice(PAGES))
        own = [fit for fit in history.fits if study and fit.study.key == study.key]
        assert ("earlier result" in page.said("warning")) == (not own)
        if own:
            assert as_boxes(study) == self.screen
            assert self.workspace.trees is own[0]
            assert f"{study.dataset.title}. " in page.said("caption")
            label = self.labels.get((study.dataset.file.digest, study.design.outcome))
            assert not label or f"effect on {label};" in page.said("caption")
        else:
            assert page.said("success") == ""


ACTIONS = (
    *(Walk.upload, Walk.refuse, Walk.read_again, Walk.edit, Walk.fit, Walk.split, Walk.switch),
    *(Walk.reopen, Walk.go_back, Walk.press_behind_another_tab, Walk.interrupt),
    *(Walk.code_missing, Walk.retype, Walk.label),
)


WALKS = int(os.environ.get("RDEXPLORE_WALKS", "2"))


@pytest.mark.parametrize("seed", slow_but_the_first(range(WALKS), in_ci=1))
def test_the_five_rules_hold_along_a_random_walk(seed):
    walk = Walk(seed)
    for action in walk.dice.sample(ACTIONS * 2, 2 * len(ACTIONS)):
        action(walk)
        walk.check()
