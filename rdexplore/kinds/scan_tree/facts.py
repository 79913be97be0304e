"""The facts of a scan tree."""

from dataclasses import dataclass

from rdexplore.engine.scan_tree.growing import MOST_LEAVES
from rdexplore.findings.facts import Method
from rdexplore.findings.of_all_rows import scan_method
from rdexplore.kinds.scan_tree.numbers import ScanTree
from rdexplore.kinds.trees import TreeFacts
from rdexplore.results.scan import Scanned
from rdexplore.results.tables.rows import EffectRow, SplitRow


@dataclass(frozen=True)
class ScanTreeFacts(TreeFacts):
    """What a scan tree's search found, and what was then done by hand."""

    root: Scanned | None  # its first test; None without features, or for another outcome
    test_method: Method | None  # None if nothing was tested
    of_eligibility: bool
    eligibility: tuple[EffectRow, ...]  # the leaves' reduced forms, if the splits compare those
    searched_leaves: int  # before any change by hand
    searched_features: tuple[str, ...]  # likewise
    at_limit: bool  # whether the search stopped at its most leaves
    pruned: bool

    @property
    def by_hand(self) -> list[SplitRow]:
        return [split for split in self.splits if split.by_hand]

    @property
    def changed_by_hand(self) -> bool:
        return self.pruned or bool(self.by_hand)


def facts_of(fit: ScanTree) -> ScanTreeFacts:
    search = fit.search
    eligibility = fit.eligibility_rows
    method = None
    if search.untested is None:
        method = scan_method(search.bandwidth, fit.sample, fit.options.for_all_rows())
    names = (fit.sample.features[split.cut.feature].name for split in search.splits)
    return ScanTreeFacts(
        splits=tuple(fit.split_rows),
        confirmed=tuple((eligibility or fit.node_rows)[node] for node in fit.confirmed_nodes),
        grown_for=fit.grown_for.outcome if fit.grown_for else None,
        root=fit.root and fit.with_its_split(fit.root, 0),
        test_method=method,
        of_eligibility=search.of_eligibility,
        eligibility=tuple(eligibility[node] for node in fit.leaf_nodes) if eligibility else (),
        searched_leaves=len(search.splits) + 1,
        searched_features=tuple(dict.fromkeys(names)),
        at_limit=len(search.splits) + 1 == MOST_LEAVES,
        pruned=fit.pruned,
    )
