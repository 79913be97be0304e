"""The workspace's rules, with no pages. Checks and refits are stand-ins that name their source."""

import threading
from dataclasses import replace

import pytest
from helpers import make_design, make_rows, settled
from periods import AFTER, make_periods

import rdexplore as rd
from rdexplore.dashboard.state import history, requests, visitor_jobs
from rdexplore.dashboard.state.cache import CACHE
from rdexplore.dashboard.state.forest_request import ForestRequest
from rdexplore.dashboard.state.form import design_of, form_of
from rdexplore.dashboard.state.named_requests import CrossedRequest, SlopesRequest, SubgroupsRequest
from rdexplore.dashboard.state.requests import ChecksRequest, StabilityRequest
from rdexplore.dashboard.state.study import Setup
from rdexplore.dashboard.state.tab import Tab
from rdexplore.dashboard.state.visits import Visits
from rdexplore.dashboard.state.workspace import Workspace

ROWS = make_rows(2500, seed=7)
FEATURES = ("age", "region")


def as_file(rows):
    return rows.to_csv(index=False).encode()


@pytest.fixture(autouse=True)
def stand_ins(monkeypatch):
    for topic in (ChecksRequest, StabilityRequest):
        monkeypatch.setattr(topic, "run", lambda request, *_: f"of {request.source.name}")
        monkeypatch.setattr(topic, "relabelled", lambda found, fit: found)
    monkeypatch.setattr("rdexplore.dashboard.state.jobs._LATE_SECONDS", 10**6)


def described(rows=ROWS):
    workspace = Workspace()
    workspace.open("data.csv", as_file(rows))
    design = make_design(features=FEATURES)
    workspace.edit(form_of(design, rd.TreeOptions(bandwidth=0.8), workspace.dataset.table))
    return workspace


@pytest.fixture
def workspace():
    return described()


def with_trees(workspace, **changes):
    workspace.edit(changes)
    workspace.start_trees()
    return settled(workspace).current("tree")


def crossing(workspace, **by):
    return CrossedRequest.of(workspace.study, by, workspace.study.options.for_all_rows())


def named(workspace, request):
    workspace.start_named(request)
    return settled(workspace).current(request.kind)


@pytest.mark.parametrize(
    ("edit", "trees", "table", "forest"),
    [
        ({}, True, True, True),
        ({"seed": 5}, False, True, False),
        ({"max_leaves": "3"}, False, True, True),
        ({"criterion": "paper"}, False, True, True),
        ({"kernel": "uniform"}, False, False, False),
        ({"order": 2}, False, False, False),
        ({"confidence": "0.9"}, False, False, False),
        ({"denoise": True}, False, False, False),
        ({"own bandwidths": "0.5"}, False, False, False),
        ({"cutoff": "0.1"}, False, False, False),
        ({"cluster": "school"}, False, False, False),
        ({"cutoff": ""}, False, False, False),
    ],
)
def test_a_fit_stays_current_until_something_that_it_depends_on_changes(
    workspace, edit, trees, table, forest
):
    study = workspace.study
    with_trees(workspace)
    named(workspace, SubgroupsRequest.usual(study))
    workspace.start_fit(ForestRequest.of(study, rd.ForestOptions(n_trees=50, bandwidth=0.8)))
    kinds = ("tree", "subgroups", "forest")
    before = settled(workspace).on_show(kinds)
    workspace.edit(edit)
    assert [workspace.current(kind) is before[kind] for kind in kinds] == [trees, table, forest]
    assert all(workspace.on_show([kind])[kind] is before[kind] for kind in kinds)


def test_an_earlier_result_never_stands_beside_a_current_one(workspace):
    earlier = with_trees(workspace)
    workspace.edit({"cutoff": "0.1"})
    table = named(workspace, SubgroupsRequest.usual(workspace.study))
    assert workspace.on_show(["tree", "subgroups"]) == {"subgroups": table}
    assert workspace.trees is earlier


