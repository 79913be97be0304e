"""The scan tree's side of the interface."""

from types import MappingProxyType

from rdexplore.findings.facts import Findings, Method
from rdexplore.findings.notes import Note, note
from rdexplore.findings.of_fits import method_on_all_rows
from rdexplore.findings.panels import TablePanel, panel_of
from rdexplore.fitting.all_rows import AllRows
from rdexplore.kinds.drawings import Drawing, group_drawings, overall_drawings, tree_drawing
from rdexplore.kinds.interface import Kind
from rdexplore.kinds.scan_tree.by_hand import as_given
from rdexplore.kinds.scan_tree.context import ScanContext
from rdexplore.kinds.scan_tree.facts import ScanTreeFacts, facts_of
from rdexplore.kinds.scan_tree.fitting import estimate_scan_tree
from rdexplore.kinds.scan_tree.numbers import ScanTree
from rdexplore.kinds.scan_tree.saved import pack_scan_tree, unpack_scan_tree
from rdexplore.kinds.scan_tree.wording import ScanTreeWording
from rdexplore.saving.parts import Json, pack_grown_for, unpack_grown_for
from rdexplore.specification.options import GroupOptions
from rdexplore.wording.cautions import leaves_with_cautions, splits_with_cautions
from rdexplore.wording.tables import scan_table


class ScanTreeKind(Kind[ScanTree, ScanTreeFacts]):
    """The scan tree."""

    options = GroupOptions
    wording = ScanTreeWording
    frames = MappingProxyType({"effects": "tidy", "differences": "splits"})

    def facts(self, fit: ScanTree) -> ScanTreeFacts:
        return facts_of(fit)

    def method(self, fit: ScanTree) -> Method:
        return method_on_all_rows(fit, "pilots")

    def notes(self, fit: ScanTree) -> list[Note]:
        outdated = fit.splits and fit.search.procedure != fit.options.procedure
        own = [note("outdated search")] if outdated else []
        return [*own, *super().notes(fit)]

    def panels(self, fit: ScanTree) -> list[TablePanel]:
        if fit.n_leaves == 1 and fit.root is None:
            return []
        if not fit.search.of_eligibility:
            return [panel_of("scan tree", fit, fit.node_rows)]
        eligibility = panel_of("eligibility", fit, fit.eligibility_rows or fit.node_rows)
        ratios = [TablePanel("scan tree", tuple(fit.group_rows), ())] if fit.n_leaves > 1 else []
        return [*ratios, eligibility]

    def drawings(self, fit: ScanTree) -> list[Drawing]:
        test = [Drawing("The first test", "scan_plot", of="root test")] if fit.root else []
        if fit.n_leaves == 1:
            return [*overall_drawings(fit, leads=True), *test]
        return [tree_drawing(fit), *group_drawings(fit), *test]

    def json(self, found: Findings[ScanTreeFacts], all_rows: AllRows) -> Json:
        own = found.own
        return {
            "leaves": leaves_with_cautions(found),
            "splits": splits_with_cautions(own.splits, found.notes, found.labels),
            "of_eligibility": own.of_eligibility,
            "candidates": own.root and scan_table(own.root, found.labels),
        }

    def script(self, fit: ScanTree) -> list[str]:
        return [*super().script(fit), *lines_by_hand(fit, "fit")]

    def pack(self, fit: ScanTree) -> Json:
        """Its adjustments have no seed, so they are made again on opening."""
        return pack_scan_tree(fit) | {"grown_for": pack_grown_for(fit.grown_for)}

    def unpack(self, body: Json, options: GroupOptions, all_rows: AllRows) -> ScanTree:
        search, splits = unpack_scan_tree(body, all_rows.sample, options)
        grown_for = unpack_grown_for(body["grown_for"], all_rows.sample)
        return estimate_scan_tree(ScanContext(all_rows, options), search, splits, grown_for)


def lines_by_hand(tree: ScanTree, name: str) -> list[str]:
    """Every split is made again, so that the nodes' numbers owe nothing to the order of changes."""
    if not tree.changed_by_hand:
        return []
    lines = [
        "# Changed by hand. Splits that the search had made keep their intervals.",
        f"{name} = {name}.prune(0)",
    ]
    for split in tree.splits:
        feature = tree.sample.features[split.cut.feature]
        cut = as_given(split.cut, feature)
        lines.append(f"{name} = {name}.split({split.node}, {feature.name!a}, {cut!a})")
    return lines
