"""A visitor to the pages, under AppTest."""

from pathlib import Path
from unittest import mock

import streamlit
from helpers import make_rows
from streamlit.testing.v1 import AppTest

ROOT = Path(__file__).parents[2]
CSV = make_rows().to_csv(index=False, lineterminator="\n").encode()


class App:
    def __init__(self, **state):
        self.test = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300)
        for name, value in state.items():
            self.test.session_state[name] = value
        self.run()

    def another_tab(self):
        return App(secret=self.test.session_state["secret"], workspace=self.workspace)

    @property
    def workspace(self):
        return self.test.session_state["workspace"]

    def run(self):
        with mock.patch("streamlit.rerun", wraps=streamlit.rerun) as rerun:
            self.test.run()
        if rerun.called:  # AppTest then gives widgets other ids, and would lose the next press
            self.test.run()
        while self.workspace.jobs.running:
            for running in list(self.workspace.jobs.running.values()):
                assert running.job.finished.wait(300)
            self.test.run()
        assert not self.test.exception
        assert "Something went wrong" not in self.said("error")
        return self

    def go(self, name):
        self.test.switch_page(f"pages/{name}.py")
        return self.run()

    def widget(self, label):
        kinds = ("selectbox", "multiselect", "text_input", "number_input", "toggle", "button")
        return [each for kind in kinds for each in self.test.get(kind) if each.label == label]

    def set(self, label, value):
        self.widget(label)[0].set_value("" if value is None else value)
        return self.run()

    def press(self, label, position=0):
        self.widget(label)[position].click()
        return self.run()

    def upload(self, content, name="data.csv"):
        self.test.file_uploader[0].set_value((name, content, "application/octet-stream"))
        return self.run()

    def describe(self, features=("age", "region")):
        return (
            self.set("Outcome", "y")
            .set("Running variable", "x")
            .set("Cutoff", "0")
            .set("Features that might change the effect", list(features))
        )

    def fit(self):
        return self.press("Find the groups").go("tree")

    def cross(self, *names):
        self.workspace.choices.update({"own way": "groups"})
        return (
            self.go("groups").set("Group the rows by", list(names)).press("Estimate these groups")
        )

    def unfold(self, name):
        self.workspace.choices.update({name: True})
        return self.run()

    def switch(self, part):
        self.test.get("button_group")[0].set_value(part)
        return self.run()

    def cut_short(self):
        """The request of a browser that has only half drawn the page: its lists are blank."""
        states = self.test._tree.get_widget_states()
        lists = {each.id for each in self.test.selectbox}
        for each in states.widgets:
            if each.id in lists:
                each.ClearField("string_value")
        self.test._run(states)
        return self.run()

    def said(self, kind):
        return (
            " ".join(each.value for each in self.test.get(kind))
            .replace("\\", "")
            .replace(":gray[]", "")
            .replace("\n\n", " ")
        )

    def html(self):
        return " ".join(each.proto.body for each in self.test.get("html"))
