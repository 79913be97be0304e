"""The pages under AppTest: empty states, error paths, and what survives."""

from dataclasses import replace

import pytest
from helpers import make_rows, slow_but_the_first

import rdexplore as rd
from rdexplore.dashboard.forms.options_form import DEFAULTS
from rdexplore.dashboard.shell import PAGES
from rdexplore.engine.search.criteria import CRITERIA
from rdexplore.reading.examples import EXAMPLES

from .app import CSV, ROOT, App

NAMES = [name for section in PAGES.values() for name in section]


@pytest.mark.parametrize("name", NAMES)
def test_every_page_has_an_empty_state_with_a_way_forward(app, name):
    page = app.go(name).test
    assert page.title
    assert page.button or page.get("page_link")


@pytest.mark.parametrize("sample", slow_but_the_first(range(6)))
def test_every_page_works_for_every_sample(app, sample):
    app.press("Use this sample", sample).fit()
    name = app.workspace.dataset.file.name
    design = EXAMPLES[name].design
    analysis = rd.analyse(rd.load_sample(name)[0], design)
    assert analysis.verdict() in app.said("info")
    for fold in ("by hand", "in full", "more", "stages"):
        assert app.unfold(f"tree {fold}").said("error") == ""
    pages = list(NAMES[1:-2])
    if design.after:
        assert "A forest cannot compare before and after" in app.go("forest").said("info")
        pages.remove("forest")
    else:
        app.go("forest").set("Trees", 50).press("Grow the forest")
    app.go("stability").set("Seeds to try", 2).press("Refit with each seed")
    app.cross(design.features[0])
    for name in pages:
        assert app.go(name).said("error") == ""
        assert "changed since" not in app.said("warning")
        assert app.test.get("plotly_chart"), name


def test_the_cutoff_has_no_default(app):
    app.upload(CSV).set("Outcome", "y").set("Running variable", "x")
    assert "First give the cutoff." in app.press("Find the groups").said("warning")


@pytest.mark.parametrize(
    ("label", "value", "message"),
    [
        ("Cutoff", "7", "outside the data"),
        ("Cutoff", "0,5", "cutoff must be"),
        ("Outcome", "x", "Give it one role only"),
        ("Outcome", "useless-text", "must hold numbers"),
        ("Standard errors", "homoskedastic", "parametric estimator"),
        ("Bandwidth", "own", "Type the bandwidth"),
    ],
)
def test_a_bad_choice_is_explained_and_loses_nothing(app, label, value, message):
    app.upload(
        make_rows().assign(**{"useless-text": "word"}).to_csv(index=False).encode()
    ).describe().fit()
    result = app.workspace.trees
    assert message in app.go("data").set(label, value).said("error")
    assert app.widget("Features that might change the effect")[0].value == ["age", "region"]
    assert "changed since" in app.go("tree").said("warning")
    assert app.workspace.trees is result


def test_a_fit_that_fails_keeps_the_last_result(fitted):
    fitted.go("data").set("Bandwidth", "own").set(
        "One bandwidth, or several to choose among", "0.0001"
    ).fit()
    assert "only 1 row inside the bandwidth" in fitted.said("error")
    assert "rows that had no part in the search" in fitted.said("info")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b" ", "a.csv", "empty"),
        (CSV[:900], "a.csv", "truncated"),
        (b'{"format": "rdexplore-analysis", "version": 9}', "a.json", "newer rdexplore"),
        (b"PK\x03\x04junk", "a.xlsx", "damaged"),
    ],
)
def test_a_bad_file_is_explained_and_loses_nothing(fitted, content, name, message):
    assert message in fitted.go("data").upload(content, name).said("error")
    assert fitted.widget("Outcome")[0].value == "y"
    assert fitted.go("tree").said("warning") == ""


def test_an_ambiguous_column_can_be_settled_on_the_page(app):
    app.upload(b"a;b\n" + b"1,234;5\n" * 3)
    assert "decimal mark" in app.said("warning")
    app.set("Decimal mark", ",").press("Read the file again")
    assert app.workspace.data["a"].tolist() == [1.234] * 3
    app.set("Column", "b").set("Read it as", "category").press("Change type")
    assert app.workspace.data.iloc[0].tolist() == [1.234, "5"]