def test_checks_are_shown_only_for_the_very_fit_that_they_are_of(workspace):
    trees = with_trees(workspace).showing("tree")
    workspace.keep_fit(trees)
    workspace.keep_fit(trees.showing("scan_tree"))
    settled(workspace)
    for name in ("tree", "scan_tree"):
        assert workspace.follow_up(ChecksRequest, trees.part(name)) == f"of {name}"
    assert workspace.follow_up(StabilityRequest, trees.part("tree")) == "of tree"
    assert workspace.follow_up(StabilityRequest, trees.part("scan_tree")) is None

    pruned = trees.changed(trees.value.scan_tree.prune(0))
    assert workspace.follow_up(ChecksRequest, pruned.part("scan_tree")) is None
    assert workspace.follow_up(ChecksRequest, pruned.part("tree")) == "of tree"

    by_age = named(workspace, crossing(workspace, age=(40,)))
    by_region = named(workspace, crossing(workspace, region=None))
    assert workspace.follow_up(ChecksRequest, by_region) == "of groups"
    assert workspace.follow_up(ChecksRequest, by_age) is None


def test_one_leaf_gets_no_refits_and_a_forest_no_checks(workspace, forest):
    trees = with_trees(workspace, max_leaves="1").showing("tree")
    assert trees.request.follow_ups(trees.shown.value) == [ChecksRequest(trees.request)]
    assert ForestRequest.of(workspace.study, forest.options).follow_ups(forest) == []


@pytest.fixture
def held_up(monkeypatch):
    """Crossed groups and checks then wait until the test ends."""
    release = threading.Event()

    def wait(*_):
        release.wait(60)
        raise rd.Cancelled

    def hold():
        monkeypatch.setattr(visitor_jobs, "_BRIEF_WAIT", 0)
        monkeypatch.setattr(CrossedRequest, "run", wait)
        monkeypatch.setattr(ChecksRequest, "run", wait)

    yield hold
    release.set()


def test_only_the_current_studys_fit_is_said_to_be_on_its_way(workspace, held_up):
    held_up()
    workspace.start_named(crossing(workspace, age=(33,)))
    assert (workspace.is_fitting("groups"), workspace.is_fitting("tree")) == (True, False)
    assert workspace.jobs.awaits("groups")
    workspace.edit({"seed": 3})
    assert workspace.is_fitting("groups")
    workspace.edit({"kernel": "uniform"})
    assert not workspace.is_fitting("groups")
    workspace.jobs.cancel("groups")
    assert not workspace.jobs.running


def test_checks_on_their_way_are_of_one_fit_and_can_be_asked_for(workspace, held_up):
    trees = with_trees(workspace).showing("scan_tree")
    held_up()
    changed = trees.changed(trees.value.scan_tree.prune(0).split(0, "age", 27))
    workspace.keep_fit(changed)
    request = ChecksRequest(changed.shown.request)
    assert workspace.is_following_up(ChecksRequest, changed.shown)
    assert not workspace.is_following_up(ChecksRequest, trees.shown)
    assert not workspace.jobs.awaits(request.job)
    workspace.start_follow_up(request, changed.shown)
    assert workspace.jobs.awaits(request.job)
    workspace.clear()


def test_a_failed_fit_is_held_against_its_own_study_alone(workspace):
    assert with_trees(workspace, **{"own bandwidths": "1e-4"}) is None
    assert "Finding the groups did not finish" in workspace.error("tree")
    assert not workspace.is_empty
    workspace.edit({"own bandwidths": "0.8"})
    assert workspace.error("tree") is None
    with_trees(workspace)
    assert not workspace.jobs.failures


def test_a_failed_experiment_is_shown_whatever_the_study(workspace):
    def refuse(progress):
        raise rd.RDExploreError("No.")

    workspace.start_experiment(requests.ExperimentRequest("lesson", "A lesson", (), None), refuse)
    assert settled(workspace).error("lesson") == "A lesson did not finish. No."


