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
        math.nan if number is None else float(number)
        for number in (*body["bandwidths"], body["p_value"])
    )
    searched = _unpack_splits(body["searched"], sample)
    eligibility = bool(body["of_eligibility"])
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
        vars(split.cut)
        | {"point": _finite(split.cut.point), "node": split.node}
        | {"evidence": split.evidence and astuple(split.evidence)}
        for split in splits
    ]


def _unpack_splits(packed: list[Any], sample: Sample) -> tuple[Split, ...]:
    splits = []
    leaves = {0}
    for index, entry in enumerate(packed):
        point = math.inf if entry["point"] is None else float(entry["point"])
        cut = Cut(
            int(entry["feature"]), point, tuple(entry["levels"]), bool(entry["missing_right"])
        )
        sound = entry["node"] in leaves and 0 <= cut.feature < len(sample.features)
        levels = (sample.columns[cut.feature].n_levels or -1) if sound else -1
        require(sound and all(0 <= code <= levels for code in cut.levels), "a tree is malformed")
        leaves ^= {entry["node"], 2 * index + 1, 2 * index + 2}
        evidence = entry["evidence"] and Evidence(*map(float, entry["evidence"]))
        splits.append(Split(int(entry["node"]), cut, evidence))
    return tuple(splits)