def test_choices_survive_page_switches_and_undoing_a_change_clears_the_mark(fitted):
    fitted.go("data").set("Seed", 5).set("Clusters", "school").go("classroom").go("data")
    assert [fitted.widget(label)[0].value for label in ("Seed", "Clusters", "Cutoff")] == [
        5,
        "school",
        "0",
    ]
    assert "changed since" in fitted.go("leaves").said("warning")
    assert fitted.go("data").set("Seed", 0).set("Clusters", None).go("tree").said("warning") == ""


def test_a_changed_file_marks_the_result_and_keeps_the_design(fitted):
    fitted.go("data").upload(make_rows(seed=1).to_csv(index=False).encode())
    assert fitted.widget("Cutoff")[0].value == "0"
    assert "changed since" in fitted.go("tree").said("warning")


def test_other_trees_are_exploratory_and_counted(fitted):
    result = fitted.workspace.trees
    assert "Exploratory" not in fitted.go("bandwidth").said("warning")
    assert "Exploratory" in fitted.set("Leaves", 1).said("warning")
    assert result.value.verdict() in fitted.go("tree").said("info")
    fitted.go("data").set("Seed", 1).fit()
    assert "2 specifications and 2 seeds" in fitted.go("export").said("code")


def test_groups_picked_after_a_search_are_marked_and_counted(app):
    def groups(*names):
        return app.cross(*names).said("warning")

    app.upload(CSV).describe()
    assert groups("region") == ""
    app.go("data").fit()
    assert "picked after seeing" in groups("age")
    assert app.workspace.current("groups").value.by == {"age": (40,)}
    saved = app.workspace.current("groups").value.to_json()
    assert groups("region") == ""
    assert "3 specifications" in app.go("export").said("code")
    reopened = App().upload(saved.encode(), "groups.json").go("groups").said("warning")
    assert "picked after seeing" in reopened
    assert "changed since" not in reopened


def test_saved_analyses_reopen_with_their_forms_filled_in(app, fuzzy_fit, forest):
    app.upload(fuzzy_fit.to_json((4, 2)).encode(), "saved.json")
    assert app.go("data").widget("Take-up column, if fuzzy")[0].value == "t"
    assert app.go("tree").workspace.trees.shown.value.tidy().equals(fuzzy_fit.tidy())
    assert "rows that had no part in the search" in app.said("info")
    assert app.said("warning") == ""
    assert (
        "first stage"
        in app.unfold("tree stages").press("Fit the two trees").test.tabs[0].label.lower()
    )
    assert "4 specifications and 2 seeds" in app.go("export").said("code")
    app.go("data").upload(forest.to_json().encode(), "forest.json")
    assert forest.verdict() in app.go("forest").said("info")
    assert app.said("warning") == ""


def test_an_earlier_releases_pilot_is_no_change_of_settings(app):
    app.upload((ROOT / "tests/released/0.2.0/saved/prepared.json").read_bytes(), "saved.json")
    assert app.workspace.study.options.pilot is None
    assert "changed since" not in app.go("tree").said("warning")
    assert App().press("Use this sample").workspace.study.options.pilot == "auto"


def test_visitors_share_a_result_only_if_they_bring_the_same_bytes(fitted):
    other, own = App().go("tree"), fitted.workspace.trees.value
    assert other.workspace.dataset is None
    assert "Once a tree is fitted" in other.said("info")
    # The same file name, size, columns and choices, so that only the bytes tell the two apart.
    reordered = make_rows().iloc[::-1].to_csv(index=False).encode()
    theirs = other.go("data").upload(reordered).describe().fit().workspace.trees.value
    assert theirs.data()["y"].tolist() == own.data()["y"].tolist()[::-1]
    assert App().upload(CSV).describe().fit().workspace.trees.value is own


def test_an_unexpected_fault_shows_no_traceback(app, monkeypatch):
    monkeypatch.setattr("rdexplore.dashboard.forms.source_panel.choose_source", lambda _: 1 / 0)
    app.test.run()
    assert not app.test.exception
    assert "Something went wrong" in app.said("error")