def test_groups_are_exploratory_if_first_named_after_a_search(workspace):
    early = crossing(workspace, age=(40,))
    assert not named(workspace, early).value.exploratory
    with_trees(workspace)
    options = workspace.study.options.for_all_rows()
    late = {
        early: False,
        SubgroupsRequest.usual(workspace.study): False,
        crossing(workspace, age=(30,)): True,
        SubgroupsRequest.of(workspace.study, {"age": (40,)}, options): True,
        SlopesRequest.of(workspace.study, {("age",): None}, options): True,
    }
    assert {request: named(workspace, request).value.exploratory for request in late} == late


def test_trees_without_features_are_no_search(workspace):
    with_trees(workspace, features=())
    assert not named(workspace, crossing(workspace, age=(30,))).value.exploratory


def test_what_counts_as_another_specification(workspace):
    def counts():
        return workspace.tried_on(workspace.dataset).counts()

    trees = with_trees(workspace)
    named(workspace, SubgroupsRequest.usual(workspace.study))
    with_trees(workspace, features=FEATURES[::-1])
    assert counts() == (1, 1)
    with_trees(workspace, seed=1)
    assert counts() == (1, 2)
    named(workspace, crossing(workspace, age=(40,)))
    assert counts() == (2, 2)
    workspace.keep_fit(trees.with_outcomes(["w"]))
    assert counts() == (3, 2)
    with_trees(workspace, kernel="uniform")
    assert counts() == (5, 2)


@pytest.mark.parametrize(
    ("by", "options", "answered"),
    [
        ({"age": (40,)}, {}, True),
        ({"age": (30,)}, {}, False),
        ({"age": (40,), "region": None}, {}, False),
        ({"age": (40,)}, {"denoise": True}, False),
    ],
)
def test_a_result_answers_the_form_only_with_the_same_cuts_and_options(
    workspace, by, options, answered
):
    result = named(workspace, crossing(workspace, age=(40,)))
    request = crossing(workspace, **by)
    request = replace(request, options=replace(request.options, **options))
    assert request.is_answered_by(result.request, result.value) == answered


def test_old_studies_make_way_unless_they_hold_work_by_hand(workspace, monkeypatch):
    monkeypatch.setattr(history, "MOST_KEPT", 3)
    trees = with_trees(workspace)
    workspace.keep_fit(trees.changed(trees.value.scan_tree.prune(0)))
    for seed in range(1, 6):
        with_trees(workspace, seed=seed)
    assert [setup.study.options.seed for setup in workspace.history.setups] == [0, 3, 4, 5]
    assert len(workspace.history.fits) == 4
    assert {done.study.options.seed for done in workspace.history.follow_ups} == {0, 3, 4, 5}


def test_unfitted_studies_go_first_and_a_fitted_one_not_without_notice(workspace, monkeypatch):
    monkeypatch.setattr(history, "MOST_KEPT", 4)
    kept = workspace.history
    with_trees(workspace, seed=0)
    workspace.edit({"seed": 1})
    kept.add_setup(workspace.setup)
    for seed in (2, 3):
        with_trees(workspace, seed=seed)
        assert kept.next_to_go(workspace.setup) is None
    with_trees(workspace, seed=4)
    assert [setup.study.options.seed for setup in kept.setups] == [0, 2, 3, 4]
    assert kept.next_to_go(workspace.setup) is kept.setups[0]


def test_features_that_were_narrowed_after_a_search_make_an_exploratory_table(workspace):
    with_trees(workspace)
    for features, exploratory in ((FEATURES[::-1], False), (("age",), True), (FEATURES, False)):
        workspace.edit({"features": features})
        with_trees(workspace)
        request = SubgroupsRequest.usual(workspace.study)
        result = named(workspace, request)
        assert result.value.exploratory == exploratory
        assert request.is_answered_by(result.request, result.value)


