"""The forest's side of the interface."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from types import MappingProxyType

import numpy as np

from rdexplore.base.arrays import Observations
from rdexplore.engine.forest.bagging import forest_settings
from rdexplore.engine.forest.ranking import Ranking
from rdexplore.findings.effect_notes import unraised_notes
from rdexplore.findings.facts import Findings, Method
from rdexplore.findings.notes import Note, distinct, note
from rdexplore.findings.panels import TablePanel, joint_test
from rdexplore.fitting.adjusting import prepare_all_rows
from rdexplore.fitting.all_rows import AllRows
from rdexplore.kinds.drawings import Drawing, bandwidth_drawings, overall_drawings
from rdexplore.kinds.forest.facts import ForestFacts, facts_of, method_of_thirds
from rdexplore.kinds.forest.fitting import estimate_forest, raised_thirds
from rdexplore.kinds.forest.numbers import HonestForest
from rdexplore.kinds.forest.saved import pack_forest, unpack_forest
from rdexplore.kinds.forest.tables import forest_columns, ranked_table
from rdexplore.kinds.forest.wording import ForestWording
from rdexplore.kinds.interface import Kind
from rdexplore.kinds.tuning import outdated_bandwidth
from rdexplore.results.group import Group
from rdexplore.results.naming.basis import Basis
from rdexplore.results.tables.rows import bases_of
from rdexplore.saving import parts
from rdexplore.saving.packing import pack, unpack
from rdexplore.saving.parts import Json
from rdexplore.specification.options import ForestOptions
from rdexplore.wording.cautions import with_cautions


class ForestKind(Kind[HonestForest, ForestFacts]):
    """The honest forest."""

    options = ForestOptions
    wording = ForestWording
    table = "ranked_groups"
    frames = MappingProxyType({"effects": "ranked_groups", "importance": "feature_importance"})

    def facts(self, fit: HonestForest) -> ForestFacts:
        return facts_of(fit)

    def method(self, fit: HonestForest) -> Method:
        return method_of_thirds(fit)

    def notes(self, fit: HonestForest) -> list[Note]:
        notes = super().notes(fit)
        if not fit.options.procedure.raises_errors:
            notes += _errors_left_too_small(fit)
        return list(distinct(notes))

    def denoised_rows(self, fit: HonestForest) -> Observations:
        options = replace(fit.options.for_all_rows(), denoise=True)
        return prepare_all_rows(fit.sample, options, seeded=fit.options).rows

    def panels(self, fit: HonestForest) -> list[TablePanel]:
        thirds = tuple(fit.group_rows)
        basis = Basis.of(*(row.subject for row in thirds))
        return [
            TablePanel("forest", thirds, (joint_test(fit.heterogeneity_test().p_value, basis),))
        ]

    def drawings(self, fit: HonestForest) -> list[Drawing]:
        ranked = "Held-out rows, ranked by predicted effect"
        return [
            Drawing(ranked, "ranked_groups_plot", place="answer"),
            *overall_drawings(fit, leads=True),
            Drawing("Predicted effects", "prediction_histogram"),
            Drawing("Feature importance", "importance_plot"),
            *bandwidth_drawings(len(fit.forest.candidates)),
        ]

    def json(self, found: Findings[ForestFacts], all_rows: AllRows) -> Json:
        thirds = ranked_table(found.groups, found.pooled)
        return {
            "bandwidth": found.own.method.bandwidth,
            "order": found.own.method.order,
            "overall": forest_columns(found.pooled),
            "groups": with_cautions(thirds, bases_of(found.groups), found.notes, found.labels),
            "importance": list(map(asdict, found.own.importance)),
        }

    def pack(self, fit: HonestForest) -> Json:
        ranking = vars(fit.ranking) | {"group": pack(fit.ranking.group)}
        return (
            parts.pack_adjusted(fit.rows, fit.sample)
            | pack_forest(fit.forest)
            | {"fold": pack(fit.fold), "ranking": ranking}
        )

    def unpack(self, body: Json, options: ForestOptions, all_rows: AllRows) -> HonestForest:
        sample = all_rows.sample
        rows = parts.unpack_adjusted(body, sample)
        fold, group = (
            unpack(packed, np.int64, (len(rows),))
            for packed in (body["fold"], body["ranking"]["group"])
        )
        forest = unpack_forest(body, sample, options.n_trees)
        ranking = Ranking(**body["ranking"] | {"group": group})
        return estimate_forest(sample, options, rows, forest, fold, ranking)

    def faults_of_format_2(self, fit: HonestForest) -> list[Note]:
        return [note("outdated test"), *outdated_bandwidth(fit.options)]


def _errors_left_too_small(fit: HonestForest) -> Iterator[Note]:
    absent = Group(fit.ranking.bandwidth, (0, 0), None)
    thirds = [fit.ranked.get(index, absent) for index in range(3)]
    estimator = forest_settings(fit.options).estimator(fit.ranking.order)
    raised = raised_thirds(thirds, fit.ranking, fit.rows, fit.sample, estimator)
    for row, index in zip(fit.group_rows, fit.ranked, strict=True):
        yield from unraised_notes(row.subject, thirds[index], raised[index], fit.design)
