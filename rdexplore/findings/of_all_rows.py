"""The findings of the answers that use all rows, and the facts of a sample."""

from collections.abc import Iterable
from dataclasses import astuple, replace
from importlib.metadata import version
from weakref import WeakKeyDictionary

import numpy as np

from rdexplore.base.arrays import Bools, Observations
from rdexplore.base.rounding import as_typed
from rdexplore.engine.bandwidth.reference import SMALL_DONUT
from rdexplore.engine.estimation.rare_events import RareOutcome
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.errors import RDExploreError
from rdexplore.findings.design_notes import doubts, remarks
from rdexplore.findings.effect_notes import effect_notes, unraised_notes
from rdexplore.findings.facts import (
    Adjustment,
    BandwidthRule,
    Data,
    Method,
    OverallFindings,
)
from rdexplore.findings.feature_notes import comparison_notes
from rdexplore.findings.notes import Note, distinct, note
from rdexplore.findings.score_notes import FEW_DEGREES, has_uneven_clusters
from rdexplore.findings.value_notes import wild_outcomes
from rdexplore.fitting.adjusting import absorbs, can_denoise, with_controls
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.changing_mix import changing_mix
from rdexplore.fitting.overall import overall_from_sample
from rdexplore.fitting.raised_errors import floored
from rdexplore.fitting.subtracted import subtracted_jumps
from rdexplore.results.overall import Overall
from rdexplore.results.scan import Scanned
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample

_KNOWN = WeakKeyDictionary[Overall, OverallFindings]()


def data_facts(sample: Sample) -> Data:
    return Data(
        design=sample.design,
        labels=sample.labels,
        scale=sample.scale,
        cutoff=sample.cutoff_text,
        in_days=sample.in_days,
        dose=sample.is_dose,
        used=len(sample.rows),
        clusters=sample.n_clusters,
        incomplete=int((~sample.kept).sum()) - sum(sample.left_out.values()),
        missing=tuple(sample.dropped.items()),
        left_out=tuple(sample.left_out.items()),
        adjustments=tuple(
            (adjustment.name, len(adjustment.levels) if adjustment.kind == "category" else None)
            for adjustment in sample.adjustments
        ),
    )


def method_facts(
    sample: Sample,
    absorbed: bool,
    options: GroupOptions,
    estimator: Estimator,
    bandwidth: float,
    rule: BandwidthRule,
    training: Bools | None = None,
) -> Method:
    """The bias is taken to have the same bandwidth. `training` is None without a split."""
    how: Adjustment = "cross-fitted" if training is None else "training half"
    vce = estimator.vce
    if absorbed:
        how = "absorbed"
        vce = estimator.absorbed_vce
    return Method(
        order=estimator.order,
        kernel=estimator.kernel,
        bias_corrected=estimator.bias_corrected,
        vce=estimator.cluster_vce if sample.design.cluster else vce,
        bandwidth=bandwidth,
        bandwidth_rule=rule,
        bias_bandwidth=bandwidth,
        adjustment=how if sample.adjustments else None,
        noise_removed=options.denoise and can_denoise(sample, options, training),
        held_out=training is not None,
    )


def noise_notes(options: GroupOptions, method: Method) -> list[Note]:
    return [note("no noise removed")] if options.denoise and not method.noise_removed else []


def shift_notes(
    sample: Sample,
    rows: Observations,
    options: GroupOptions,
    bandwidth: float,
    estimator: Estimator,
) -> list[Note]:
    codes = {"adjustment": "jumping adjustment", "noise removal": "jumping features"}
    return [
        note(codes[jump.step], size=jump.size, se=jump.se, p_value=jump.p_value)
        for jump in subtracted_jumps(sample, rows, options, bandwidth, estimator)
    ]


def overall_method(overall: Overall) -> Method:
    sample = overall.sample
    options = overall.options
    row = overall.row
    rule: BandwidthRule = "rdrobust" if overall.selected else "fallback"
    if options.given_bandwidth:
        rule = "given"
    absorbed = overall.rows.fixed is not None
    effect = overall.group.effect
    assert effect is not None
    method = method_facts(sample, absorbed, options, overall.estimator, row.bandwidth, rule)
    method = replace(method, vce=effect.vce, bias_bandwidth=overall.bias_bandwidth)
    return method if overall.covariates is None else replace(method, adjustment="covariates")


