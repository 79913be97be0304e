"""The saved form of a scan tree's splits."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple
from typing import Any

from rdexplore.engine.scan_tree.growing import Evidence, Split
from rdexplore.engine.scan_tree.offers import Cut
from rdexplore.kinds.scan_tree.numbers import ScanTree, SearchResult
from rdexplore.saving.parts import Json, require
from rdexplore.specification.options import GroupOptions
from rdexplore.specification.procedure import Procedure, procedure_of_saved_search
from rdexplore.validation.sample import Sample


def pack_scan_tree(tree: ScanTree) -> Json:
    search = tree.search
    return {
        "procedure": asdict(search.procedure),
        "splits": _pack_splits(tree.splits),
        "searched": _pack_splits(search.splits),
        "bandwidths": [_finite(search.bandwidth), _finite(search.leaf_bandwidth)],
        "of_eligibility": search.of_eligibility,
        "p_value": _finite(search.p_value),
        "untested": search.untested,
    }


def unpack_scan_tree(
    body: Json, sample: Sample, options: GroupOptions
) -> tuple[SearchResult, tuple[Split, ...]]:
    bandwidth, leaf_bandwidth, p_value = (
        math.nan if each is None else float(each) for each in (*body["bandwidths"], body["p_value"])
    )
    searched, eligibility = _unpack_splits(body["searched"], sample), bool(body["of_eligibility"])
    procedure = procedure_of_saved_search(options.bandwidth)
    if "procedure" in body:
        procedure = Procedure(**body["procedure"])
    search = SearchResult(
        procedure, searched, bandwidth, leaf_bandwidth, eligibility, p_value, body["untested"]
    )
    return search, _unpack_splits(body["splits"], sample)


def _finite(value: float) -> float | None:
    """JSON has no other numbers."""
    return value if math.isfinite(value) else None


def _pack_splits(splits: Sequence[Split]) -> list[Json]:
    return [
        vars(each.cut)
        | {"point": _finite(each.cut.point), "node": each.node}
        | {"evidence": each.evidence and astuple(each.evidence)}
        for each in splits
    ]


def _unpack_splits(packed: list[Any], sample: Sample) -> tuple[Split, ...]:
    splits, leaves = [], {0}
    for index, each in enumerate(packed):
        point = math.inf if each["point"] is None else float(each["point"])
        cut = Cut(int(each["feature"]), point, tuple(each["levels"]), bool(each["missing_right"]))
        sound = each["node"] in leaves and 0 <= cut.feature < len(sample.features)
        levels = (sample.columns[cut.feature].n_levels or -1) if sound else -1
        require(sound and all(0 <= code <= levels for code in cut.levels), "a tree is malformed")
        leaves ^= {each["node"], 2 * index + 1, 2 * index + 2}
        evidence = each["evidence"] and Evidence(*map(float, each["evidence"]))
        splits.append(Split(int(each["node"]), cut, evidence))
    return tuple(splits)
