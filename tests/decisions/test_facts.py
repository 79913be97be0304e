"""The facts that words are made from say what a fit really did. The fits here are small."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_design, make_rows

import rdexplore as rd
from rdexplore.base.arrays import Observations
from rdexplore.diagnostics.manipulation import scored_units
from rdexplore.diagnostics.stability import Stability
from rdexplore.diagnostics.targets import target_of
from rdexplore.specification.labels import UNLABELLED

ROWS = make_rows(2500, seed=7).assign(
    old=lambda rows: rows["age"] > 40,
    twelve=lambda rows: rows["school"] % 12,
)
OF_SCHOOLS = {"adjust": ["school"], "categorical": ["school"]}


def grouped(roles=None, by="old", **options):
    return rd.fit_groups(ROWS, make_design(**roles or {}), by, rd.GroupOptions(**options))


@pytest.fixture(scope="module")
def scan_tree():
    lacking = ROWS.assign(y=ROWS["y"].mask(ROWS.index < 5))
    return rd.fit_scan_tree(lacking, make_design(), rd.GroupOptions(bandwidth=0.8))


@pytest.mark.parametrize(
    ("roles", "options", "rule", "errors", "adjustment", "noise_removed"),
    [
        ({}, {}, ("rdrobust", "overall"), ("nn", "hc3"), None, False),
        (
            {},
            {"group_bandwidths": True},
            ("rdrobust", "rdrobust per group"),
            ("nn", "nn"),
            None,
            False,
        ),
        ({}, {"bandwidth": 0.8}, ("given", "given"), ("nn", "hc3"), None, False),
        ({}, {"denoise": True}, ("rdrobust", "overall"), ("nn", "hc3"), None, True),
        ({"features": []}, {"denoise": True}, ("rdrobust", "overall"), ("nn", "hc3"), None, False),
        ({"adjust": ["w"]}, {}, ("rdrobust", "overall"), ("nn", "hc3"), "covariates", False),
        (OF_SCHOOLS, {}, ("rdrobust", "overall"), ("hc2", "hc2"), "absorbed", False),
        ({"cluster": "school"}, {}, ("rdrobust", "overall"), ("cr1", "cr3"), None, False),
    ],
)
def test_the_methods_of_everyone_and_of_the_groups(
    roles, options, rule, errors, adjustment, noise_removed
):
    found = grouped(roles, **options).findings
    methods = found.overall.method, found.method
    assert tuple(method.bandwidth_rule for method in methods) == rule
    assert tuple(method.vce for method in methods) == errors
    assert {(method.adjustment, method.noise_removed) for method in methods} == {
        (adjustment, noise_removed)
    }


def test_a_tree_of_one_leaf_has_the_overall_effects_method():
    found = rd.fit_scan_tree(ROWS, make_design(features=["useless"])).findings
    assert (found.groups, found.method) == ((), found.overall.method)


@pytest.mark.parametrize(
    ("roles", "codes"),
    [
        ({}, set()),
        ({"cluster": "school"}, set()),
        ({"cluster": "twelve"}, {"safe errors"}),
        (OF_SCHOOLS, {"absorbed fixed effects"}),
        ({"donut": 0.2}, {"donut bias"}),
    ],
)
def test_the_overall_effect_says_just_where_it_departs_from_rdrobust(roles, codes):
    notes = grouped(roles).findings.overall.notes
    assert {note.code for note in notes} == codes


def test_a_trees_confirmed_groups_are_its_leaves_and_it_is_not_at_its_limit(scan_tree):
    numbers = scan_tree.numbers
    assert numbers.n_leaves == 4
    assert numbers.confirmed_nodes == numbers.leaf_nodes
    assert not scan_tree.findings.own.at_limit


def test_each_row_is_in_a_half_or_dropped_and_the_counts_are_of_those_halves(scan_tree):
    assert scan_tree.membership()["half"].tolist() == ["dropped"] * 5 + ["estimation"] * 2495
    tree = rd.fit_tree(ROWS, make_design(), rd.TreeOptions(bandwidth=0.8))
    near = ROWS["x"].abs() < 0.8
    counts = pd.crosstab(tree.membership()["half"][near], ROWS["x"] >= 0)
    root = tree.nodes().loc[0]
    assert root[["n_below", "n_above"]].tolist() == counts.loc["estimation"].tolist()
    assert (
        root[["n_below_training", "n_above_training"]].tolist() == counts.loc["training"].tolist()
    )


@pytest.mark.parametrize(
    ("roles", "tested"),
    [
        ({"adjust": ["w", "region"]}, {"old", "w", "region"}),
        ({"adjust": ["w", "school"], "categorical": ["school"]}, {"old", "w"}),
    ],
)
def test_balance_is_tested_for_every_column_but_an_absorbed_one(roles, tested):
    fit = grouped(roles | {"features": []}, bandwidth=0.8)
    assert {feature.name for feature in target_of(fit, 0).traits} == tested


def test_a_cluster_with_one_score_counts_once_at_its_mean_weight():
    cluster = np.array([0, 0, 1])
    rows = Observations(np.array([1.0, 1.0, 2.0]), cluster > 0, np.zeros(3), cluster=cluster)
    assert scored_units(rows, False).weight is None
    weighted = scored_units(replace(rows, weight=np.array([1.0, 3.0, 5.0])), False)
    assert (weighted.distance.tolist(), weighted.weight.tolist()) == ([1, 2], [2, 5])


@pytest.mark.parametrize(
    ("leaves", "share_split", "usual", "steadiest"),
    [([1, 1, 1, 1], 0, 1, None), ([1, 2, 3, 3], 0.75, 3, ("age", 0.75))],
)
def test_what_other_seeds_found(leaves, share_split, usual, steadiest):
    tables = dict.fromkeys(Stability.__dataclass_fields__) | {
        "labels": UNLABELLED,
        "runs": pd.DataFrame({"leaves": leaves}),
        "features": pd.DataFrame({"feature": ["age", "region"], "used": [0.75, 0.5]}),
        "estimates": pd.DataFrame({"node": [0, 0, 1], "estimate": [2, 1, 9], "se": [1, 3, 9]}),
    }
    found = Stability(**tables).findings
    assert (found.share_split, found.usual_leaves, found.steadiest) == (
        share_split,
        usual,
        steadiest,
    )
    assert (found.pooled_range, found.pooled_se) == ((1, 2), 2)
