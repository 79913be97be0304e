"""The switch, changes by hand, and an answer that comes in two parts."""

import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd
from rdexplore.dashboard.state import engine, jobs
from rdexplore.dashboard.teaching import hunt
from rdexplore.reports.html import full_report
from rdexplore.reports.scripts import python_script

from .app import App


def shown(app):
    return app.workspace.trees.shown.value


def test_cards_checks_and_exports_follow_the_switch(fitted):
    whole = rd.analyse(fitted.workspace.data, fitted.workspace.study.design)
    assert whole.lead is whole.tree
    for part in ("scan_tree", "tree"):
        expected = whole.led_by(part)
        assert expected.verdict() in fitted.go("tree").switch(part).said("info")
        top = expected.lead.tidy().sort_values("estimate").iloc[-1]
        assert f"{top['estimate']:.2f}" in fitted.said("metric")
        assert fitted.workspace.trees.exported.lead.tidy().equals(expected.lead.tidy())
        assert len(fitted.go("checks").widget("Group")[0].options) == expected.lead.n_leaves + 1
        for page in ("leaves", "features", "export", "bandwidth", "stability"):
            assert fitted.go(page).said("error") == ""
            assert "changed since" not in fitted.said("warning")


def test_with_one_leaf_in_both_the_honest_tree_is_still_a_click_away(app):
    app.press("Use this sample", 2).fit()
    assert "made no split" in app.switch("tree").said("info")
    app.switch("scan_tree")
    app.unfold("tree by hand").press("Split")
    assert shown(app).n_leaves == 2
    assert app.test.get("button_group")
    assert "changed by hand" in app.said("info")


def test_split_prune_undo_and_reset(exploring):
    grown = shown(exploring)
    assert [exploring.widget(each)[0].disabled for each in ("Prune", "Undo", "Reset")] == [True] * 3
    node = exploring.workspace.node
    exploring.set("Split on", "age").set("Cut at", "30").press("Split")
    split = shown(exploring)
    assert split.tidy().equals(grown.split(node, "age", 30).tidy())
    assert "times as wide" in exploring.said("caption")
    assert shown(exploring.press("Prune")).tidy().equals(grown.tidy())
    assert shown(exploring.press("Undo")).tidy().equals(split.tidy())
    assert shown(exploring.press("Reset")).tidy().equals(grown.tidy())
    assert shown(exploring.press("Undo")).tidy().equals(split.tidy())
    assert shown(exploring.go("data").fit()).tidy().equals(split.tidy())


def test_a_cut_that_cannot_be_made_is_explained_and_changes_nothing(exploring):
    before = shown(exploring)
    for cut, message in (("soon", "cut of 'age'"), ("1000", "cannot be estimated")):
        assert message in exploring.set("Split on", "age").set("Cut at", cut).press("Split").said(
            "error"
        )
    assert shown(exploring) is before


def test_work_by_hand_is_saved_reported_and_scripted_with_its_other_outcomes(exploring):
    exploring.unfold("tree more").set("Other outcomes", ["w"]).set("Split on", "age").press("Split")
    whole = exploring.workspace.trees.exported
    assert whole.lead.findings.other_outcomes == ["w"]
    assert "were then changed by hand" in full_report(whole, "data.csv", None, None)
    assert "tree.split(" in python_script(whole, exploring.workspace.dataset.origin())
    reopened = App().upload(whole.to_json().encode(), "saved.json").go("tree")
    assert shown(reopened).tidy().equals(whole.lead.tidy())
    assert shown(reopened).outcomes.equals(whole.lead.outcomes)
    assert not shown(reopened.unfold("tree by hand").press("Reset")).tidy()["by_hand"].any()


@pytest.mark.parametrize("kind", ["scan tree", "exploratory", "other outcome"])
def test_a_tree_saved_alone_opens_and_is_exported_as_it_was(app, data, fit, kind):
    saved = {
        "scan tree": lambda: rd.fit_scan_tree(data, make_design()),
        "exploratory": lambda: fit.alternative(leaves=2),
        "other outcome": lambda: fit.for_outcome(data, "w"),
    }[kind]()
    app.upload(saved.to_json().encode(), "saved.json")
    assert app.workspace.trees.exported.tidy().equals(saved.tidy())
    for page in ("tree", "leaves", "bandwidth", "checks", "stability", "features", "export"):
        assert app.go(page).said("error") == ""
        assert "changed since" not in app.said("warning")


