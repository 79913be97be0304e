"""Which tree gives the answer, and that every output then follows it."""

import re
import warnings
from dataclasses import replace

import pytest
from helpers import make_design, make_rows, run_script

import rdexplore as rd
from rdexplore.analysis.builder import completed
from rdexplore.analysis.findings import AnalysisFindings, agreement_of, lead_of
from rdexplore.analysis.wording import AnalysisWording
from rdexplore.cli import main
from rdexplore.findings.notes import note
from rdexplore.reports.scripts import Origin, python_script
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.names import spoken

STUNTED = rd.TreeOptions(gate=1e-9, min_rows=900)


@pytest.fixture(scope="module")
def analysis(data):
    return rd.analyse(data, make_design())


@pytest.fixture(scope="module")
def scan_led(data):
    found = rd.analyse(data, make_design(), STUNTED)
    assert (found.tree.n_leaves, found.scan_tree.n_leaves) == (1, 4)
    return found


def worded(scanned, honest, chosen=None):
    return AnalysisWording(
        AnalysisFindings(scanned, honest, lead_of(scanned, honest, chosen), None, {})
    )


@pytest.mark.parametrize(
    ("jointly", "confirmed", "scan_splits", "leader", "why"),
    [
        (True, 3, True, "tree", "all confirmed"),
        (True, 3, False, "tree", "all confirmed"),
        (True, 2, True, "scan_tree", "otherwise"),
        (True, 1, False, "tree", "alone confirms"),
        (True, 0, False, "scan_tree", "otherwise"),
        (False, 3, True, "scan_tree", "otherwise"),
        (False, 3, False, "scan_tree", "otherwise"),
    ],
)
def test_the_rule_of_the_lead(analysis, jointly, confirmed, scan_splits, leader, why):
    scanned, honest = analysis.scan_tree.findings, analysis.tree.findings
    assert len(honest.own.splits) == 3
    splits = tuple(replace(s, confirmed=i < confirmed) for i, s in enumerate(honest.own.splits))
    honest = replace(
        honest, own=replace(honest.own, splits=splits), test=replace(honest.test, rejects=jointly)
    )
    if not scan_splits:
        scanned = replace(scanned, own=replace(scanned.own, searched_features=()))
    lead = lead_of(scanned, honest)
    assert (lead.tree, lead.by_rule, lead.why) == (leader, leader, why)


def test_the_verdict_cards_and_checks_are_of_the_lead(scan_led):
    assert scan_led.lead is scan_led.scan_tree
    assert "differs (p < 0.001, allowing for the search)" in scan_led.verdict()
    assert [each.headline for each in scan_led.wording.cards()[1:3]] == ["Yes", "5.23"]
    assert set(scan_led.checks.verdicts()["node"]) == {0, *scan_led.scan_tree.tidy()["node"]}
    other = scan_led.led_by("tree")
    assert [each.headline for each in other.wording.cards()[1:3]] == ["Yes", "See the scan tree"]
    assert set(other.checks.verdicts()["node"]) == {0}
    assert (other.findings.lead.tree, other.findings.lead.by_rule) == ("tree", "scan_tree")


def test_a_script_and_a_saved_file_keep_a_lead_that_the_user_chose(
    analysis, data, tmp_path, monkeypatch
):
    chosen = analysis.led_by("scan_tree")
    assert analysis.lead is analysis.tree
    data.to_parquet(tmp_path / "rows.parquet")
    script = python_script(chosen, Origin("file", "rows.parquet"))
    for again in (run_script(script, tmp_path, monkeypatch), rd.load(chosen.to_json().encode())):
        assert again.lead is again.scan_tree
        assert again.verdict() == chosen.verdict()
    kept = chosen.with_outcomes(data, ["w"])
    assert kept.lead is kept.scan_tree


@pytest.mark.parametrize(
    "use",
    [
        lambda found: found.tidy(),
        lambda found: found.predict(found.data()),
        lambda found: found.n_leaves,
        lambda found: rd.figures.tree_diagram(found),
        lambda found: rd.effect_along(found, "age"),
        lambda found: rd.run_checks(found),
    ],
)
def test_a_name_that_reaches_the_honest_tree_warns_if_it_does_not_lead(analysis, scan_led, use):
    with pytest.warns(rd.RDExploreWarning, match=r"analysis\.lead") as caught:
        use(scan_led)
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error", rd.RDExploreWarning)
        use(analysis)
        use(scan_led.led_by("tree"))