def test_the_teaching_pages(app):
    assert "intervals cover the truth" in app.go("classroom").said("info")
    app.set("Design", "custom").set("Gap between the groups' effects", 3.0).press(
        "Simulate and fit"
    )
    assert set(app.workspace.experiments["lesson"].value[1]["truth"].round()) == {0, 3}
    assert (
        app.set("Replications", 20).press("Run the experiment").said("metric").count("cover") == 2
    )
    table = (
        app.go("simulation").set("Replications", 2).press("Run the study").test.dataframe[0].value
    )
    assert table["N"].tolist() == ["1,000", "5,000", "10,000"]


@pytest.mark.parametrize("kind", ["tree", "groups"])
def test_noise_removal_is_one_click(app, kind):
    rows = make_rows()
    app.upload(rows.assign(y=rows["y"] + 3 * rows["useless"]).to_csv(index=False).encode())
    app.describe(("age", "useless"))
    if kind == "tree":
        app.fit()
    else:
        app.cross("region")
    before = app.workspace.current(kind).value
    after = app.press("Remove the noise").workspace.current(kind).value
    assert after.pooled_effect()["se"] < before.pooled_effect()["se"] / 2
    assert not app.widget("Remove the noise")
    assert app.go("data").workspace.study.options.denoise


def test_a_samples_truth_is_shown_only_for_its_own_cutoff(app):
    assert "true effect" in app.press("Use this sample").fit().said("caption")
    assert "true effect" not in app.go("data").set("Cutoff", "7").fit().said("caption")


def test_the_forms_defaults_are_the_criteria_s():
    for name, shown in DEFAULTS.items():
        assert shown == {key: getattr(CRITERIA[name].defaults, key) for key in shown}


def test_a_saved_design_fills_the_form_that_prepares_the_data(app):
    data, design = rd.load_sample("school_cutoffs")
    where = [("year", "between", [2002, 2003]), ("school", "not in", ["H01", "H00"])]
    where += [("peer_score", "not missing"), ("schools_in_town", "<", 4.5)]
    fit = rd.fit_tree(data, replace(design, where=where, donut=0.05, transform="log"))
    app.upload(fit.with_outcomes(data, "sat_the_exam").to_json().encode(), "saved.json")
    assert app.said("error") == ""
    assert "changed since" not in app.go("tree").said("warning")
    assert "sat_the_exam" in app.unfold("tree more").html()


def test_a_changed_filter_or_another_outcome_is_another_specification(fitted):
    fitted.unfold("tree more").set("Other outcomes", ["w"])
    assert fitted.workspace.trees.shown.value.findings.other_outcomes == ["w"]
    fitted.go("data").set("Keep only rows where", "age").set("Value 1", "25").fit()
    assert "4 specifications" in fitted.go("export").said("code")


def test_the_rows_are_on_show_for_an_upload_and_folded_for_a_sample(app):
    assert not app.press("Use this sample").test.dataframe
    assert len(app.unfold("table").test.dataframe) == 2
    assert list(App().upload(CSV).test.dataframe[0].value)[:2] == list(make_rows())[:2]


def test_the_checks_open_on_the_first_that_is_flagged(app):
    rows = make_rows()
    unbalanced = rows.assign(age=rows["age"] + 10 * (rows["x"] >= 0))
    app.upload(unbalanced.to_csv(index=False).encode()).describe().fit().go("checks")
    assert "raises a flag. 'age' is" in app.said("warning")
    tabs = app.test.get("tab_container")[0].proto.tab_container
    assert app.test.tabs[tabs.default_tab_index].label == "Covariate balance"


@pytest.mark.parametrize("page", ["tree", "leaves"])
def test_an_error_in_a_part_that_redraws_alone_keeps_its_message(fitted, page, monkeypatch):
    def refuse(*_, **__):
        raise rd.RDExploreError("Name the cause.")

    monkeypatch.setattr("rdexplore.figures.rd_plots.rd_plot", refuse)
    assert fitted.go(page).said("error") == "Name the cause."
