"""The lesson plan and the exercises, carried out sentence by sentence as the manual words them."""

import re

import pytest

from rdexplore.dashboard.shell import PAGES
from rdexplore.reading.examples import EXAMPLES

from .app import ROOT

MANUAL = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")
PLAN = " ".join(re.findall(r"^\| \d+ \| (.*?) \|", MANUAL, re.MULTILINE))
EXERCISES = [
    each.replace("> ", "").replace("\n", " ")
    for each in re.findall(r"(?:^> .*\n)+", MANUAL, re.MULTILINE)
]
WIDGETS = ("button", "selectbox", "multiselect", "text_input", "number_input", "select_slider")
FOLDS = {"Explore by hand": "tree by hand", "The leaves side by side": "tree in full"}


class Reader:
    """Does only what it is told, and sees only the tab that is open."""

    def __init__(self, app):
        self.app, self.tab = app, None

    @property
    def screen(self):
        tabs = [each for each in self.app.test.tabs if each.label == self.tab]
        return tabs[0] if tabs else self.app.test.main

    def widget(self, label):
        found = [each for kind in WIDGETS for each in self.screen.get(kind) if each.label == label]
        return found[0] if found else None

    def open(self, entry):
        self.tab = None
        self.app.go(next(iter(PAGES[entry])))

    def choose(self, title):
        self.app.press("Use this sample", [each.title for each in EXAMPLES.values()].index(title))

    def click(self, label):
        switches = [each for each in self.screen.get("button_group") if label in each.options]
        if label in [each.label for each in self.app.test.tabs]:
            self.tab = label
        elif label in FOLDS:
            assert any(each.label.startswith(label) for each in self.screen.get("expander"))
            self.app.unfold(FOLDS[label])
        elif switches:
            self.app.switch({"Crossed": "groups", "Scan tree": "scan_tree"}[label])
        else:
            self.widget(label).click()
            self.app.run()
            if label == "Find the groups":  # AppTest does not stay on a page that it was sent to
                self.app.go("tree")

    def set(self, label, text):
        box = self.widget(label)
        if box.type == "selectbox":
            assert text in box.options
            box.set_value("" if text.startswith("Not used") else text)
        else:
            read = {"multiselect": lambda each: [each], "number_input": int, "select_slider": float}
            box.set_value(read.get(box.type, str)(text))
        self.app.run()

    def remove(self, value, label):
        assert value in self.widget(label).value
        self.widget(label).unselect(value)
        self.app.run()

    def see(self, text):
        kinds = ("markdown", "caption", "info", "warning")
        shown = [each.value for kind in kinds for each in self.screen.get(kind)]
        shown += [f"{each.label} {each.value}" for each in self.screen.get("metric")]
        for table in (each.value for each in self.screen.get("dataframe") if "rule" in each.value):
            shown += [
                f"{row.rule} {row.estimate:.0f} {row.ci_low:.0f} {row.ci_high:.0f}"
                for row in table.itertuples()
            ]
        assert text in " ".join(shown).replace("\\", "").replace(":gray[]", "")
        assert "Exploratory" not in self.app.said("warning")
        assert self.app.said("error") == ""


SENTENCES = {
    r"Open \*([^*]+)\*\.?": Reader.open,
    r"Choose the sample \*([^*]+)\*\.": Reader.choose,
    r"Click \*\*([^*]+)\*\*\.": Reader.click,
    r"Set \*\*([^*]+)\*\* to `([^`]+)`\.": Reader.set,
    r"Remove `([^`]+)` from \*\*([^*]+)\*\*\.": Reader.remove,
    r"You see “([^”]+)”\.": Reader.see,
}


def test_the_manual_has_its_plan_and_four_exercises():
    assert (PLAN.count("You see"), len(EXERCISES)) == (9, 4)


@pytest.mark.parametrize(
    "steps",
    [pytest.param(PLAN, marks=pytest.mark.slow), *EXERCISES],
    ids=["plan", *map(str, range(1, 5))],
)
def test_each_step_does_what_it_says(app, steps):
    reader = Reader(app)
    while steps := steps.strip():
        [(found, action)] = [
            (found, action)
            for words, action in SENTENCES.items()
            if (found := re.match(words, steps))
        ]
        action(reader, *found.groups())
        steps = steps[found.end() :]