def test_what_only_the_honest_tree_has_and_our_own_outputs_do_not_warn(scan_led):
    with warnings.catch_warnings():
        warnings.simplefilter("error", rd.RDExploreWarning)
        assert len(scan_led.emse_curve()) > 1
        assert scan_led.overall_effect() == scan_led.overall
        assert rd.figures.emse_plot(scan_led).data
        assert len(rd.check_stability(scan_led, 2).runs) == 2
        assert all(make(scan_led) for make in (rd.html_report, rd.latex_tables, rd.word_document))


def test_the_command_says_when_its_extra_tables_are_not_of_the_lead(data, tmp_path, capsys):
    data.to_parquet(tmp_path / "rows.parquet")
    flags = ["fit", str(tmp_path / "rows.parquet"), "--outcome=y", "--running=x", "--cutoff=0"]
    flags += ["--features=age,region", "--along=age"]
    for more, warned in (([], False), (["--max-depth=0"], True)):
        assert main([*flags, *more]) == 0
        assert ("of the honest tree's leaves" in capsys.readouterr().err) == warned


def test_no_verdict_or_card_quotes_a_group_that_an_unconfirmed_split_made():
    partly = 0
    for seed in range(12):
        fit = rd.fit_tree(make_rows(4000, seed, noise=1.3), make_design())
        nodes, splits = fit.nodes(), fit.splits().set_index("node")["confirmed"]
        text = f"{fit.verdict()} {fit.wording.cards()[2].support}"
        sound = {0: True}
        for node, parent in nodes["parent"].dropna().items():
            sound[node] = sound[parent] and splits[parent]
            quoted = re.search(
                rf"here {re.escape(spoken(fit.numbers.subject(node).rule, UNLABELLED))}[.,]", text
            )
            assert sound[node] or not quoted, text
        partly += splits.any() and not splits.all() and " where " in text
    assert partly


def test_a_split_by_hand_that_could_be_chance_is_not_quoted(analysis):
    grown = analysis.scan_tree
    top = int(grown.tidy().sort_values("estimate")["node"].iloc[-1])
    changed = grown.split(top, "useless", 0)
    assert (~changed.splits()["confirmed"]).sum() == 1
    card = changed.wording.cards()[2]
    assert "useless" not in changed.verdict() + card.support
    assert card.support == grown.wording.cards()[2].support
    assert card.headline == grown.wording.cards()[2].headline


@pytest.mark.parametrize(
    ("scanned", "honest", "status", "words"),
    [
        (["useless"], ["useless"], "neither", ""),
        (["age"], ["age"], "same features", ""),
        (
            ["age", "region"],
            ["age"],
            "some features",
            "(the scan tree) confirms the difference by age, and also finds one by region.",
        ),
        (["age"], ["region"], "other features", "(the scan tree) points to age instead."),
        (["age"], ["useless"], "only scan", "(the honest tree) confirms no difference;"),
        (["useless"], ["age"], "only honest", "(the scan tree) finds no clear difference (p ="),
    ],
)
def test_the_verdict_names_a_second_search_only_where_they_disagree(
    data, scanned, honest, status, words
):
    first = rd.fit_scan_tree(data, make_design(features=scanned)).findings
    second = rd.fit_tree(data, make_design(features=honest)).findings
    assert agreement_of(first, second).status == status
    verdict = worded(first, second).verdict()
    assert words in verdict
    assert ("tree" in verdict) == bool(words)


def test_a_difference_that_only_the_other_tree_sees_is_a_perhaps(data, analysis):
    nothing = rd.fit_scan_tree(data, make_design(features=["useless"])).findings
    honest = analysis.tree.findings
    splits = tuple(replace(each, confirmed=False) for each in honest.own.splits)
    wording = worded(nothing, replace(honest, own=replace(honest.own, splits=splits, confirmed=())))
    assert [each.headline for each in wording.cards()[1:3]] == ["Perhaps", "No group named"]


@pytest.mark.parametrize("sample", ["senate", "scholarship", "schools", "school_cutoffs"])
def test_the_methods_are_short_and_of_the_lead(sample):
    whole = rd.analyse(*rd.load_sample(sample), checks=False)
    for part, named in (("tree", "honest regression"), ("scan_tree", "rdexplore's scan tree")):
        paragraph = rd.methods_text(whole.led_by(part)).splitlines()[0]
        assert len(paragraph.split()) <= 250
        (search,) = re.findall(r"We search for groups[^.]*", paragraph)
        assert named in search
        assert len(re.findall("bandwidth", paragraph)) <= 2


