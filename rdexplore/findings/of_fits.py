"""The findings of a tree, a forest, or the user's own groups."""

from dataclasses import fields, replace

import pandas as pd

from rdexplore.engine.estimation.inference import rejects
from rdexplore.engine.estimation.settings import Settings
from rdexplore.engine.forest.bagging import features_tried, forest_settings
from rdexplore.engine.scan_tree.growing import MOST_LEAVES
from rdexplore.engine.search.candidates import Candidate
from rdexplore.engine.search.criteria import CRITERIA
from rdexplore.engine.search.outline import tree_settings
from rdexplore.findings import facts
from rdexplore.findings.design_notes import doubts, remarks
from rdexplore.findings.effect_notes import effect_notes
from rdexplore.findings.facts import BandwidthRule, Findings, Method
from rdexplore.findings.feature_notes import feature_notes
from rdexplore.findings.notes import Note, distinct, note
from rdexplore.findings.of_all_rows import (
    data_facts,
    method_facts,
    noise_notes,
    overall_findings,
    overall_method,
    scan_findings,
    scan_method,
    shift_notes,
)
from rdexplore.fitting.adjusting import absorbs
from rdexplore.fitting.all_rows import AllRows, Refused
from rdexplore.fitting.what_if import Denoising
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.results.kinds.forest import HonestForest
from rdexplore.results.kinds.numbers import Numbers
from rdexplore.results.kinds.scan import Scanned
from rdexplore.results.kinds.scan_tree import ScanTree
from rdexplore.results.kinds.tree import HonestTree
from rdexplore.results.tables.rows import Reported
from rdexplore.specification.design import point_text


def fit_findings(
    fit: Numbers, own: list[Note], all_rows: AllRows, donut_cost: float | None, root: Scanned | None
) -> Findings:
    """`root` is a scan tree's first test."""
    sample, found = fit.sample, all_rows.overall
    overall = None if isinstance(found, Refused) else overall_findings(found)
    notes = [*own, *(overall.notes if overall else remarks(sample))]
    if fit.saved_in_format_2 and overall and _departs_from_rdrobust(overall):
        notes.append(note("corrected overall effect"))
    return Findings(
        data=data_facts(sample),
        confidence=fit.options.confidence,
        overall=overall,
        no_overall=found.reason if isinstance(found, Refused) else None,
        search=_scan_tree_facts(fit, root) if isinstance(fit, ScanTree) else _search_facts(fit),
        method=group_method(fit),
        pooled=fit.pooled_row,
        groups=tuple(row for row in fit.group_rows if not row.subject.whole),
        test=named_test(fit),
        notes=distinct([*notes, *feature_notes(sample)]),
        donut_cost=donut_cost,
    )


def with_scan(found: Findings, all_rows: AllRows) -> Findings:
    if not (isinstance(found.search, facts.TreeFacts) and all_rows.sample.features):
        return found
    if isinstance(scan := all_rows.scan, Refused):
        return replace(found, no_scan=scan.reason)
    return replace(found, scan=scan_findings(scan, all_rows.sample, all_rows.options))


def with_denoising(found: Findings, denoising: Denoising) -> Findings:
    return replace(found, denoising_gain=denoising.gain, denoising_shifts=denoising.shifts)


def _departs_from_rdrobust(overall: facts.OverallFindings) -> bool:
    departures = any(each.code in ("safe errors", "donut bias") for each in overall.notes)
    return departures or overall.method.adjustment == "absorbed"


def _outdated(fit: Numbers) -> list[Note]:
    """What only a reopened analysis can hold."""
    notes = []
    if fit.rows.fixed is None and absorbs(fit.sample, fit.options.for_all_rows()):
        notes.append(note("outdated fixed effects"))
    other = fit.grown_for if isinstance(fit, HonestTree) else None
    if other and other.bandwidth is None and fit.options.chooses_bandwidth:
        notes.append(note("outdated bandwidth"))
    return notes


def own_notes(fit: Numbers) -> list[Note]:
    """All but the overall effect's, which a fit does not wait for."""
    if isinstance(fit, ScanTree) and fit.overall:
        return list(overall_findings(fit.overall).notes)
    notes, sample = _outdated(fit), fit.sample
    if isinstance(fit, HonestTree | ChosenGroups) and fit.exploratory:
        notes.append(note("picked tree" if isinstance(fit, HonestTree) else "picked groups"))
    notes += doubts(fit.sample, fit.bandwidth)
    for row, group in fit.estimated():
        notes += effect_notes(row, group, fit.sample)
    method, options = group_method(fit), fit.options.for_all_rows()
    if method.bandwidth_rule == "fallback":
        notes.append(note("fallback bandwidth", bandwidth=fit.bandwidth))
    notes += shift_notes(sample, fit.rows, options, fit.bandwidth, fit.estimator)
    return notes + noise_notes(options, method)


def named_test(fit: Numbers) -> facts.NamedTest:
    result = fit.heterogeneity_test()
    rejected = rejects(result.p_value, fit.options.confidence)
    if isinstance(fit, HonestForest):
        return facts.NamedTest("highest above lowest", result, rejected)
    if isinstance(fit, ScanTree):
        return facts.NamedTest(
            "clearest pair" if fit.grown_for else "strongest split", result, rejected
        )
    return facts.NamedTest("equal effects", result, rejected)


