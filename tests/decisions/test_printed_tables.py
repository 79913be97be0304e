"""What a paper's table prints for given findings, and how it breaks into pages."""

from dataclasses import replace

import pytest

from decisions.by_hand import (
    METHOD,
    OLD,
    YOUNG,
    assert_says,
    data,
    group,
    reported,
    row,
    stages,
)
from rdexplore.findings.facts import Effects
from rdexplore.findings.notes import note
from rdexplore.findings.panels import ComparisonRow, TablePanel, joint_test
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.topic import Topic
from rdexplore.results.tables.rows import UNTESTED
from rdexplore.wording.paper.columns import Column, TableStyle, in_fewest_columns
from rdexplore.wording.paper.table import effects_table
from rdexplore.wording.printed import Cell, PrintedTable, Row

YOUNGER, OLDER = group(1, 1.0, YOUNG, role="subgroup"), group(2, 3.0, OLD, role="subgroup")
TOPIC = Topic(((YOUNG,), (OLD,)), feature="age")
GAP = ComparisonRow(
    "difference", TOPIC, reported(2.0), Basis.of(YOUNGER.subject, OLDER.subject), 1.8
)
AGE = TablePanel("feature", (YOUNGER, OLDER), (GAP,), "age")


def column(everyone=None, *panels, notes=(), design=None, **changes):
    effects = Effects("y", everyone or row(), METHOD, panels, tuple(notes))
    return Column(effects, data(design), **changes)


def cells(*columns, **style):
    table = effects_table(columns, TableStyle(2, **style))
    return [(own.printed_label, *(cell.plain() for cell in own.cells)) for own in table.rows]


def test_errors_stand_beneath_and_a_difference_says_what_is_subtracted():
    details = [("", "(0.10)"), ("Untreated mean", "7.00"), ("N", "500")]
    assert cells(column(None, AGE)) == [
        ("Everyone", "1.00"),
        *details,
        ("age",),
        ("At most 40", "1.00"),
        *details,
        ("Above 40", "3.00"),
        *details,
        ("Above 40 minus at most 40", "2.00"),
        ("", "(0.10)"),
        ("p-value", "< 0.001"),
        ("Bandwidth", "0.5"),
        ("For the bias", "0.8"),
    ]


@pytest.mark.parametrize(
    ("effect", "shown"),
    [
        (row(0.16), "0.16"),
        (row(0.17), "0.17*"),
        (row(0.2), "0.20**"),
        (row(0.26), "0.26***"),
        (row(stages=stages(3.0)), "1.00"),
        (row(stages=stages(kept=(-0.1, 2.0, "interval"))), "1.00"),
    ],
)
def test_stars_follow_the_p_value_unless_it_cannot_be_trusted(effect, shown):
    assert cells(column(effect), stars=True)[0] == ("Everyone", shown)
    assert "*" not in cells(column(effect))[0][1]


def test_an_interval_that_the_error_understates_gets_a_row():
    widened = row(effect=replace(reported(1.0), ci_low=0.7, ci_high=1.3))
    assert ("95% interval", "", "[0.70, 1.30]") in cells(column(), column(widened))
    assert cells(column(), beneath="interval")[1] == ("", "[0.80, 1.20]")


def test_a_conventional_estimate_never_stands_above_the_others_error():
    assert cells(column(), conventional=True, stars=True)[:3] == [
        ("Everyone", "0.90"),
        ("Bias-corrected", "1.00***"),
        ("", "(0.10)"),
    ]


def test_a_caution_marks_only_its_own_column_and_numbers():
    thin = note("thin side", OLDER.subject, count=7)
    columns = column(None, AGE), column(None, AGE, notes=[thin, note("picked groups")])
    marked = [own for own in cells(*columns) if "[a]" in own[-1]]
    assert marked == [
        ("Above 40", "3.00", "3.00 [a]"),
        ("Above 40 minus at most 40", "2.00", "2.00 [a]"),
    ]
    notes = effects_table(columns, TableStyle()).notes
    assert_says(notes, "In column (2): Caution: this was picked", "[a] One side of the cutoff")


def test_settings_that_differ_get_a_row_and_the_rest_a_note():
    columns = column(), column(design={"donut": 0.1})
    assert ("Donut", "None", "0.1") in cells(*columns)
    assert_says(effects_table(columns, TableStyle()).notes, "triangular kernel", "!within 0.1")
    assert "within 0.1 of the cutoff" in effects_table(columns[1:], TableStyle()).notes


def test_a_bandwidth_is_shown_wherever_it_is_not_everyones():
    narrower = replace(OLDER, bandwidth=0.3)
    own = cells(column(None, replace(AGE, groups=(YOUNGER, narrower))))
    assert [line[1] for line in own if line[0] == "Bandwidth"] == ["0.5", "0.3", "0.5"]
    shared = cells(column(None, replace(AGE, groups=(narrower,))))
    assert ("Bandwidth in this panel", "0.3") in shared


def test_a_comparison_without_a_test_says_so():
    untested = replace(AGE, comparisons=(replace(GAP, reported=UNTESTED),))
    assert ("Above 40 minus at most 40", "not tested") in cells(column(None, untested))


def test_results_share_a_column_only_if_they_share_everyones_effect_and_its_cautions():
    search = TablePanel("scan tree", (), (joint_test(0.4, Basis()),))
    assert len(in_fewest_columns([column(None, AGE), column(None, search), column(None, AGE)])) == 1
    for other in (
        column(row(2.0), search),
        column(None, search, notes=[note("picked groups")]),
        column(None, replace(AGE, groups=(YOUNGER,))),
    ):
        assert len(in_fewest_columns([column(None, AGE), other])) == 2


def table_of(blocks, columns=1):
    lines = [
        [Row(f"{block}.{line}", [Cell("0.123")] * columns) for line in range(12)]
        for block in range(blocks)
    ]
    return PrintedTable(
        "key", "Title", [f"H{place}" for place in range(columns + 1)], lines, "Notes"
    )


def test_a_long_table_is_continued_between_blocks_and_has_its_notes_last():
    assert len(table_of(6).pages()) == 1
    table = table_of(8)
    pages = table.pages()
    assert [len(page.rows) for page in pages] == [36, 36, 24]
    assert [line for page in pages for line in page.rows] == table.rows
    assert [(page.key, page.title, page.notes) for page in pages[::2]] == [
        ("key", "Title", ""),
        ("", "Title (continued)", "Notes"),
    ]


def test_a_wide_table_repeats_its_labels():
    first, second = table_of(1, columns=14).pages()
    assert [*first.header, *second.header] == [
        f"H{place}" for place in (*range(8), 0, *range(8, 15))
    ]
    assert [own.label for own in first.rows] == [own.label for own in second.rows]
