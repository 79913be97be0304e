"""The saved form of a sample and of what the engine decided."""

import dataclasses
import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Observations
from rdexplore.engine.compiled.binning import MAX_BINS, FeatureBins
from rdexplore.engine.compiled.moments import make_layout
from rdexplore.engine.compiled.tree import LEAF, Tree
from rdexplore.engine.forest.bagging import Forest
from rdexplore.engine.search.candidates import TERMS, Candidate
from rdexplore.engine.search.gate import Gate
from rdexplore.engine.search.outline import Search
from rdexplore.fitting.adjusting import with_controls
from rdexplore.results.kinds.numbers import GrownFor
from rdexplore.saving.packing import pack, pack_index, unpack, unpack_index
from rdexplore.specification.design import Design
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample, sides_of

Json = dict[str, Any]


def require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def pack_features(described: Sequence[Feature], columns: Sequence[FeatureColumn]) -> list[Json]:
    pairs = zip(described, columns, strict=True)
    return [dataclasses.asdict(each) | {"values": pack(column.values)} for each, column in pairs]


def unpack_features(entries: list[Json], rows: int) -> tuple[list[Feature], list[FeatureColumn]]:
    described = [
        Feature(
            *(each["name"], each["kind"], tuple(each["levels"])),
            zoned=each.get("zoned", False),
            label=str(each.get("label", "")),
        )
        for each in entries
    ]
    return described, [
        FeatureColumn(
            unpack(each["values"], None, (rows,)),
            len(each["levels"]) if each["kind"] == "category" else None,
        )
        for each in entries
    ]


def pack_sample(sample: Sample) -> Json:
    design, rows = dataclasses.asdict(sample.design), sample.rows
    if isinstance(design["cutoff"], datetime.datetime):
        design["cutoff"] = design["cutoff"].isoformat()
    arrays = {"kept": sample.kept, "running": sample.running, "outcome": rows.outcome}
    arrays |= {"treatment": rows.treatment, "weight": rows.weight, "cluster": rows.cluster}  # type: ignore[dict-item]
    return {name: pack(array) for name, array in arrays.items()} | {
        "design": design,
        "index": pack_index(sample.index),
        "dropped": sample.dropped,
        "lost": _pack_rows(sample.lost),
        "hole": _pack_rows(sample.hole),
        "left_out": sample.left_out,
        "labels": sample.labels,
        "likely_unit": sample.likely_unit,
        "counted": sample.counted,
        "earlier_outcomes": sample.earlier_outcomes,
        "originals": [pack_features([each], [column])[0] for each, column in sample.originals],
        "features": pack_features(sample.features, sample.columns),
        "adjustments": pack_features(sample.adjustments, sample.adjustment_columns),
    }


def unpack_sample(packed: Json) -> Sample:
    design, kept = Design(**packed["design"]), unpack(packed["kept"], bool)
    shape = (int(kept.sum()),)

    running, outcome, treatment, weight = (
        unpack(packed[name], np.float64, shape)
        for name in ("running", "outcome", "treatment", "weight")
    )
    cluster = unpack(packed["cluster"], np.int64, shape)
    rows = Observations(*sides_of(running, design), outcome, treatment, weight, cluster)
    index = unpack_index(packed["index"])
    require(len(index) == len(kept), "the row labels do not match the rows")
    return Sample(
        design,
        index,
        kept,
        packed["dropped"],
        running,
        rows,
        *unpack_features(packed["features"], len(rows)),
        *unpack_features(packed["adjustments"], len(rows)),
        lost=packed["lost"] and Observations(*map(unpack, packed["lost"])),
        hole=packed["hole"] and Observations(*map(unpack, packed["hole"])),
        left_out=packed["left_out"],
        labels={name: str(label) for name, label in packed["labels"].items()},
        likely_unit=packed["likely_unit"] and str(packed["likely_unit"]),
        counted=packed["counted"] and int(packed["counted"]),
        earlier_outcomes=tuple(packed["earlier_outcomes"]),
        originals=list(zip(*unpack_features(packed["originals"], len(rows)), strict=True)),
    )


def _pack_rows(rows: Observations | None) -> list[Any] | None:
    return None if rows is None else list(map(pack, vars(rows).values()))


def pack_adjusted(rows: Observations, sample: Sample) -> Json:
    adjusted = None if rows is sample.rows else [pack(rows.outcome), pack(rows.treatment)]
    return {"adjusted": adjusted, "absorbed": rows.fixed is not None}


def unpack_adjusted(body: Json, sample: Sample) -> Observations:
    if (packed := body["adjusted"]) is None:
        return sample.rows
    outcome, treatment = (unpack(each, np.float64, (len(sample.rows),)) for each in packed)
    rows = dataclasses.replace(sample.rows, outcome=outcome, treatment=treatment)
    return with_controls(sample, rows) if body["absorbed"] else rows


def pack_grown_for(of: GrownFor | None) -> list[Any] | None:
    return (
        None if of is None else [of.outcome, of.transform, of.bandwidth, of.pilot, pack(of.halves)]
    )