def test_two_studies_are_kept_however_large(workspace, monkeypatch):
    monkeypatch.setattr(history, "_MOST_CELLS", 0)
    fits = [with_trees(workspace, seed=seed) for seed in range(3)]
    assert workspace.history.fits == fits[1:]
    assert [workspace.history.before(fit) for fit in fits] == [None, None, fits[1]]


def test_going_back_brings_the_same_results_and_fits_nothing(workspace):
    first = with_trees(workspace)
    with_trees(workspace, seed=1)
    workspace.go_back(Setup.of(first.study))
    workspace.start_trees()
    assert (workspace.trees, workspace.replaced, workspace.jobs.running) == (first, None, {})


def test_other_outcomes_carry_over_to_a_refit_of_the_same_file_only(workspace):
    workspace.keep_fit(with_trees(workspace).with_outcomes(["w", "useless"]))
    assert with_trees(workspace, features=("age", "useless")).other_outcomes == ["w"]
    workspace.open("corrected.csv", as_file(ROWS[1:]))
    assert with_trees(workspace).other_outcomes == []


def test_changes_by_hand_are_undone_one_by_one(workspace):
    grown = with_trees(workspace)
    pruned = grown.changed(grown.value.scan_tree.prune(0))
    split = pruned.changed(pruned.value.scan_tree.split(0, "age", 30))
    assert [trees.has_work_by_hand for trees in (grown, pruned, split)] == [False, True, True]
    assert split.undone().value.scan_tree is pruned.value.scan_tree
    assert split.undone().undone().value.scan_tree is grown.value.scan_tree
    assert split.undone().undone().earlier == ()


def test_a_pick_holds_for_the_tree_that_it_was_made_in(workspace):
    trees = with_trees(workspace).showing("scan_tree")
    workspace.keep_fit(trees)
    first, *_, last = trees.shown.value.numbers.leaf_nodes
    workspace.pick(trees.part("tree").request, last)
    assert workspace.node == first
    workspace.pick(trees.shown.request, last)
    assert workspace.node == last
    workspace.keep_fit(trees.showing("tree"))
    assert workspace.node == trees.value.tree.numbers.leaf_nodes[0]


@pytest.mark.parametrize(
    ("renamed", "carried_over"),
    [
        ([], True),
        (["age", "region"], True),
        (["y", "age"], True),
        (["y", "age", "region"], False),
        (list(ROWS), False),
    ],
)
def test_a_design_carries_over_to_what_looks_like_a_corrected_file(
    workspace, renamed, carried_over
):
    before = workspace.setup
    workspace.choices["own way"] = "slopes"
    other = ROWS[1:].rename(columns={name: name.upper() for name in renamed})
    workspace.open("other.csv", as_file(other))
    assert (workspace.setup.form == before.form) == carried_over
    assert ("own way" in workspace.choices) == carried_over
    assert (workspace.study is not None) == (not renamed)
    assert workspace.replaced is before
    assert workspace.history.setups == [before]


def test_a_file_that_cannot_be_opened_changes_nothing_and_is_forgotten_on_an_edit(workspace):
    before = workspace.setup
    workspace.open("paper.pdf", b"%PDF-1.7")
    assert (workspace.setup, workspace.unopened.file.name) == (before, "paper.pdf")
    workspace.edit({})
    assert workspace.unopened is None


def test_a_saved_result_is_kept_beside_a_fresh_fit_and_brings_its_tally(workspace):
    workspace.open("saved.json", with_trees(described()).exported.to_json((4, 3)).encode())
    saved = workspace.current("tree")
    workspace.start_trees()
    assert settled(workspace).current("tree") is saved
    assert workspace.tried_on(workspace.dataset).counts() == (4, 3)
    workspace.start_trees(afresh=True)
    assert not settled(workspace).current("tree").saved
    assert workspace.history.before(workspace.trees) is saved


