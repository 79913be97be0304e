"""Findings as the plain values that `rdexplore fit --json` prints."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from rdexplore.analysis.whole import Analysis
from rdexplore.api.fit import Fit
from rdexplore.findings.facts import OverallFindings
from rdexplore.findings.notes import Note
from rdexplore.results.tables import effects
from rdexplore.specification.labels import Labels
from rdexplore.wording.names import name_of
from rdexplore.wording.notes import note_texts, warning_texts

Json = dict[str, Any]
_OF_THE_DESIGN = ("overall_effect", "dropped", "left_out", "warnings", "notes")
_OF_THE_HONEST_TREE = (
    "bandwidth",
    "order",
    "heterogeneity_test",
    "denoising_gain",
    "outcomes",
    "leaves",
    "one_leaf_reason",
    "scan",
    "splits",
)


def fit_json(fit: Fit[Any]) -> Json:
    found = fit.findings
    shared = {
        "overall_effect": found.overall and overall_json(found.overall),
        "bandwidth": found.method.bandwidth,
        "order": found.method.order,
        "verdict": fit.verdict(),
        "heterogeneity_test": asdict(found.test.result),
        "denoising_gain": fit.denoising_gain(),
        "dropped": dict(found.data.missing),
        "left_out": dict(found.data.left_out),
        "outcomes": fit.outcomes,
    }
    return shared | notes_json(found.notes, fit.labels) | fit.kind.json(found, fit.all_rows)


def analysis_json(analysis: Analysis) -> Json:
    """The honest tree's keys stand at the top, and are null if there is none."""
    own = fit_json(analysis.tree or analysis.lead)
    scanned = analysis.scan_tree
    if analysis.tree is None:
        own = {key: own[key] for key in _OF_THE_DESIGN} | dict.fromkeys(_OF_THE_HONEST_TREE)
    return own | {
        "verdict": analysis.verdict(),
        "lead": analysis.lead.numbers.kind,
        "scan_tree": scanned and fit_json(scanned) | {"leaves": scanned.tidy()},
        "reasons": analysis.reasons,
    }


def overall_json(overall: OverallFindings) -> Json:
    return effects.overall_columns(overall.row, overall.method.bias_bandwidth)


def notes_json(notes: Sequence[Note], labels: Labels) -> Json:
    each_note = [
        {
            "code": note.code,
            "severity": note.severity,
            "subject": note.subject and name_of(note.subject, labels),
            "text": note_texts([note], labels)[0],
        }
        for note in notes
    ]
    return {"warnings": warning_texts(notes, labels), "notes": each_note}