def test_a_verdict_without_groups_is_short_and_suggests_only_what_applies(data):
    verdict = rd.analyse(data, make_design(features=["useless"])).verdict()
    assert len(verdict.split()) <= 75
    assert re.search(r"by useless, .* could easily have been missed", verdict)
    assert not re.search("forest|name yourself", verdict)
    assert "balance" not in rd.analyse(data, make_design(features=[])).verdict()
    few = rd.analyse(data.assign(school=data.index % 8), make_design(cluster="school"))
    assert "Groups that you name yourself" in few.verdict()


def test_the_checks_are_summed_up_alike_in_the_verdict_and_on_the_card(data):
    found = rd.analyse(data.assign(same=1), make_design(features=["same"]))
    summed = found.findings.checks
    assert (summed.not_computed, summed.status) == (("balance",), "mostly passed")
    assert found.verdict().endswith(found.checks.verdict())
    assert "cannot rule out an imbalance" in found.checks.verdict()
    assert "1 could not be computed" in found.wording.cards(summed)[3].support


def test_reading_a_result_estimates_nothing(data, monkeypatch):
    design = make_design(donut=0.01, adjust=["w"])
    results = [
        rd.analyse(data, design),
        rd.fit_scan_tree(data, design),
        rd.fit_groups(data, design, "region"),
    ]

    def refuse(*_, **__):
        raise AssertionError("something was estimated")

    for name in (
        "numpy.linalg.solve",
        "numpy.linalg.lstsq",
        "rdexplore.engine.estimation.solver.inverse",
    ):
        monkeypatch.setattr(name, refuse)
    with pytest.raises(AssertionError, match="estimated"):
        rd.fit_groups(data, design, "region")
    for each in results:
        outputs = each.verdict(), each.wording.cards(), rd.methods_text(each), rd.latex_tables(each)
        assert all(outputs)


def test_a_tree_of_eligibility_is_not_compared_with_one_of_effects(analysis):
    scanned = analysis.scan_tree.findings
    scanned = replace(scanned, own=replace(scanned.own, of_eligibility=True))
    assert agreement_of(scanned, analysis.tree.findings).status == "not comparable"


def test_the_checks_follow_a_change_by_hand_and_stay_out_if_they_were_not_asked_for(analysis):
    pruned = analysis.with_scan_tree(analysis.scan_tree.prune(0))
    assert set(pruned.checks.verdicts()["node"]) == {0}
    for checks in (False, True):
        again = rd.load(analysis.with_checks(checks).to_json().encode())
        assert (again.checks is not None) == checks


def test_a_warning_on_the_other_trees_leaf_is_not_laid_on_the_leads(analysis):
    honest = analysis.tree.findings
    thin = note("thin side", honest.groups[0].subject, count=7, side="one side")
    honest = replace(honest, notes=(thin,))
    assert thin in worded(analysis.scan_tree.findings, honest).notes()
    other_leads = worded(analysis.scan_tree.findings, honest, "scan_tree")
    assert thin not in other_leads.notes()
    assert "only 7 rows" in other_leads.summary()


def test_the_honest_card_quotes_no_leaf_unless_the_leaves_differ(analysis):
    honest = analysis.tree.findings
    assert analysis.tree.wording.where_it_is_highest().support.startswith("Where ")
    unsure = type(analysis.tree.wording)(replace(honest, test=replace(honest.test, rejects=False)))
    assert unsure.where_it_is_highest().headline == "No group named"


def test_an_honest_tree_that_was_saved_alone_still_leads(data):
    options = rd.TreeOptions(max_leaves=2, confidence=0.95)
    noisy = make_rows(n=3000, noise=4.5, seed=3)
    assert completed(rd.fit_tree(data, make_design(), STUNTED), STUNTED).lead.numbers.kind != "tree"
    fit = rd.fit_tree(noisy, make_design(), replace(options, gate=1.0, criterion="paper"))
    assert fit.n_leaves == 2
    assert not fit.splits()["confirmed"].any()
    assert completed(fit, fit.options).lead is fit
