"""The honest tree's side of the interface."""

from dataclasses import replace
from types import MappingProxyType

from rdexplore.base.arrays import Observations
from rdexplore.base.progress import SILENT
from rdexplore.engine.search.outline import tree_settings
from rdexplore.findings.facts import Findings, Method
from rdexplore.findings.notes import Note, note
from rdexplore.findings.panels import TablePanel, panel_of
from rdexplore.fitting.adjusting import prepare_halves
from rdexplore.fitting.all_rows import Absence, AllRows, attempt
from rdexplore.kinds.drawings import Drawing, bandwidth_drawings, group_drawings, tree_drawing
from rdexplore.kinds.honest_tree.facts import HonestTreeFacts, facts_of, method_of
from rdexplore.kinds.honest_tree.fitting import estimate_tree
from rdexplore.kinds.honest_tree.numbers import HonestTree
from rdexplore.kinds.honest_tree.saved import pack_search, unpack_search
from rdexplore.kinds.honest_tree.wording import HonestTreeWording
from rdexplore.kinds.interface import Kind
from rdexplore.kinds.scan_tree.fitting import scan_of
from rdexplore.kinds.tuning import outdated_bandwidth
from rdexplore.results.numbers import Halves
from rdexplore.saving import parts
from rdexplore.saving.packing import pack, unpack
from rdexplore.saving.parts import Json
from rdexplore.specification.options import TreeOptions
from rdexplore.wording.cautions import leaves_with_cautions, splits_with_cautions
from rdexplore.wording.tables import scan_json

_HALVES = ("training", "estimation")


class HonestTreeKind(Kind[HonestTree, HonestTreeFacts]):
    """The honest tree."""

    options = TreeOptions
    wording = HonestTreeWording
    frames = MappingProxyType({"effects": "tidy", "differences": "splits"})

    def facts(self, fit: HonestTree) -> HonestTreeFacts:
        return facts_of(fit)

    def method(self, fit: HonestTree) -> Method:
        return method_of(fit)

    def notes(self, fit: HonestTree) -> list[Note]:
        kept_bandwidth = fit.grown_for and fit.grown_for.bandwidth is None
        return [
            *(outdated_bandwidth(fit.options) if kept_bandwidth else []),
            *([note("picked tree")] if fit.exploratory else []),
            *super().notes(fit),
        ]

    def denoised_rows(self, fit: HonestTree) -> Observations:
        halves = fit.halves.training, fit.halves.estimation
        settings = tree_settings(replace(fit.options, denoise=True))
        return prepare_halves(fit.sample, halves, settings).rows

    def panels(self, fit: HonestTree) -> list[TablePanel]:
        return [panel_of("honest tree", fit, fit.node_rows)] if fit.n_leaves > 1 else []

    def drawings(self, fit: HonestTree) -> list[Drawing]:
        pruned = len(fit.candidate.penalties) > 1
        return [
            tree_drawing(fit, marks_stability=True),
            *group_drawings(fit),
            *([Drawing("Pruning path", "pruning_plot")] if pruned else []),
            *bandwidth_drawings(len(fit.search.candidates)),
        ]

    def json(self, found: Findings[HonestTreeFacts], all_rows: AllRows) -> Json:
        scan = attempt(scan_of, all_rows, SILENT, False)
        return {
            "leaves": leaves_with_cautions(found),
            "one_leaf_reason": found.own.one_leaf_reason,
            "scan": None if isinstance(scan, Absence) else scan_json(scan, found.labels),
            "splits": splits_with_cautions(found.own.splits, found.notes, found.labels),
        }

    def script(self, fit: HonestTree) -> list[str]:
        lines = super().script(fit)
        if fit.exploratory:
            picked = f"{fit.candidate.bandwidth!r}, {fit.n_leaves}, {fit.estimator.order}"
            lines.append(f"fit = fit.alternative({picked})")
        return lines

    def pack(self, fit: HonestTree) -> Json:
        return (
            parts.pack_adjusted(fit.rows, fit.sample)
            | pack_search(fit.search)
            | {name: pack(getattr(fit.halves, name)) for name in _HALVES}
            | {"view": fit.view, "grown_for": parts.pack_grown_for(fit.grown_for)}
        )

    def unpack(self, body: Json, options: TreeOptions, all_rows: AllRows) -> HonestTree:
        sample = all_rows.sample
        rows = parts.unpack_adjusted(body, sample)
        return estimate_tree(
            sample,
            options,
            Halves(rows, *(unpack(body[name], bool, (len(rows),)) for name in _HALVES)),
            unpack_search(body, sample),
            (body["view"][0], body["view"][1]),
            parts.unpack_grown_for(body["grown_for"], sample),
        )

    def faults_of_format_2(self, fit: HonestTree) -> list[Note]:
        return outdated_bandwidth(fit.options)
