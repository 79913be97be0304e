"""`paper_table`, the balance table, placebos, and maketables' protocol."""

import io
from dataclasses import replace

import docx
import maketables
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import make_design, make_rows, rdrobust_numbers, run_script

import rdexplore as rd
from rdexplore.reports.scripts import Origin, python_script

ROWS = make_rows(3000)
ROWS = ROWS.assign(old=(ROWS["age"] > 40) * 1, other=ROWS["y"] + ROWS["useless"])
DESIGN = make_design(features=["old"], value_labels={"old": {0: "Young", 1: "Old"}})


@pytest.fixture(scope="module")
def table():
    return rd.fit_subgroups(ROWS, DESIGN)


def test_each_result_and_outcome_has_a_column_of_its_own_numbers(table):
    narrow = rd.fit_subgroups(ROWS, DESIGN, options=rd.GroupOptions(bandwidth=0.3))
    frame = rd.paper_table([table.with_outcomes(ROWS, ["other"]), narrow], ["A", "B"]).to_frame()
    assert list(frame) == ["(1) A y", "(2) A other", "(3) B y"]
    for name, fit in zip(frame, (table, table.for_outcome(ROWS, "other"), narrow), strict=True):
        cells = frame[name]
        old = fit.tidy().iloc[1]
        place = cells.index.get_loc("Old")
        assert cells.iloc[place : place + 4].tolist() == [
            f"{old['estimate']:.3f}",
            f"({old['se']:.3f})",
            f"{old['untreated_mean']:.3f}",
            f"{old['n_below'] + old['n_above']:,}",
        ]
        assert cells["Everyone"] == f"{fit.overall_effect().estimate:.3f}"
        assert cells["Old minus Young"] == f"{fit.differences()['difference'].item():.3f}"
        assert float(cells["Bandwidth"]) == pytest.approx(fit.bandwidth, rel=1e-3)


def test_conventional_estimates_are_those_of_tidy(table):
    cells = rd.paper_table(table, conventional=True, digits=6).to_frame().iloc[:, 0]
    young, old = table.tidy()["conventional_estimate"]
    shown = cells[["Young", "Old", "Old minus Young"]].astype(float).tolist()
    assert shown == pytest.approx([young, old, old - young], abs=1e-6)


def test_latex_word_and_a_notebook_print_the_same_cells(table):
    made = rd.paper_table([table, table.overall_effect()], stars=True)
    made.title = "My own title"
    document = docx.Document(io.BytesIO(made.to_word()))
    in_word = [[cell.text for cell in row.cells] for row in document.tables[0].rows[1:]]
    frame = made.to_frame()
    assert [line[1:] for line in in_word if line[0] != "old"] == frame.drop(
        "old"
    ).to_numpy().tolist()
    assert "My own title" in document.paragraphs[0].text
    for text in (made.to_latex("tab:mine"), made._repr_html_(), repr(made)):
        assert frame.loc["Old"].iloc[0].rstrip("*") in text
        assert "My own title" in text
    assert r"\label{tab:mine}" in made.to_latex("tab:mine")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"results": []}, "results must be"),
        ({"results": ROWS}, "results must be"),
        ({"titles": ["A", "B"]}, "a text for each of the 1 result"),
        ({"digits": -1}, "digits"),
        ({"beneath": "t"}, "beneath"),
        ({"stars": "yes"}, "stars"),
    ],
)
def test_bad_arguments_are_named(table, arguments, message):
    with pytest.raises(rd.RDExploreError, match=message):
        rd.paper_table(**{"results": table} | arguments)


def test_too_few_digits_are_warned_of(table):
    with pytest.warns(rd.RDExploreWarning, match="print as zero"):
        rd.paper_table(table, digits=0)


def barely_differing():
    """The difference has a p-value just under 0.04."""
    rows = ROWS.assign(y=ROWS["useless"])
    options = rd.GroupOptions(bandwidth=0.5)
    gap = rd.fit_subgroups(rows, DESIGN, options=options).differences().iloc[0]
    rows["y"] += (2.1 * gap["se"] - gap["difference"]) * rows["old"] * rows["t"]
    return rows, rd.fit_subgroups(rows, DESIGN, options=options)


def test_a_placebo_does_not_count_against_the_real_outcome(tmp_path, monkeypatch):
    rows, fit = barely_differing()
    alone = fit.differences()["p_adjusted"].item()
    real = fit.with_outcomes(rows, ["w"])
    placebo = fit.with_outcomes(rows, placebos=["w"])
    adjusted = [own.outcomes["p_adjusted"].dropna().iloc[0] for own in (real, placebo)]
    assert adjusted == pytest.approx([2 * alone, alone])
    for own, marked in ((real, True), (placebo, False)):
        made = rd.paper_table(own)
        assert made.to_frame().loc["p-value"].iloc[0] == f"{alone:.3f}"
        assert ("Not clear once the number of outcomes" in made.notes) == marked
    assert list(rd.paper_table(placebo).to_frame())[1] == "(2) w (placebo)"
    rows.to_parquet(tmp_path / "d.parquet")
    again = run_script(python_script(placebo, Origin("file", "d.parquet")), tmp_path, monkeypatch)
    pd.testing.assert_frame_equal(again.outcomes, placebo.outcomes)


