"""The findings that every kind of fit has."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rdexplore.engine.estimation.inference import rejects
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.findings.design_notes import doubts, remarks
from rdexplore.findings.effect_notes import effect_notes, unraised_notes
from rdexplore.findings.facts import (
    BandwidthRule,
    Findings,
    Method,
    NamedTest,
    OverallFindings,
)
from rdexplore.findings.feature_notes import comparison_notes, feature_notes
from rdexplore.findings.notes import Note, distinct, note
from rdexplore.findings.of_all_rows import (
    data_facts,
    method_facts,
    noise_notes,
    overall_findings,
    overall_method,
    shift_notes,
)
from rdexplore.fitting.adjusting import absorbs
from rdexplore.fitting.all_rows import Absence
from rdexplore.fitting.raised_errors import raised_in
from rdexplore.results.numbers import Numbers
from rdexplore.results.overall import Overall


def fit_findings(
    fit: Numbers,
    own: Any,
    method: Method,
    own_notes: list[Note],
    everyone: Overall | Absence,
    donut_cost: float | None,
) -> Findings[Any]:
    overall = None if isinstance(everyone, Absence) else overall_findings(everyone)
    notes = [*own_notes, *(overall.notes if overall else remarks(fit.sample))]
    if fit.saved_in_format_2 and overall and _departs_from_rdrobust(overall):
        notes.append(note("corrected overall effect"))
    return Findings(
        data=data_facts(fit.sample),
        confidence=fit.options.confidence,
        overall=overall,
        no_overall=everyone if isinstance(everyone, Absence) else None,
        own=own,
        method=method,
        pooled=fit.pooled_row,
        groups=tuple(row for row in fit.group_rows if not row.subject.whole),
        test=named_test(fit),
        notes=distinct([*notes, *feature_notes(fit.sample)]),
        donut_cost=donut_cost,
        take_up=fit.who_takes_it_up,
    )


def _departs_from_rdrobust(overall: OverallFindings) -> bool:
    departures = any(
        remark.code in ("safe errors", "large clusters", "donut bias") for remark in overall.notes
    )
    return departures or overall.method.adjustment == "absorbed"


def estimate_notes(fit: Numbers, method: Method) -> list[Note]:
    """Gather the notes on a fit's own estimates, which `method` gave."""
    notes = list[Note]()
    sample = fit.sample
    options = fit.options.for_all_rows()
    if fit.overall:  # it shares the overall effect's rows and bandwidth, and so their notes
        own = (
            doubt for row, group in fit.estimated() for doubt in effect_notes(row, group, sample)
        )
        return list(distinct([*overall_findings(fit.overall).notes, *own, *_faint_shocks(fit)]))
    if fit.rows.fixed is None and absorbs(sample, options):  # only a reopened analysis can be so
        notes.append(note("outdated fixed effects"))
    notes += doubts(sample, fit.bandwidth)
    if not fit.options.procedure.raises_errors:
        notes += _errors_left_too_small(fit)
    for row, group in fit.estimated():
        notes += effect_notes(row, group, sample)
    if method.bandwidth_rule == "fallback":
        notes.append(note("fallback bandwidth", bandwidth=fit.bandwidth))
    notes += shift_notes(sample, fit.rows, options, fit.bandwidth, fit.estimator)
    return list(distinct([*notes, *_faint_shocks(fit), *noise_notes(options, method)]))


def _faint_shocks(fit: Numbers) -> list[Note]:
    """Note shocks that raise the errors of differences, and not the groups' own."""
    factor = max(group.shocks.compared / group.shocks.own for _, group in fit.estimated())
    if factor == 1:
        return []
    return [note("shocks in differences", column=fit.design.running, factor=factor)]


def notes_on_its_columns(fit: Numbers) -> list[Note]:
    if fit.estimator.bias_corrected:
        return comparison_notes(fit.compared_by, fit.rows, fit.bandwidth, fit.estimator)
    # One polynomial over all rows would take any curve in a feature for a jump.
    local = make_estimator(fit.options.for_all_rows(), order=1)
    return comparison_notes(fit.compared_by, fit.rows, fit.sample.rough_bandwidth, local)


def _errors_left_too_small(fit: Numbers) -> Iterator[Note]:
    shown = {row.subject.rule: row.subject for row in fit.group_rows if not row.subject.whole}
    for part in fit.groupings():
        raised = raised_in(part, part.groups)
        for node in part.leaf_nodes:
            subject = shown.get(part.grouping.rules[node])
            if subject or not shown:  # slopes show no groups, and so get the note as a whole
                yield from unraised_notes(subject, part.groups[node], raised[node], fit.design)


def named_test(fit: Numbers) -> NamedTest:
    result = fit.heterogeneity_test()
    return NamedTest(fit.hypothesis, result, rejects(result.p_value, fit.options.confidence))


def method_on_all_rows(fit: Numbers, rule: BandwidthRule) -> Method:
    """The fit has `GroupOptions`. `rule` holds unless those set the bandwidth."""
    if fit.overall:
        return _method_like_overall(fit, fit.overall)
    if fit.options.given_bandwidth:
        rule = "given"
    elif fit.options.group_bandwidths:
        rule = "rdrobust per group"
    absorbed = fit.rows.fixed is not None
    options = fit.options.for_all_rows()
    return method_facts(fit.sample, absorbed, options, fit.estimator, fit.bandwidth, rule)


def _method_like_overall(fit: Numbers, overall: Overall) -> Method:
    method = overall_method(overall)
    errors = sorted({group.effect.vce for _, group in fit.estimated() if group.effect})
    if len(fit.estimated()) == 1:
        return method
    rule: BandwidthRule = "rdrobust per group" if fit.options.group_bandwidths else "overall"
    return replace(method, bandwidth_rule=rule, vce="/".join(errors) or method.vce)
