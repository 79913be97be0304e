import importlib
import itertools
import pkgutil
import re

import numpy as np
import pandas as pd
import pytest
from helpers import leaf_rows, make_design

import rdexplore as rd


def drawn_gap(figure, cutoff=0):
    untreated, treated = (
        next(trace for trace in figure.data if trace.meta == f"curve {side}") for side in (0, 1)
    )
    assert untreated.x[0] == treated.x[0] == cutoff
    return treated.y[0] - untreated.y[0]


@pytest.mark.parametrize(
    ("roles", "options"),
    [
        ({}, {}),
        ({"treated": "<"}, {"order": 2}),
        ({"adjust": ["w"], "weights": "school"}, {"leaf_bandwidths": True}),
        ({}, {"estimator": "parametric"}),
    ],
)
def test_the_drawn_gap_is_the_reported_estimate(data, roles, options):
    fit = rd.fit_tree(data, make_design(**roles), rd.TreeOptions(**options))
    for node, row in fit.nodes().iterrows():
        assert drawn_gap(rd.figures.rd_plot(fit, node)) == pytest.approx(row["estimate"], rel=1e-9)


def test_a_fuzzy_designs_drawn_gaps_are_the_reduced_form_and_the_first_stage(fuzzy_fit):
    for node, row in fuzzy_fit.nodes().iterrows():
        assert drawn_gap(rd.figures.rd_plot(fuzzy_fit, node)) == pytest.approx(row["reduced_form"])
        assert drawn_gap(rd.figures.rd_plot(fuzzy_fit, node, first_stage=True)) == pytest.approx(
            row["first_stage"]
        )


def test_the_dots_are_means_of_the_leafs_estimation_rows(data):
    data = data.assign(x=np.floor(data["x"] * 8) + 0.5)
    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(bandwidth=5))
    expected = leaf_rows(fit, data, 1).query("0 < x < 5").groupby("x")["y"].mean()
    dots = next(
        trace
        for trace in rd.figures.rd_plot(fit, fit.numbers.leaf_nodes[0]).data
        if trace.name == "Treated"
    )
    assert dict(zip(dots.x, dots.y, strict=True)) == pytest.approx(expected.to_dict())


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("leaves", [1, 2, 5, 6, 30])
def test_the_diagrams_boxes_never_overlap(data, leaves, narrow):
    fit = rd.fit_tree(data, make_design(), rd.TreeOptions(gate=1, min_rows=10)).alternative(
        leaves=leaves
    )
    boxes = rd.figures.tree_diagram(fit, narrow=narrow).data[0]
    assert list(boxes.customdata) == list(range(2 * fit.n_leaves - 1))
    for (x1, y1), (x2, y2) in itertools.combinations(zip(boxes.base, boxes.y, strict=True), 2):
        assert abs(x1 - x2) >= boxes.x[0] or abs(y1 - y2) >= boxes.width


def test_who_is_in_a_leaf(fit, data):
    near = data[data["x"].abs() < fit.bandwidth]
    own = near[fit.predict(near)["leaf"] == 1]
    profile = rd.describe_node(fit, fit.numbers.leaf_nodes[0]).set_index("feature")
    assert profile.loc["age", ["node", "everyone"]].tolist() == pytest.approx(
        [own["age"].mean(), near["age"].mean()]
    )
    assert profile.loc["region = east", "node"] == pytest.approx((own["region"] == "east").mean())


def test_no_module_hides_a_figure_of_its_name():
    for module in pkgutil.iter_modules(rd.figures.__path__):
        importlib.import_module(f"rdexplore.figures.{module.name}")
    assert all(callable(getattr(rd.figures, name)) for name in rd.figures.__all__)


@pytest.fixture(scope="module")
def labelled(data):
    rows = data.assign(age=data["age"] * 27_500)
    labels = {"y": "Exam grade", "x": "Entry score", "age": "Income", "region": "Same", "w": "Same"}
    rows.attrs["variable_labels"] = labels
    return rd.fit_scan_tree(rows, make_design(features=["age", "region"]))


def test_plots_and_tables_use_the_files_labels_and_separate_thousands(labelled):
    for fit in (labelled, rd.load(labelled.to_json().encode())):
        plot = rd.figures.rd_plot(fit, 1).layout
        assert (plot.xaxis.title.text, plot.yaxis.title.text) == ("Entry score", "Exam grade")
        ticks = " ".join(rd.figures.forest_plot(fit).layout.yaxis.ticktext)
        for text in (ticks, rd.latex_tables(fit)):
            assert re.search(r"Income .{1,20} 1,\d00,000", text)
            assert "region" in text  # its label is another column's too


def test_rules_keep_the_names_and_digits_that_code_needs(labelled):
    assert labelled.tidy()["rule"].str.contains(r"age . 1\d00000").any()


def test_a_split_by_hand_is_dotted_and_its_naive_interval_is_a_named_groups(data):
    design, options = make_design(), rd.GroupOptions(bandwidth=0.5)
    fit = rd.fit_scan_tree(data, design, options).prune(0).split(0, "useless", 0)
    _, solid, dotted = rd.figures.tree_diagram(fit).data
    assert (len(solid.x), len(dotted.x), dotted.line.dash) == (0, 10, "dot")
    naive, widened = (each.error_x.array for each in rd.figures.price_plot(fit).data)
    named = rd.fit_groups(data, design, {"useless": [0]}, options).tidy()
    assert naive == pytest.approx(tuple(named["ci_high"] - named["estimate"]))
    assert widened == pytest.approx(tuple(fit.tidy().eval("ci_high - estimate")))


def test_each_curve_along_a_feature_has_its_own_look(fit):
    curves = dict.fromkeys("abc", rd.effect_along(fit, "age"))
    marks = [each.marker for each in rd.figures.effect_along_plot(curves, "age", "y", None).data]
    assert len({each.color for each in marks}) == len({each.symbol for each in marks}) == 4


def test_a_thin_cell_of_the_map_is_grey_and_in_brackets(fit):
    surface = rd.effect_surface(fit, "age", "region", 2)
    surface.loc[0, "rows"] = 3
    full, thin = rd.figures.effect_heatmap(surface, "age", "region").data
    assert (full.text[0][0], thin.text[0][0][0], thin.text[0][1]) == ("", "(", "")


def test_a_mark_vouches_for_its_split_and_not_for_the_pooled_effect(fit):
    labels = [each.text for each in rd.figures.tree_diagram(fit).layout.annotations]
    assert "✓ split confirmed" in labels
    root = rd.figures.tree_diagram(fit, narrow=True).data[0].text[0]
    assert root == "Everyone (✓ split confirmed)"


def test_a_mark_at_the_diagrams_edge_takes_two_lines(data):
    tree = rd.fit_scan_tree(data, make_design()).prune(0).split(0, "age", 40)
    for node, cut in zip(tree.tidy()["node"], (30, 50), strict=True):
        tree = tree.split(node, "age", cut)
    marks = [each for each in rd.figures.tree_diagram(tree).layout.annotations if each.align]
    assert [each.x > 3 for each in marks] == ["split<br>" in each.text for each in marks]
    assert any(each.x > 3 for each in marks)


def test_the_seeds_cuts_of_a_date_are_drawn_as_dates(data):
    born = pd.Timestamp("2000-01-01") + pd.to_timedelta(data["age"].round(), "D")
    fit = rd.fit_tree(data.assign(born=born), make_design(features=["born"]))
    (cuts,) = rd.figures.stability_plot(rd.check_stability(fit, 2), "cuts", "born").data
    assert cuts.x[0].startswith("2000-02-")