@pytest.mark.parametrize("exploratory", [False, True])
def test_reopened_groups_fill_their_form_and_stay_planned_only_if_they_were(exploratory):
    fit = rd.fit_groups(ROWS, make_design(), {"age": [40]}, rd.GroupOptions(bandwidth=0.8))
    fit.exploratory = exploratory
    workspace = Workspace()
    workspace.open("saved.json", fit.to_json().encode())
    choices = [workspace.choices[key] for key in ("own way", "groups by", "groups cuts age")]
    assert choices == ["groups", ("age",), "40"]
    assert workspace.current("groups").saved
    assert workspace.tried_on(workspace.dataset).counts() == (1, 0)
    with_trees(workspace)
    assert named(workspace, crossing(workspace, age=(40,))).value.exploratory == exploratory


def test_a_tab_knows_when_another_has_edited_the_study(workspace):
    own, other = Tab(workspace), Tab(workspace)
    own.do(workspace.edit, {"seed": 1})
    assert (own.catch_up(), own.overtaken, own.screen) == (False, False, 0)
    assert (other.catch_up(), other.overtaken, other.screen) == (True, True, 1)
    other.do(workspace.edit_request, {"groups by": ("age",)})
    assert (other.overtaken, own.catch_up(), own.catch_up()) == (False, True, False)


def test_clearing_leaves_nothing_and_tells_every_tab():
    workspace = described(ROWS[2:])
    request = with_trees(workspace).request
    tab, contents = Tab(workspace), workspace.contents()
    assert CACHE.get(request) is not None
    workspace.clear(evicted=True)
    assert (workspace.is_empty, workspace.evicted, workspace.clearings) == (True, True, 1)
    assert (CACHE.get(request), tab.catch_up()) == (None, True)
    assert workspace.contents() != contents
    workspace.open_sample("senate")
    assert not workspace.evicted


def test_what_starts_by_itself_does_so_once_and_a_redraw_computes_nothing(workspace):
    assert [workspace.first_time("page", key) for key in (1, 1, 2)] == [True, False, True]
    values = iter("abc")
    assert [workspace.remember("plot", key, values.__next__) for key in (1, 1, 2)] == list("aab")


def test_a_cleared_line_of_the_filter_leaves_the_later_ones(workspace):
    workspace.edit({"where column 0": None, "where column 1": "age", "where text 1": "30"})
    assert workspace.study.design.where == (("age", ">=", 30),)


def test_just_as_many_visits_are_kept_as_are_allowed_and_the_oldest_goes():
    store = Visits(most_visits=2)
    for secret in "abc":
        store.keep(secret, Workspace())
    assert [store.find([secret])[0] == secret for secret in "abc"] == [False, True, True]


@pytest.mark.parametrize(
    ("line", "after"),
    [
        ({"after column 0": "post"}, "post"),
        ({"after column 0": "year", "after text 0": "2003"}, AFTER),
        ({"after column 0": "year", "after comparison 0": "yes", "after text 0": "2003"}, AFTER),
        ({"after column 0": "t", "after comparison 0": "==", "after text 0": "0"}, ("t", "==", 0)),
        ({"after column 0": None, "after text 0": "2003"}, None),
    ],
)
def test_the_form_holds_the_periods_and_gives_them_back(line, after):
    workspace = Workspace()
    workspace.open("data.csv", as_file(make_periods(400).assign(t=lambda rows: 1 - rows["post"])))
    workspace.edit({"outcome": "y", "running": "x", "cutoff": "0"} | line)
    study = workspace.study
    assert study.design.after == after
    assert design_of(Setup.of(study).form, study.dataset.table) == study.design


def test_a_period_without_its_value_is_no_study(workspace):
    workspace.edit({"after column 0": "school"})
    assert workspace.study is None
    assert "which values of 'school' come after" in workspace.setup.error