def outcome_findings(table: pd.DataFrame) -> tuple[facts.Outcome, ...]:
    """From a fit's `outcomes`."""
    found = []
    for name, own in table.groupby("outcome", sort=False):
        pooled, *groups = (
            facts.OutcomeRow(
                row["group"],
                Reported(*(row[each.name] for each in fields(Reported))),
                row["untreated_mean"],
            )
            for row in own.to_dict("records")
        )
        found.append(
            facts.Outcome(name, pooled, tuple(groups), *own[["p_differ", "caution"]].iloc[0])
        )
    return tuple(found)


def group_method(fit: Numbers) -> Method:
    """How the rows of `group_rows` were estimated."""
    sample, shared, absorbed = fit.sample, fit.options.for_all_rows(), fit.rows.fixed is not None
    if isinstance(fit, HonestForest):
        estimator = forest_settings(fit.options).estimator(fit.ranking.order)
        method = method_facts(
            sample, absorbed, shared, estimator, fit.ranking.bandwidth, _forest_rule(fit)
        )
        return replace(method, held_out=True)
    if isinstance(fit, HonestTree):
        training = fit.halves.training if fit.is_split else None
        return method_facts(
            sample, absorbed, shared, fit.estimator, fit.bandwidth, _tree_rule(fit), training
        )
    rule: BandwidthRule = "pilots"
    if isinstance(fit, ChosenGroups):
        rule = "rdrobust" if fit.selected else "fallback"
    elif isinstance(fit, ScanTree) and fit.overall:
        return overall_method(fit.overall)
    if shared.bandwidth:
        rule = "given"
    elif fit.options.group_bandwidths:
        rule = "rdrobust per group"
    return method_facts(sample, absorbed, shared, fit.estimator, fit.bandwidth, rule)


def _tree_rule(fit: HonestTree) -> BandwidthRule:
    if fit.options.parametric:
        return "none"
    if fit.options.leaf_bandwidths:
        return "pilot per leaf"
    if fit.grown_for and fit.grown_for.bandwidth:
        return "anew"
    if fit.view[0] != fit.search.chosen:
        return "picked"
    rule = _searched_rule(fit, fit.search.candidates)
    if rule == "grid" and fit.options.criterion == "steady" and not fit.options.given_bandwidths:
        return "trusted"
    return "optimiser" if fit.options.bandwidth == "optimize" else rule


def _forest_rule(fit: HonestForest) -> BandwidthRule:
    return _searched_rule(fit, fit.forest.candidates)


def _searched_rule(fit: Numbers, candidates: list[Candidate]) -> BandwidthRule:
    if isinstance(fit.options.bandwidth, float):
        return "given"
    own = [each for each in candidates if each.order == fit.estimator.order]
    return "grid" if len(own) > 1 else "pilot"


def _tuning(
    fit: Numbers, settings: Settings, candidates: list[Candidate], gated: bool
) -> facts.Tuning:
    order = fit.estimator.order
    return facts.Tuning(
        min_rows=settings.min_rows,
        max_leaves=settings.max_leaves,
        gate=settings.gate if gated and settings.gate < 1 else None,
        pilot=fit.pilot_bandwidth,
        pilot_kind=settings.pilot,
        bandwidths=tuple(sorted(each.bandwidth for each in candidates if each.order == order)),
        orders=tuple(sorted({each.order for each in candidates})),
    )


def _scan_tree_facts(fit: ScanTree, root: Scanned | None) -> facts.ScanTreeFacts:
    search, eligibility, method = fit.search, fit.eligibility_rows, None
    if search.untested is None:
        method = scan_method(search.bandwidth, fit.sample, fit.options.for_all_rows())
    return facts.ScanTreeFacts(
        splits=tuple(fit.split_rows),
        root=root,
        test_method=method,
        of_eligibility=search.of_eligibility,
        eligibility=tuple(eligibility[node] for node in fit.leaf_nodes) if eligibility else (),
        searched_leaves=len(search.splits) + 1,
        searched_features=tuple(
            dict.fromkeys(fit.sample.features[each.cut.feature].name for each in search.splits)
        ),
        at_limit=len(search.splits) + 1 == MOST_LEAVES,
        pruned=fit.pruned,
        grown_for=fit.grown_for.outcome if fit.grown_for else None,
    )


def _search_facts(fit: Numbers) -> facts.TreeFacts | facts.GroupFacts | facts.ForestFacts:
    if isinstance(fit, HonestTree):
        gated = CRITERIA[fit.options.criterion].gated
        return facts.TreeFacts(
            fit.options,
            _tuning(fit, tree_settings(fit.options), fit.search.candidates, gated),
            tuple(fit.split_rows),
            fit.one_leaf_reason,
            fit.grown_for.outcome if fit.grown_for else None,
            fit.exploratory,
        )
    if isinstance(fit, HonestForest):
        shared, importance = fit.options.for_all_rows(), fit.feature_importance()
        return facts.ForestFacts(
            fit.options,
            _tuning(fit, forest_settings(fit.options), fit.forest.candidates, gated=True),
            method_facts(
                fit.sample,
                fit.rows.fixed is not None,
                shared,
                fit.estimator,
                fit.bandwidth,
                _forest_rule(fit),
            ),
            min(features_tried(fit.options, len(importance)), len(importance)),
            tuple(facts.Importance(**row) for row in importance.to_dict("records")),
        )
    assert isinstance(fit, ChosenGroups)
    by = ((name, tuple(map(point_text, points or ()))) for name, points in fit.by.items())
    return facts.GroupFacts(tuple(by), fit.exploratory)