@pytest.fixture
def compiling(app, monkeypatch):
    """As on a machine's first start, until `engine._release` is called."""
    app.upload(make_rows(seed=7).to_csv(index=False).encode()).describe().fit()  # it is ready now
    monkeypatch.setattr(engine, "_waiting", {"tree": []})
    monkeypatch.setattr(jobs, "_LATE_SECONDS", 0)

    def begin(seed):
        app.go("data").set("Seed", seed).widget("Find the groups")[0].click()
        app.test.run()
        while not app.workspace.trees.unfinished:
            app.workspace.jobs.running["tree"].job.wait(1)
            app.workspace.jobs.collect()
        app.test.switch_page("pages/tree.py").run()
        return app

    return begin


def test_the_scan_tree_does_not_wait_for_the_engine_and_is_not_swapped(compiling):
    app = compiling(1)
    assert "A second search is on its way" in app.said("info")
    app.workspace.keep_fit(app.workspace.trees.changed(shown(app).prune(0)))
    engine._release("tree")
    analysis = app.run().workspace.trees.value
    assert analysis.tree.splits()["confirmed"].any()
    assert analysis.lead is analysis.scan_tree
    assert analysis.lead.n_leaves == 1
    assert app.workspace.trees.undone().shown.value.n_leaves > 1


def test_a_slow_honest_tree_still_leads_and_is_offered(compiling):
    app = compiling(3)
    whole = rd.analyse(app.workspace.data, app.workspace.study.design, app.workspace.study.options)
    assert whole.lead is whole.tree
    engine._release("tree")
    assert "The honest tree has arrived" in app.run().said("info")
    assert shown(app).tidy().equals(whole.scan_tree.tidy())
    exported, origin = app.workspace.trees.exported, app.workspace.dataset.origin()
    for make in (rd.latex_tables, rd.methods_text, rd.Analysis.to_json):
        assert make(exported) == make(whole)
    assert python_script(exported, origin) == python_script(whole, origin)
    assert whole.verdict() in app.press("Show the honest tree").said("info")
    assert "has arrived" not in app.said("info")


def test_the_export_page_waits_for_the_honest_tree_and_then_follows_the_lead(compiling):
    app = compiling(4)
    app.test.switch_page("pages/export.py").run()
    assert "come with the honest tree" in app.said("info")
    assert not app.test.get("download_button")
    engine._release("tree")
    whole = rd.analyse(app.workspace.data, app.workspace.study.design, app.workspace.study.options)
    assert app.run().test.code[0].value.startswith(whole.wording.methods((1, 2)).paragraph)
    pd.testing.assert_frame_equal(shown(app).tidy(), whole.tree.tidy(), rtol=1e-9, atol=1e-12)


def test_the_checks_page_is_not_green_while_a_check_was_not_computed(app):
    app.upload(make_rows().assign(age=30).to_csv(index=False).encode()).describe(["age"])
    app.fit().go("checks")
    assert "cannot rule out an imbalance" in app.said("info")
    assert "raise no flag" not in app.said("success")


def test_cancelling_the_honest_tree_leaves_the_scan_tree(compiling):
    app = compiling(2).press("Cancel")
    assert "There is no honest tree. Its fit did not finish." in app.said("info")
    assert "no honest tree" in app.go("bandwidth").said("info")
    engine._release("tree")
    assert app.go("data").fit().workspace.trees.value.tree is not None


def test_the_forest_grows_by_itself_once(fitted):
    assert fitted.go("forest").workspace.current("forest")
    assert "We tried" not in fitted.go("groups").go("export").said("code")
    fitted.workspace.history.fits.clear()
    assert not fitted.go("tree").go("forest").workspace.current("forest")


@pytest.mark.slow
def test_in_the_hunt_naive_intervals_often_miss_and_widened_ones_do_not():
    counts = [hunt.misses(hunt.best_looking(hunt.unsplit(seed), 0)) for seed in range(20)]
    assert sum(naive > 0 for naive, _ in counts) >= 10
    assert sum(widened > 0 for _, widened in counts) <= 1


def test_a_leafs_weak_first_stage_is_warned_of_once(app):
    data = make_rows(2000)
    data["t"] = (data["useless"] > 0).astype(float)
    app.upload(data.to_csv(index=False).encode()).describe(features=())
    warned = app.set("Take-up column, if fuzzy", "t").fit().go("leaves").said("warning")
    assert warned.count("can mislead") == 1
    assert "Anderson-Rubin" in warned
