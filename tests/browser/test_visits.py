"""What survives a reload and for whom; and the controls that prepare the data and teach."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

import rdexplore as rd

from .driver import Visitor

pytestmark = pytest.mark.slow


def test_the_same_browser_gets_its_work_back_and_no_other_does(visitor, browser, data, tmp_path):
    data.to_csv(tmp_path / "private.csv", index=False)
    visitor.upload(tmp_path / "private.csv").choose("Outcome", "y").choose("Running variable", "x")
    visitor.see("Take the cutoff from the programme's rules").type("Cutoff", 0)
    visitor.choose("Features", "age").press("Find the groups").switch("Honest tree")
    visitor.see("100% of seeds")
    for question in ("How large", "Does it differ", "For whom", "raise a flag"):
        expect(visitor.main.get_by_text(question).first).to_be_in_viewport()
    visitor.go("Data and design").choose("Features", "region").press("Find the groups")

    visitor.page.reload()
    visitor.see("private.csv").see("We found 4 groups").go("Export").see("2 specifications")
    address = visitor.page.url
    visitor.page.close()
    visitor.page = visitor.context.new_page()
    visitor.main = visitor.page.get_by_test_id("stMain")
    expect(visitor.open().main.get_by_label("Cutoff", exact=True).last).to_have_value("0")

    stranger = Visitor(browser, visitor.url)
    stranger.page.goto(address)
    stranger.see("Once a tree is fitted")
    assert "private" not in stranger.page.locator("body").inner_text()
    stranger.context.close()

    visitor.page.get_by_role("button", name="Start over").click()
    visitor.page.get_by_role("button", name="Clear everything").click()
    visitor.see("For whom does the treatment work?").open("tree").see("Once a tree is fitted")


def test_preparing_the_data(visitor):
    data, design = rd.load_sample("school_cutoffs")
    where = [("year", ">=", 2002), ("female", "==", True)]
    design = replace(design, where=where, donut=0.05, transform="log")
    design = replace(design, adjust=["school_cutoff"], categorical=["school_cutoff"])
    visitor.press("Use this sample", 5).switch("Each row has its own cutoff").see("Take the cutoff")
    visitor.switch("Each row has its own cutoff").press("A fixed effect").unfold("Prepare the data")
    visitor.choose("Keep only rows where", "year").type("Value 1", 2002)
    visitor.choose("And where (2)", "female").choose("Value 2", "True")
    visitor.see(f"{len(data.query('year >= 2002 and female')):,} of 15,000 rows are left")
    visitor.switch("Take the logarithm of the outcome")
    visitor.type("Donut: leave out rows nearer the cutoff than", 0.05).press("Find the groups")
    visitor.see(rd.overall_effect(data, design).verdict()).unfold("Other outcomes")
    visitor.choose("Other outcomes", "peer_score")
    visitor.see("(2)peer_score").go("Data and design").press("Groups to compare")
    visitor.see("Group the rows byschool_cutoff")


def test_the_lessons(visitor):
    visitor.go("Lessons").see("cover the truth").switch("Hunt for groups").press("Split")
    visitor.see("Widened intervals that miss the truth0 of 2").press("Start again").see("of 1")
    visitor.switch("The seed lottery").press("Draw the seeds").see("of 40")
    before = visitor.switch("Bias and variance").main.inner_text()
    visitor.main.get_by_role("slider").press("End")
    assert visitor.settle().main.inner_text() != before