def test_a_saved_file_keeps_every_outcomes_column(fuzzy_data):
    design = make_design(treatment="t")
    for fit in (
        rd.analyse(fuzzy_data, design, checks=False),
        rd.fit_slopes(fuzzy_data, design, ["region", "age"]),
    ):
        both = fit.with_outcomes(fuzzy_data, ["school"], ["w"])
        assert rd.latex_tables(rd.load(both.to_json().encode())) == rd.latex_tables(both)


def test_results_stand_beside_a_regression_in_maketables(table):
    regression = smf.ols("y ~ x", ROWS).fit()
    picked = rd.fit_subgroups(ROWS, DESIGN)
    picked.exploratory = True
    made = maketables.ETable(
        [regression, table, picked, table.overall_effect()], coef_fmt="b:.3f (se:.3f)"
    )
    text = made.df.to_string()
    old = table.tidy().iloc[1]
    assert f"{old['estimate']:.3f} ({old['se']:.3f})" in text
    for part in ("old = Old", "Old minus Young", "Overall effect", "Untreated mean", "exploratory"):
        assert part in text
    assert "Old minus Young" in made.make(type="tex")


def test_balance_is_rdrobusts_jump_in_each_columns_own_units():
    rows = ROWS.assign(age=ROWS["age"] + 3 * ROWS["t"])
    checks = rd.run_checks(rd.fit_scan_tree(rows, make_design(), rd.GroupOptions(bandwidth=0.5)))
    balance = checks.balance().set_index("column")
    for name, values in (("age", rows["age"]), ("region = east", (rows["region"] == "east") * 1.0)):
        numbers = rdrobust_numbers(values, rows["x"], 0.5)[0]
        assert balance.loc[name, ["jump", "se"]].tolist() == pytest.approx(numbers[[1, 3]])
        near = rows["x"].between(-0.5, 0, inclusive="neither")
        weights = np.sqrt(1 + rows["x"][near] / 0.5)
        mean = np.polyfit(rows["x"][near], values[near], 2, w=weights)[-1]
        assert balance.loc[name, "untreated_mean"] == pytest.approx(mean)
    assert balance["p_value"].tolist() == checks.of("balance")["p_value"].tolist()
    assert rd.run_checks(rd.fit_scan_tree(rows, make_design(features=[]))).balance().empty


def test_a_category_is_a_term_for_each_level_but_its_first():
    order = ["west", "north", "south", "east"]
    rows = ROWS.assign(region=pd.Categorical(ROWS["region"], order, ordered=True))
    rows.loc[:50, "region"] = np.nan
    dummies = {
        name: (rows["region"] == name).astype(float).mask(rows["region"].isna()) for name in order
    }
    fit = rd.fit_slopes(rows, DESIGN, ["region", "age"])
    by_hand = rd.fit_slopes(rows.assign(**dummies), DESIGN, [*order[1:], "age"])
    assert fit.tidy()["term"].tolist()[1:3] == ["region = north", "region = south"]
    numbers = ["estimate", "se"]
    pd.testing.assert_frame_equal(fit.tidy()[numbers], by_hand.tidy()[numbers])
    pd.testing.assert_frame_equal(fit.predict(rows), by_hand.predict(rows.assign(**dummies)))
    assert "Categories are compared with region = west." in fit.verdict()
    assert fit.predict(pd.DataFrame({"region": ["moon"], "age": [30]}))["estimate"].isna().all()
    fitted, groups = rd.figures.slope_plot(fit, "region").data
    assert fitted.y == pytest.approx(groups.y, abs=0.3)
    assert rd.check_robustness(fit).tidy()["quantity"].nunique() == 5


def test_a_rare_category_is_named():
    rows = ROWS.assign(region=ROWS["region"].mask(ROWS.index < 30, "isle"))
    with pytest.raises(rd.RDExploreError, match="'isle' cannot have a term"):
        rd.fit_slopes(rows, DESIGN, ["region"])


def test_a_slopes_plot_says_how_many_groups_it_lacks():
    figure = rd.figures.slope_plot(rd.fit_slopes(ROWS.head(500), DESIGN, ["age"]))
    assert "of 5 are too thin to draw" in figure.data[-1].name


def test_the_subgroups_rd_plots_are_one_figure_with_whole_labels():
    label = "Whether the applicant was over forty years of age on the day of the examination"
    fit = rd.fit_subgroups(ROWS, replace(DESIGN, labels={"old": label}), ["old", "region"])
    panels = rd.figures.leaf_panels(fit, narrow=True)
    assert len(list(panels.select_xaxes())) == 6
    robustness = rd.figures.robustness_plot(rd.check_robustness(fit), 2)
    for figure in (panels, rd.figures.subgroup_plot(fit), robustness):
        assert label in figure.to_json().replace("\\u003cbr\\u003e", " ")
    assert "Not drawn: 1 more comparison" in robustness.to_json()
