"""Findings as the plain values that `rdexplore fit --json` prints."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from rdexplore.analysis.whole import Analysis
from rdexplore.findings.facts import (
    Findings,
    ForestFacts,
    OverallFindings,
    ScanTreeFacts,
    TreeFacts,
)
from rdexplore.findings.notes import Note
from rdexplore.results.kinds.scan import Scanned
from rdexplore.results.tables import effects
from rdexplore.wording.names import name_of
from rdexplore.wording.notes import note_texts, warning_texts
from rdexplore.wording.tables import scan_table
from rdexplore.wording.verdict import verdict

Json = dict[str, Any]
_OF_THE_DESIGN = ("overall_effect", "dropped", "left_out", "warnings", "notes")
_OF_THE_HONEST_TREE = (
    *("bandwidth", "order", "heterogeneity_test", "denoising_gain", "outcomes", "leaves"),
    *("one_leaf_reason", "scan", "splits"),
)


def fit_json(found: Findings) -> Json:
    search = found.search
    method = search.method if isinstance(search, ForestFacts) else found.method
    shared = {
        "overall_effect": found.overall and overall_json(found.overall),
        "bandwidth": method.bandwidth,
        "order": method.order,
        "verdict": verdict(found),
        "heterogeneity_test": asdict(found.test.result),
        "denoising_gain": found.denoising_gain,
        "dropped": dict(found.data.missing),
        "left_out": dict(found.data.left_out),
        "outcomes": _outcomes(found) or None,
    } | notes_json(found.notes)
    if isinstance(search, ForestFacts):
        return shared | {
            "overall": effects.forest_columns(found.pooled),
            "groups": effects.ranked_table(found.groups, found.pooled),
            "importance": list(map(asdict, search.importance)),
        }
    shared["leaves"] = effects.leaf_table(found.groups or [found.pooled])
    if isinstance(search, ScanTreeFacts):
        return shared | {
            "splits": effects.split_table(search.splits),
            "of_eligibility": search.of_eligibility,
            "candidates": search.root and scan_table(search.root),
        }
    if isinstance(search, TreeFacts):
        return shared | {
            "one_leaf_reason": search.one_leaf_reason,
            "scan": found.scan and scan_json(found.scan.scan),
            "splits": effects.split_table(search.splits),
        }
    return shared


def analysis_json(analysis: Analysis) -> Json:
    """The honest tree's keys stand at the top, and are null if there is none."""
    own, scanned = fit_json((analysis.tree or analysis.lead).findings), analysis.scan_tree
    if analysis.tree is None:
        own = {key: own[key] for key in _OF_THE_DESIGN} | dict.fromkeys(_OF_THE_HONEST_TREE)
    return own | {
        "verdict": analysis.verdict(),
        "lead": analysis.lead.numbers.kind,
        "scan_tree": scanned and fit_json(scanned.findings) | {"leaves": scanned.tidy()},
        "reasons": analysis.reasons,
    }


def overall_json(overall: OverallFindings) -> Json:
    return effects.overall_columns(overall.row, overall.method.bias_bandwidth)


def scan_json(scan: Scanned) -> dict[str, float | pd.DataFrame]:
    return {"p_value": scan.p_value, "bandwidth": scan.bandwidth, "features": scan_table(scan)}


def notes_json(notes: Sequence[Note]) -> Json:
    each_note = [
        {
            "code": each.code,
            "severity": each.severity,
            "subject": each.subject and name_of(each.subject),
            "text": note_texts([each])[0],
        }
        for each in notes
    ]
    return {"warnings": warning_texts(notes), "notes": each_note}


def _outcomes(found: Findings) -> list[Json]:
    return [
        {"outcome": outcome.name, "group": row.group}
        | asdict(row.effect)
        | {"untreated_mean": row.untreated_mean, "p_differ": outcome.p_differ}
        | {"caution": outcome.caution}
        for outcome in found.outcomes
        for row in (outcome.pooled, *outcome.groups)
    ]
