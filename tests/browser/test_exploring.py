"""The two trees, changes by hand, and the bandwidth's curves."""

import itertools

import pytest
from playwright.sync_api import expect

import rdexplore as rd
from rdexplore.base.text import number
from rdexplore.wording.effects import effect_text

from .driver import Visitor

pytestmark = pytest.mark.slow


def boxes(visitor):
    return visitor.main.locator(".barlayer .point path").filter(visible=True)


def test_the_switch_and_a_split_by_hand_that_survives_a_reload_until_undone(visitor, tmp_path):
    whole = rd.analyse(*rd.load_sample())
    visitor.press("Use this sample").press("Find the groups")
    visitor.switch("Honest tree").see(whole.verdict()).see("Estimation half")
    visitor.switch("Scan tree").see(whole.led_by("scan_tree").verdict())

    node = whole.scan_tree.numbers.leaf_nodes[-1]
    changed = whole.with_scan_tree(whole.scan_tree.split(node, "parent_age", 45))
    visitor.unfold("Explore by hand").click_node(node)
    visitor.see("Candidate splits of area = city").settle().choose("Split on", "parent_age")
    visitor.type("Cut at", 45).press("Split").see(changed.verdict()).see("times as wide")
    visitor.page.reload()
    visitor.see(changed.verdict()).see("✎ by hand").settle().go("Export")
    saved = rd.load(visitor.download("Analysis (JSON)", tmp_path))
    assert saved.lead.tidy().equals(changed.lead.tidy())
    visitor.go("Result").press("Undo")
    expect(boxes(visitor)).to_have_count(5)
    visitor.press("Prune").see("pruned by hand").press("Reset")
    visitor.see(whole.led_by("scan_tree").verdict())


@pytest.mark.release  # dashboard/test_slow_line.py has its quick twins
def test_on_a_slow_line_a_request_from_the_tree_before_does_no_harm(browser, server):
    visitor = Visitor(browser, server, lag=2000).open()
    visitor.press("Use this sample").press("Find the groups").switch("Scan tree")
    visitor.unfold("Explore by hand").choose("Split on", "parent_age").press("Split")
    expect(boxes(visitor)).to_have_count(7)
    visitor.main.get_by_role("button", name="Undo").click()
    visitor.page.wait_for_timeout(1000)  # the server has undone it, but the page does not know
    visitor.unfold("The leaves side by side")
    expect(boxes(visitor)).to_have_count(5)
    visitor.see("Leaf 2 minus leaf 1").settle().assert_sound()
    visitor.context.close()


def test_a_click_on_the_curve_shows_that_bandwidths_leaves_as_exploratory(visitor):
    fit = rd.fit_tree(*rd.load_sample())
    other = fit.alternative(fit.emse_curve()["bandwidth"][1])
    visitor.press("Use this sample").press("Find the groups")
    visitor.main.get_by_role("link", name="Bandwidth-EMSE curves").click()
    assert "Exploratory" not in visitor.see("Click a point").settle().main.inner_text()
    visitor.click_mark(visitor.main.locator(".scatterlayer .point").nth(1))
    visitor.see("Exploratory").see(number(*other.tidy().loc[0, ["estimate", "se"]]))
    lit = visitor.page.get_by_test_id("stSidebarNav").get_by_text("Result", exact=True)
    expect(lit).to_have_css("font-weight", "600")


def test_on_a_phone_the_trees_labels_stay_apart(browser, server):
    visitor = Visitor(browser, server, viewport={"width": 400, "height": 800}).open()
    visitor.press("Use this sample").press("Find the groups")
    expect(boxes(visitor)).to_have_count(5)
    labels = visitor.main.locator(".st-key-narrow-tree .annotation-text").all()
    places = sorted((each.bounding_box() for each in labels), key=lambda each: each["y"])
    assert len(places) == 4
    assert all(each["x"] + each["width"] < 400 for each in places)
    assert all(a["y"] + a["height"] < b["y"] for a, b in itertools.pairwise(places))
    visitor.click_node(1)
    visitor.settle().assert_sound()
    visitor.context.close()


def test_without_groups_a_click_on_a_feature_shows_its_two_and_offers_the_split(visitor):
    tree = rd.fit_scan_tree(*rd.load_sample("no_heterogeneity"))
    second = tree.candidates().numbers.features[1].name
    split = tree.split(0, second)
    visitor.press("Use this sample", 2).press("Find the groups")
    visitor.see("What could have been missed?").see("Size of the overall effect")
    visitor.click_node(1)
    dialog = visitor.page.get_by_role("dialog")
    for text in ("Not confirmed.", *map(effect_text, split.numbers.group_rows)):
        expect(dialog).to_contain_text(text)
    visitor.settle().page.keyboard.press("Escape")
    expect(dialog).to_have_count(0)
    visitor.settle().click_node(1)
    dialog.get_by_role("button", name="Make this split by hand").click()
    visitor.see(split.wording.differences())
