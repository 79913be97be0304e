"""The findings of the answers that use all rows, and the facts of a sample."""

from dataclasses import replace
from importlib.metadata import version

from rdexplore.base.arrays import Bools
from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.findings.design_notes import doubts, remarks
from rdexplore.findings.effect_notes import effect_notes
from rdexplore.findings.facts import BandwidthRule, Data, Method, OverallFindings, ScanFindings
from rdexplore.findings.notes import Note, note
from rdexplore.fitting.adjusting import can_denoise
from rdexplore.results.kinds.overall import Overall
from rdexplore.results.kinds.scan import Scanned
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


def data_facts(sample: Sample) -> Data:
    return Data(
        design=sample.design,
        cutoff=sample.cutoff_text,
        in_days=sample.in_days,
        dose=sample.is_dose,
        used=len(sample.rows),
        clusters=sample.n_clusters,
        incomplete=int((~sample.kept).sum()) - sum(sample.left_out.values()),
        missing=tuple(sample.dropped.items()),
        left_out=tuple(sample.left_out.items()),
        adjustments=tuple(
            (each.name, len(each.levels) if each.kind == "category" else None)
            for each in sample.adjustments
        ),
    )


def method_facts(
    sample: Sample,
    options: GroupOptions,
    estimator: Estimator,
    bandwidth: float,
    rule: BandwidthRule,
    training: Bools | None = None,
) -> Method:
    """Of an estimate whose bias has the same bandwidth. `training` is None without a split."""
    learnt = "cross-fitted" if training is None else "training half"
    return Method(
        order=estimator.order,
        kernel=estimator.kernel,
        bias_corrected=estimator.bias_corrected,
        vce=estimator.cluster_vce if sample.design.cluster else estimator.vce,
        bandwidth=bandwidth,
        bandwidth_rule=rule,
        bias_bandwidth=bandwidth,
        adjustment=learnt if sample.adjustments else None,  # type: ignore[arg-type]
        noise_removed=options.denoise and can_denoise(sample, options, training),
        held_out=training is not None,
    )


def noise_notes(options: GroupOptions, method: Method) -> list[Note]:
    return [note("no noise removed")] if options.denoise and not method.noise_removed else []


def overall_findings(overall: Overall) -> OverallFindings:
    sample, options, row = overall.sample, overall.options, overall.row
    rule: BandwidthRule = "rdrobust" if overall.selected else "fallback"
    estimator = make_estimator(options, options.order)
    method = method_facts(
        sample, options, estimator, row.bandwidth, "given" if options.bandwidth else rule
    )
    method = replace(method, vce=overall.vce, bias_bandwidth=overall.bias_bandwidth)
    if sample.adjustments and overall.with_covariates:
        method = replace(method, adjustment="covariates")
    notes = [*doubts(sample, row.bandwidth), *effect_notes(row, overall.group, sample)]
    if method.bandwidth_rule == "fallback":
        notes.append(note("fallback bandwidth", row.subject, bandwidth=row.bandwidth))
    notes += [*noise_notes(options, method), *remarks(sample)]
    return OverallFindings(row, method, tuple(notes), version("rdrobust"))


def scan_findings(scan: Scanned, sample: Sample, options: GroupOptions) -> ScanFindings:
    estimator = make_estimator(options, options.order)
    rule: BandwidthRule = "given" if options.bandwidth else "pilots"
    return ScanFindings(scan, method_facts(sample, options, estimator, scan.bandwidth, rule))
