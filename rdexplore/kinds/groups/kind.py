"""The user's own groups' side of the interface."""

from dataclasses import replace

from rdexplore.findings.facts import Findings, Method
from rdexplore.findings.notes import Note, note
from rdexplore.findings.of_fits import method_on_all_rows
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.groups import estimate_chosen, groups_from_sample
from rdexplore.kinds.drawings import Drawing, group_drawings
from rdexplore.kinds.groups.wording import GroupFacts, GroupWording
from rdexplore.kinds.interface import Kind
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.results.tables.effects import leaf_table
from rdexplore.saving import parts
from rdexplore.saving.parts import Json
from rdexplore.specification.by import checked_by
from rdexplore.specification.design import point_text
from rdexplore.specification.options import GroupOptions


class GroupKind(Kind[ChosenGroups, GroupFacts]):
    """The user's own groups."""

    options, wording = GroupOptions, GroupWording

    def facts(self, fit: ChosenGroups) -> GroupFacts:
        by = ((name, tuple(map(point_text, points or ()))) for name, points in fit.by.items())
        return GroupFacts(tuple(by), fit.exploratory)

    def method(self, fit: ChosenGroups) -> Method:
        return method_on_all_rows(fit, "rdrobust" if fit.selected else "fallback")

    def notes(self, fit: ChosenGroups) -> list[Note]:
        return [*([note("picked groups")] if fit.exploratory else []), *super().notes(fit)]

    def drawings(self, fit: ChosenGroups) -> list[Drawing]:
        return group_drawings(fit)

    def json(self, found: Findings[GroupFacts], all_rows: AllRows) -> Json:
        return {"leaves": leaf_table(found.groups or [found.pooled])}

    def script(self, fit: ChosenGroups) -> list[str]:
        lines = [f"fit = rd.fit_groups(data, design, {fit.plain_by()!a}, options)"]
        return [*lines, "fit.exploratory = True"] if fit.exploratory else lines

    def pack(self, fit: ChosenGroups) -> Json:
        # The overall effect's adjustments have no seed, so they are made again on opening.
        return parts.pack_adjusted(fit.sample.rows if fit.overall else fit.rows, fit.sample) | {
            "by": list(fit.plain_by().items()),
            "by_columns": parts.pack_features(*zip(*fit.by_columns, strict=True)),
            "bandwidth": fit.bandwidth,
            "selected": fit.selected,
            "exploratory": fit.exploratory,
        }

    def unpack(self, body: Json, options: GroupOptions, all_rows: AllRows) -> ChosenGroups:
        sample = all_rows.sample
        by, rows = checked_by(dict(body["by"]), sample.design), parts.unpack_adjusted(body, sample)
        columns = list(zip(*parts.unpack_features(body["by_columns"], len(rows)), strict=True))
        if options.follows_overall:
            groups = groups_from_sample(all_rows, by, columns, options)
        else:
            groups = estimate_chosen(sample, by, columns, options, rows, float(body["bandwidth"]))
        return replace(
            groups, selected=bool(body["selected"]), exploratory=bool(body["exploratory"])
        )
