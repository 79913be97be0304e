"""Crossed groups' side of the interface."""

from dataclasses import replace
from types import MappingProxyType
from typing import Any

from rdexplore.findings.facts import Findings
from rdexplore.findings.panels import TablePanel, panel_of
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.kinds.crossed_groups.fitting import crossed_groups_of, groups_from_sample
from rdexplore.kinds.crossed_groups.numbers import CrossedGroups
from rdexplore.kinds.crossed_groups.wording import CrossedFacts, CrossedWording
from rdexplore.kinds.drawings import Drawing, group_drawings
from rdexplore.kinds.named import NamedKind, unpack_columns
from rdexplore.saving import parts
from rdexplore.saving.parts import Json
from rdexplore.specification.by import checked_by, plain_by
from rdexplore.specification.design import point_text
from rdexplore.specification.options import GroupOptions
from rdexplore.wording.cautions import leaves_with_cautions


class CrossedKind(NamedKind[CrossedGroups, CrossedFacts]):
    """Crossed groups."""

    wording = CrossedWording
    frames = MappingProxyType({"effects": "tidy", "differences": "contrasts"})

    def facts(self, fit: CrossedGroups) -> CrossedFacts:
        by = ((name, tuple(map(point_text, points or ()))) for name, points in fit.by.items())
        pairs = (claim for claim in fit.claims() if len(claim.nodes) == 2)
        return CrossedFacts(tuple(by), fit.exploratory, tuple(pairs))

    def argument(self, fit: CrossedGroups) -> Any:
        return plain_by(fit.by)

    def panels(self, fit: CrossedGroups) -> list[TablePanel]:
        return [panel_of("crossed groups", fit, fit.node_rows)]

    def drawings(self, fit: CrossedGroups) -> list[Drawing]:
        return group_drawings(fit)

    def json(self, found: Findings[CrossedFacts], all_rows: AllRows) -> Json:
        return {"leaves": leaves_with_cautions(found)}

    def pack(self, fit: CrossedGroups) -> Json:
        # The overall effect's adjustments have no seed, so they are made again on opening.
        adjusted = parts.pack_adjusted(fit.sample.rows if fit.overall else fit.rows, fit.sample)
        own = {"by": list(plain_by(fit.by).items()), "bandwidth": fit.bandwidth}
        return super().pack(fit) | adjusted | own | {"selected": fit.selected}

    def unpack(self, body: Json, options: GroupOptions, all_rows: AllRows) -> CrossedGroups:
        sample = all_rows.sample
        by = checked_by(dict(body["by"]), sample.design)
        rows = parts.unpack_adjusted(body, sample)
        columns = unpack_columns(body, sample)
        if options.procedure.shares_overall_estimator:
            groups = groups_from_sample(all_rows, by, columns, options)
        else:
            common = CommonEstimator.at(sample, options, rows, float(body["bandwidth"]))
            groups = crossed_groups_of(common, by, columns)
        return replace(
            groups, selected=bool(body["selected"]), exploratory=bool(body["exploratory"])
        )
