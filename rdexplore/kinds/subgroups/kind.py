"""The subgroup table's side of the interface."""

from collections.abc import Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import pandas as pd

from rdexplore.findings.facts import Findings, Outcome, OutcomeRow
from rdexplore.findings.notes import Note
from rdexplore.findings.panels import TablePanel, compared_in
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.kinds.drawings import Drawing, overall_drawings
from rdexplore.kinds.named import NamedKind, unpack_columns
from rdexplore.kinds.subgroups.fitting import subgroups_of
from rdexplore.kinds.subgroups.numbers import FeatureRow, Subgroups
from rdexplore.kinds.subgroups.wording import SubgroupFacts, SubgroupWording
from rdexplore.results.naming.conditions import rule_text
from rdexplore.results.tables.effects import leaf_table
from rdexplore.results.tables.rows import EffectRow, bases_of
from rdexplore.saving.parts import Json
from rdexplore.specification.by import checked_by, plain_by
from rdexplore.specification.design import point_text
from rdexplore.specification.options import GroupOptions
from rdexplore.wording.cautions import with_cautions
from rdexplore.wording.names import name_of


class SubgroupKind(NamedKind[Subgroups, SubgroupFacts]):
    """The subgroup table."""

    wording = SubgroupWording
    frames = MappingProxyType({"effects": "tidy", "differences": "differences"})

    def facts(self, fit: Subgroups) -> SubgroupFacts:
        by = ((name, tuple(map(point_text, points or ()))) for name, points in fit.by.items())
        return SubgroupFacts(tuple(by), fit.exploratory, tuple(fit.features))

    def argument(self, fit: Subgroups) -> Any:
        return plain_by(fit.by)

    def outcome(self, fit: Subgroups, notes: Sequence[Note] = ()) -> Outcome:
        rows = []
        for feature in fit.features:
            rows += [
                OutcomeRow(rule_text(row.subject.rule), row.effect, row.untreated_mean)
                for row in feature.groups
            ]
            rows.append(OutcomeRow.comparing(f"Difference by {feature.name}", feature.difference))
        return replace(super().outcome(fit, notes), groups=tuple(rows))

    def panels(self, fit: Subgroups) -> list[TablePanel]:
        return [
            TablePanel(
                "feature",
                (*feature.groups, feature.missing) if feature.missing else feature.groups,
                (compared_in(claim, fit.node_rows),),
                feature.name,
            )
            for feature, claim in zip(fit.features, fit.claims(), strict=True)
        ]

    def drawings(self, fit: Subgroups) -> list[Drawing]:
        plots = [
            Drawing(
                f"RD plot: {name_of(fit.subject(node), fit.labels)}",
                "rd_plot",
                (node,),
                place="export",
            )
            for node in fit.leaf_nodes
        ]
        table = Drawing("The effect in each subgroup", "subgroup_plot", place="answer", wide=True)
        panels = Drawing("RD plot: all subgroups", "leaf_panels", (False,), wide=True)
        return [table, *overall_drawings(fit, leads=False), panels, *plots]

    def json(self, found: Findings[SubgroupFacts], all_rows: AllRows) -> Json:
        features = found.own.features
        bases = [feature.basis for feature in features]
        return {
            "groups": with_cautions(
                group_table(found.groups), bases_of(found.groups), found.notes, found.labels
            ),
            "differences": with_cautions(
                difference_table(features), bases, found.notes, found.labels
            ),
        }

    def pack(self, fit: Subgroups) -> Json:
        """Its adjustments have no seed, so they are made again on opening."""
        return super().pack(fit) | {"by": list(plain_by(fit.by).items())}

    def unpack(self, body: Json, options: GroupOptions, all_rows: AllRows) -> Subgroups:
        sample = all_rows.sample
        common = CommonEstimator.of(all_rows, options)
        by = checked_by(dict(body["by"]), sample.design)
        fit = subgroups_of(common, by, unpack_columns(body, sample))
        return replace(fit, exploratory=bool(body["exploratory"]))


def group_table(rows: Sequence[EffectRow]) -> pd.DataFrame:
    """Intervals that hold for all groups at once are left out, since the groups overlap."""
    table = leaf_table(rows).drop(columns=["leaf", "simultaneous_low", "simultaneous_high"])
    table.insert(0, "feature", [row.subject.rule[0].name for row in rows])
    return table


def difference_table(features: Sequence[FeatureRow]) -> pd.DataFrame:
    return pd.DataFrame(
        {"feature": feature.name, "difference": feature.difference.estimate}
        | {
            name: getattr(feature.difference, name)
            for name in ("se", "ci_low", "ci_high", "p_value")
        }
        | {"p_adjusted": feature.adjusted.p_value, "detectable": feature.detectable}
        | {"adjusted_low": feature.adjusted.ci_low, "adjusted_high": feature.adjusted.ci_high}
        | {
            "groups": len(feature.groups),
            "missing": feature.missing_rows,
            "untested": feature.untested or "",
        }
        for feature in features
    )