def _with_effect(doubt: Note, overall: Overall) -> Note:
    """A note on heaps, or on wild outcomes, gets the overall effect without those rows."""
    sample = overall.sample
    facts = dict(doubt.facts)
    if doubt.code == "heaps":
        doubted = np.isin(as_typed(sample.running), facts["values"])
    elif doubt.code == "wild values" and facts["column"] == sample.design.outcome:
        doubted = wild_outcomes(sample, overall.group.bandwidth)
    else:
        return doubt
    rest = sample.take(np.flatnonzero(~doubted))
    try:
        without = astuple(overall_from_sample(rest, overall.options).row.effect)
    except RDExploreError:
        return doubt
    return note(doubt.code, None, **facts | {"without": without})


def overall_findings(overall: Overall) -> OverallFindings:
    """Every fit of the same rows asks for them, so they are kept."""
    found = _KNOWN.get(overall)
    if found is None:
        _KNOWN[overall] = found = _findings(overall)
    return found


def _findings(overall: Overall) -> OverallFindings:
    sample = overall.sample
    options = overall.options
    row = overall.row
    method = overall_method(overall)
    absorbed = overall.rows.fixed is not None
    notes = [
        *(_with_effect(doubt, overall) for doubt in doubts(sample, row.bandwidth)),
        *effect_notes(row, overall.group, sample),
        *_few_events(overall),
        *shift_notes(sample, overall.rows, options, row.bandwidth, overall.estimator),
        *noise_notes(options, method),
    ]
    if mix := changing_mix(overall):
        notes.append(note("changing mix", column=mix.name, size=mix.size, se=mix.se))
    if method.bandwidth_rule == "fallback":
        notes.append(note("fallback bandwidth", row.subject, bandwidth=row.bandwidth))
    if (
        overall.safe_errors
        and row.df < FEW_DEGREES
        and has_uneven_clusters(overall.rows, row.bandwidth)
        and not any(doubt.code == "thin clusters" for doubt in notes)
    ):
        notes.append(note("large clusters", row.subject, column=sample.design.cluster, df=row.df))
    elif overall.safe_errors:
        notes.append(note("safe errors", row.subject, column=sample.design.cluster, df=row.df))
    one_period = sample.design.after is None
    one_bandwidth = absorbed and one_period and not options.procedure.absorbs_at_two_bandwidths
    if overall.selected and one_bandwidth:
        notes.append(note("absorbed at one bandwidth", row.subject))
    elif overall.selected and sample.design.donut > SMALL_DONUT * row.bandwidth:
        notes.append(note("donut bias", row.subject))
    if absorbed and one_period:
        notes.append(note("absorbed fixed effects", row.subject))
    notes += remarks(sample)
    return OverallFindings(
        row, method, tuple(notes), version("rdrobust"), overall.safe_errors, overall.for_the_change
    )


def _few_events(overall: Overall) -> Iterable[Note]:
    """The overall effect keeps rdrobust's error, so it gets a caution in place of a floor."""
    rows = overall.sample.rows
    group = overall.group
    estimator = overall.estimator
    rare = RareOutcome.of(rows, group.bandwidth, estimator.kernel)
    if rare is None:
        return ()
    raised = floored(group, rare, rows, estimator)
    return unraised_notes(overall.row.subject, group, raised, overall.sample.design)


def scan_method(bandwidth: float, sample: Sample, options: GroupOptions) -> Method:
    estimator = make_estimator(options, options.order)
    rule: BandwidthRule = "given" if options.given_bandwidth else "pilots"
    return method_facts(sample, absorbs(sample, options), options, estimator, bandwidth, rule)


def scan_notes(scan: Scanned, all_rows: AllRows) -> tuple[Note, ...]:
    """What casts doubt on a scan that stands alone."""
    sample = all_rows.sample
    options = all_rows.options
    described = zip(sample.features, sample.columns, strict=True)
    differing = [
        (feature, column) for feature, column in described if feature.name in scan.differing
    ]
    rows = with_controls(sample, sample.rows) if absorbs(sample, options) else sample.rows
    estimator = make_estimator(options, options.order)
    on_features = comparison_notes(differing, rows, scan.bandwidth, estimator)
    return distinct([*doubts(sample, scan.bandwidth), *on_features])
