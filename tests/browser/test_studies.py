"""Off the straight path, where only a browser's own timing can lose work."""

import pandas as pd
import pytest
from helpers import make_rows
from playwright.sync_api import expect

import rdexplore as rd

pytestmark = pytest.mark.slow

ROWS = make_rows(3000, fuzzy=True)


def describe(visitor, folder):
    ROWS.to_csv(folder / "first.csv", index=False)
    visitor.upload(folder / "first.csv").choose("Outcome", "y").choose("Running variable", "x")
    visitor.choose("Features", "age").choose("Take-up", "t").choose("Clusters", "school")
    # The click that leaves the cutoff's box is the one that starts the fit.
    visitor.main.locator("input").and_(visitor.main.get_by_label("Cutoff", exact=True)).fill("0")
    return visitor.press("Find the groups").see("Near the cutoff, ")


def box(visitor, label):
    return visitor.main.get_by_role("combobox", name=label)


def test_a_double_click_and_a_changed_file_lose_no_part_of_the_design(visitor, tmp_path):
    describe(visitor, tmp_path)
    link = visitor.page.get_by_test_id("stSidebarNav").get_by_text("Data and design")
    for seed, pause in enumerate((0, 30, 60, 100), 1):
        link.click()
        visitor.page.wait_for_timeout(pause)
        link.click()
        visitor.settle().type("Cutoff", f"0.0{seed}")
        expect(box(visitor, "Take-up")).to_have_value("t")
        expect(box(visitor, "Clusters")).to_have_value("school")
        visitor.go("Result").see("This is an earlier result")
    visitor.press("Go back to it").go("Data and design")

    ROWS.rename(columns={"t": "took"}).to_csv(tmp_path / "second.csv", index=False)
    visitor.unfold("Change data").upload(tmp_path / "second.csv").see("'t' (take-up)")
    visitor.see("carried over from the last file, first.csv").press("Find the groups")
    visitor.see("First mend").choose("Take-up", "took").press("Find the groups")
    visitor.see("second.csv. Fuzzy RD: effect of took")
    expect(visitor.page.get_by_test_id("stSidebar")).to_contain_text("1 feature, clustered")


def test_work_by_hand_is_saved_and_opens_on_its_result(visitor, tmp_path):
    describe(visitor, tmp_path).switch("Scan tree").unfold("Explore by hand")
    visitor.type("Cut at", 33).press("Split").see("changed by hand")
    saved = visitor.go("Export").download("Analysis (JSON)", tmp_path)
    visitor.page.get_by_role("button", name="Start over").click()
    visitor.page.get_by_role("button", name="Clear everything").click()
    visitor.settle().go("Data and design").main.locator("input[type=file]").set_input_files(saved)
    visitor.see("changed by hand")
    expect(visitor.main.locator("h1")).to_have_text("Result")
    visitor.go("Data and design").press("Fit it afresh")
    expect(visitor.main).not_to_contain_text("changed by hand")
    visitor.press("Go back to it").see("changed by hand")


def test_a_corrected_workbook_keeps_its_sheet_its_missing_codes_and_the_design(visitor, tmp_path):
    coded = ROWS.assign(y=ROWS["y"].mask(ROWS.index % 20 == 0, -99))

    def saved(rows):
        with pd.ExcelWriter(tmp_path / "study.xlsx") as book:
            pd.DataFrame({"note": ["a", "b"], "by": [1, 2]}).to_excel(book, sheet_name="Notes")
            rows[["y", "x", "age"]].to_excel(book, sheet_name="Rows", index=False)
        return tmp_path / "study.xlsx"

    visitor.upload(saved(coded[:1500])).main.get_by_role("tab", name="How the file").click()
    visitor.settle().choose("Sheet", "Rows").type("Also missing", -99).press("Read the file again")
    visitor.choose("Outcome", "y").choose("Running variable", "x").type("Cutoff", 0)
    visitor.press("Find the groups").go("Data and design").unfold("Change data")
    visitor.upload(saved(coded)).see("This one is read with: sheet 'Rows'; -99 as missing")
    visitor.press("Find the groups").see("study.xlsx, version 2 (sheet 'Rows'; -99 as missing)")
    expected = rd.analyse(coded[coded["y"] != -99], rd.Design("y", "x", 0))
    visitor.see(expected.wording.verdict_parts()[0])
