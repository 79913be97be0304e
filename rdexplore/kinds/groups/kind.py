"""The user's own groups' side of the interface."""

from dataclasses import replace
from types import MappingProxyType
from typing import Any

from rdexplore.findings.facts import Findings
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.groups import CommonEstimator, groups_from_sample
from rdexplore.kinds.drawings import Drawing, group_drawings
from rdexplore.kinds.groups.wording import GroupFacts, GroupWording
from rdexplore.kinds.named import NamedKind, unpack_columns
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.saving import parts
from rdexplore.saving.parts import Json
from rdexplore.specification.by import checked_by, plain_by
from rdexplore.specification.design import point_text
from rdexplore.specification.options import GroupOptions
from rdexplore.wording.cautions import leaves_with_cautions


class GroupKind(NamedKind[ChosenGroups, GroupFacts]):
    """The user's own groups."""

    wording = GroupWording
    frames = MappingProxyType({"effects": "tidy", "differences": "contrasts"})

    def facts(self, fit: ChosenGroups) -> GroupFacts:
        by = ((name, tuple(map(point_text, points or ()))) for name, points in fit.by.items())
        pairs = (each for each in fit.claims() if len(each.nodes) == 2)
        return GroupFacts(tuple(by), fit.exploratory, tuple(pairs))

    def argument(self, fit: ChosenGroups) -> Any:
        return plain_by(fit.by)

    def drawings(self, fit: ChosenGroups) -> list[Drawing]:
        return group_drawings(fit)

    def json(self, found: Findings[GroupFacts], all_rows: AllRows) -> Json:
        return {"leaves": leaves_with_cautions(found)}

    def pack(self, fit: ChosenGroups) -> Json:
        # The overall effect's adjustments have no seed, so they are made again on opening.
        adjusted = parts.pack_adjusted(fit.sample.rows if fit.overall else fit.rows, fit.sample)
        own = {"by": list(plain_by(fit.by).items()), "bandwidth": fit.bandwidth}
        return super().pack(fit) | adjusted | own | {"selected": fit.selected}

    def unpack(self, body: Json, options: GroupOptions, all_rows: AllRows) -> ChosenGroups:
        sample = all_rows.sample
        by, rows = checked_by(dict(body["by"]), sample.design), parts.unpack_adjusted(body, sample)
        columns = unpack_columns(body, sample)
        if options.procedure.shares_overall_estimator:
            groups = groups_from_sample(all_rows, by, columns, options)
        else:
            groups = CommonEstimator.at(sample, options, rows, float(body["bandwidth"])).groups(
                by, columns
            )
        return replace(
            groups, selected=bool(body["selected"]), exploratory=bool(body["exploratory"])
        )