def unpack_grown_for(packed: list[Any] | None, sample: Sample) -> GrownFor | None:
    """Version 2 has only the outcome and its transform."""
    if packed is None:
        return None
    outcome, transform, *added = packed
    bandwidth, pilot, halves = added or (None, None, None)
    return GrownFor(
        outcome, transform, bandwidth, pilot, unpack(halves, np.int64, sample.kept.shape)
    )


def _pack_choice(found: Search | Forest) -> Json:
    """What trees and forests have in common."""
    return {
        "bins": [
            {"edges": pack(each.edges), "level_bins": pack(each.level_bins)} for each in found.bins
        ],
        "candidates": [
            {
                "bandwidth": each.bandwidth,
                "order": each.order,
                "skipped": each.skipped,
                "step": each.step,
                "trusted": each.trusted,
            }
            | {"tree": _pack_tree(each.tree), "penalties": pack(each.penalties)}
            | {"terms": pack(each.terms), "se": pack(each.se)}
            for each in found.candidates
        ],
        "chosen": found.chosen,
        "pilots": list(found.pilots.items()),
    }


def _unpack_choice(body: Json, sample: Sample) -> Json:
    bins = [
        FeatureBins(unpack(each["edges"], np.float64), unpack(each["level_bins"], np.int64))
        for each in body["bins"]
    ]
    require(
        len(bins) == len(sample.features) and all(each.count <= MAX_BINS for each in bins),
        "its bins are wrong",
    )
    candidates = []
    for each in body["candidates"]:
        penalties = unpack(each["penalties"], np.float64)
        terms = unpack(each["terms"], np.float64, (len(penalties), len(TERMS)))
        tree = _unpack_tree(each["tree"], len(bins))
        se = unpack(each["se"], np.float64, penalties.shape)
        candidates.append(
            Candidate(
                each["bandwidth"],
                each["order"],
                each["skipped"],
                tree,
                penalties,
                terms,
                se,
                each["step"],
                each.get("trusted", True),
            )
        )
    return {
        "bins": bins,
        "candidates": candidates,
        "chosen": body["chosen"],
        "pilots": dict(body["pilots"]),
    }


def _pack_tree(tree: Tree) -> Json:
    return {name: pack(column) for name, column in tree._asdict().items()}


def _unpack_tree(packed: Json, features: int) -> Tree:
    """Compiled code follows these links unchecked, so they are checked here."""
    shape = (packed["left"]["shape"][0],)
    links = (
        unpack(packed[name], np.int64, shape) for name in ("left", "parent", "feature", "left_bins")
    )
    tree = Tree(*links, *(unpack(packed[name], np.float64, shape) for name in ("gain", "share")))
    splits = np.flatnonzero(tree.left != LEAF)
    left, feature = tree.left[splits], tree.feature[splits]
    sound = ((left > splits) & (left < shape[0] - 1) & (feature >= 0) & (feature < features)).all()
    sound &= ((tree.parent >= LEAF) & (tree.parent < np.arange(shape[0]))).all()
    require(shape[0] and sound and (np.abs(tree.gain) < 1e100).all(), "a tree is malformed")
    return tree


def pack_search(search: Search) -> Json:
    return _pack_choice(search) | {"gate": search.gate and dataclasses.asdict(search.gate)}


def unpack_search(body: Json, sample: Sample) -> Search:
    gate = body["gate"] and Gate(**body["gate"] | _unpack_untested(body["gate"], sample))
    return Search(**_unpack_choice(body, sample), gate=gate)


def _unpack_untested(packed: Json, sample: Sample) -> Json:
    """Files before format 6 do not say which features could not be tested."""
    untested = tuple((int(place), str(why)) for place, why in packed.get("untested", ()))
    known = range(len(sample.features))
    require(all(place in known for place, _ in untested), "it names a feature that it lacks")
    return {"untested": untested}


def pack_forest(forest: Forest) -> Json:
    arrays = ("roots", "moments", "importance", "overlap")
    return _pack_choice(forest) | {
        "trees": _pack_tree(forest.trees),
        **{name: pack(getattr(forest, name)) for name in arrays},
        "effect_scale": forest.effect_scale,
        "effect_offset": forest.effect_offset,
        "error_factor": forest.error_factor,
        "untested": forest.untested,
    }


def unpack_forest(body: Json, sample: Sample, n_trees: int) -> Forest:
    shared, features = _unpack_choice(body, sample), len(sample.features)
    order = shared["candidates"][shared["chosen"]].order
    layout = make_layout(order + 1, order + 2, sample.design.fuzzy, sandwich=False)
    trees = _unpack_tree(body["trees"], features)
    roots = unpack(body["roots"], np.int64, (n_trees,))
    require(((roots >= 0) & (roots < len(trees.left))).all(), "a tree is malformed")
    shape = (len(trees.left), 2, layout.w2 + layout.w2 % 2)
    return Forest(
        **shared,
        **_unpack_untested(body, sample),
        trees=trees,
        roots=roots,
        moments=unpack(body["moments"], np.float64, shape),
        layout=layout,
        effect_scale=float(body["effect_scale"]),
        effect_offset=float(body["effect_offset"]),
        error_factor=float(body["error_factor"]),
        importance=unpack(body["importance"], np.float64, (features,)),
        overlap=unpack(body["overlap"], np.float64, (n_trees, n_trees)),
    )
