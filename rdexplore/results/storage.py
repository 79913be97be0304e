"""Saved analyses: versioned JSON, described in docs/files.md.

A file holds the rows and what the search decided. Estimates are computed again from those on
opening, so a corrected formula also corrects old files.
"""

import dataclasses
import datetime
import hashlib
import json
from typing import Any

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Observations
from rdexplore.engine.compiled.binning import MAX_BINS, FeatureBins
from rdexplore.engine.compiled.moments import make_layout
from rdexplore.engine.compiled.tree import LEAF, Tree
from rdexplore.engine.forest.bagging import Forest
from rdexplore.engine.forest.ranking import Ranking
from rdexplore.engine.search.crossval import Candidate
from rdexplore.engine.search.gate import Gate
from rdexplore.engine.search.held_out import TERMS
from rdexplore.engine.search.outline import Search
from rdexplore.errors import RDExploreError
from rdexplore.reading.source import Source, read_bytes
from rdexplore.results.fit import Fit
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.nodes import Halves
from rdexplore.results.packing import pack, pack_index, unpack, unpack_index
from rdexplore.results.tree_fit import TreeFit
from rdexplore.specification.design import Design
from rdexplore.specification.options import ForestOptions, TreeOptions
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample, sides_of

FORMAT, VERSION = "rdexplore-analysis", 1

Json = dict[str, Any]


def to_json(fit: Fit, tried: tuple[int, int] | None = None) -> str:
    """`tried` is the dashboard's count of specifications and seeds tried on the file."""
    body: Json = {"options": dataclasses.asdict(fit.options), "sample": _pack_sample(fit.sample)}
    if isinstance(fit, TreeFit):
        body |= _pack_tree_fit(fit)
    elif isinstance(fit, ForestFit):
        body |= _pack_forest_fit(fit)
    body["tried"] = tried
    return json.dumps(
        {"format": FORMAT, "version": VERSION, "sha256": _digest(body), "analysis": body}
    )


def load(source: Source) -> TreeFit | ForestFit:
    """Reopen what `save` wrote, from a path, bytes or an open file."""
    return load_with_history(source)[0]


def load_with_history(source: Source) -> tuple[TreeFit | ForestFit, tuple[int, int] | None]:
    content = read_bytes(source)
    remedy = "Save it again, or fit the analysis anew."
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise RDExploreError(
            f"This is not a saved analysis, or it is truncated or damaged. {remedy}"
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise RDExploreError("This file is not an analysis saved by rdexplore.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise RDExploreError(
            f"This analysis has format version {version}, from a newer rdexplore; this one reads "
            f"up to version {VERSION}. Upgrade rdexplore to open it."
        )
    try:
        body = document["analysis"]
        _require(
            version == VERSION and _digest(body) == document["sha256"], "its checksum is wrong"
        )
        sample = _unpack_sample(body["sample"])
        tried = body["tried"] and (int(body["tried"][0]), int(body["tried"][1]))
        return (_unpack_tree_fit if body["kind"] == "tree" else _unpack_forest_fit)(
            body, sample
        ), tried
    except Exception as error:  # any part of an edited file may be of any shape
        raise RDExploreError(f"The saved analysis is damaged: {error}. {remedy}") from error


def _digest(body: Json) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _pack_sample(sample: Sample) -> Json:
    def features(described: list[Feature], columns: list[FeatureColumn]) -> list[Json]:
        pairs = zip(described, columns, strict=True)
        return [
            dataclasses.asdict(each) | {"values": pack(column.values)} for each, column in pairs
        ]

    design, rows = dataclasses.asdict(sample.design), sample.rows
    if isinstance(design["cutoff"], datetime.datetime):
        design["cutoff"] = design["cutoff"].isoformat()
    arrays = {"kept": sample.kept, "running": sample.running, "outcome": rows.outcome}
    arrays |= {"treatment": rows.treatment, "weight": rows.weight, "cluster": rows.cluster}  # type: ignore[dict-item]
    return {name: pack(array) for name, array in arrays.items()} | {
        "design": design,
        "index": pack_index(sample.index),
        "dropped": sample.dropped,
        "features": features(sample.features, sample.columns),
        "adjustments": features(sample.adjustments, sample.adjustment_columns),
    }


def _unpack_sample(packed: Json) -> Sample:
    design, kept = Design(**packed["design"]), unpack(packed["kept"], bool)
    shape = (int(kept.sum()),)

    def features(entries: list[Json]) -> tuple[list[Feature], list[FeatureColumn]]:
        described = [Feature(each["name"], each["kind"], tuple(each["levels"])) for each in entries]
        return described, [
            FeatureColumn(
                unpack(each["values"], None, shape),
                len(each["levels"]) if each["kind"] == "category" else None,
            )
            for each in entries
        ]

    running, outcome, treatment, weight = (
        unpack(packed[name], np.float64, shape)
        for name in ("running", "outcome", "treatment", "weight")
    )
    cluster = unpack(packed["cluster"], np.int64, shape)
    rows = Observations(*sides_of(running, design), outcome, treatment, weight, cluster)
    index = unpack_index(packed["index"])
    _require(len(index) == len(kept), "the row labels do not match the rows")
    return Sample(
        design,
        index,
        kept,
        packed["dropped"],
        running,
        rows,
        *features(packed["features"]),
        *features(packed["adjustments"]),
    )


def _pack_search(found: Search | Forest, sample: Sample, adjusted: Observations) -> Json:
    """What trees and forests have in common."""
    return {
        "adjusted": [pack(adjusted.outcome), pack(adjusted.treatment)]
        if sample.adjustments
        else None,
        "bins": [
            {"edges": pack(each.edges), "level_bins": pack(each.level_bins)} for each in found.bins
        ],
        "candidates": [
            {
                "bandwidth": each.bandwidth,
                "order": each.order,
                "skipped": each.skipped,
                "step": each.step,
            }
            | {"tree": _pack_tree(each.tree), "penalties": pack(each.penalties)}
            | {"terms": pack(each.terms), "se": pack(each.se)}
            for each in found.candidates
        ],
        "chosen": found.chosen,
        "pilots": list(found.pilots.items()),
    }


def _unpack_search(body: Json, sample: Sample) -> tuple[Observations, Json]:
    rows = sample.rows
    if body["adjusted"] is not None:
        outcome, treatment = (unpack(each, np.float64, (len(rows),)) for each in body["adjusted"])
        rows = dataclasses.replace(rows, outcome=outcome, treatment=treatment)
    bins = [
        FeatureBins(unpack(each["edges"], np.float64), unpack(each["level_bins"], np.int64))
        for each in body["bins"]
    ]
    _require(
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
            )
        )
    return rows, {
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
    _require(shape[0] and sound and (np.abs(tree.gain) < 1e100).all(), "a tree is malformed")
    return tree


def _pack_tree_fit(fit: TreeFit) -> Json:
    gate = fit.search.gate
    return _pack_search(fit.search, fit.sample, fit.halves.rows) | {
        "kind": "tree",
        "training": pack(fit.halves.training),
        "estimation": pack(fit.halves.estimation),
        "gate": gate and dataclasses.asdict(gate),
        "view": fit.view,
    }


def _unpack_tree_fit(body: Json, sample: Sample) -> TreeFit:
    rows, shared = _unpack_search(body, sample)
    training, estimation = (
        unpack(body[name], bool, (len(rows),)) for name in ("training", "estimation")
    )
    search = Search(**shared, gate=body["gate"] and Gate(**body["gate"]))
    view = (body["view"][0], body["view"][1])
    return TreeFit(
        sample, TreeOptions(**body["options"]), Halves(rows, training, estimation), search, view
    )


def _pack_forest_fit(fit: ForestFit) -> Json:
    forest, ranking = fit.forest, fit.ranking
    arrays = ("roots", "moments", "importance", "overlap")
    return _pack_search(forest, fit.sample, fit.rows) | {
        "kind": "forest",
        "trees": _pack_tree(forest.trees),
        **{name: pack(getattr(forest, name)) for name in arrays},
        "effect_scale": forest.effect_scale,
        "effect_offset": forest.effect_offset,
        "fold": pack(fit.fold),
        "ranking": {"group": pack(ranking.group), "bandwidth": ranking.bandwidth}
        | {"order": ranking.order, "reason": ranking.reason},
    }


def _unpack_forest_fit(body: Json, sample: Sample) -> ForestFit:
    rows, shared = _unpack_search(body, sample)
    options, features = ForestOptions(**body["options"]), len(sample.features)
    order = shared["candidates"][shared["chosen"]].order
    layout = make_layout(order + 1, order + 2, sample.design.fuzzy, sandwich=False)
    trees = _unpack_tree(body["trees"], features)
    roots = unpack(body["roots"], np.int64, (options.n_trees,))
    _require(((roots >= 0) & (roots < len(trees.left))).all(), "a tree is malformed")
    forest = Forest(
        **shared,
        trees=trees,
        roots=roots,
        moments=unpack(
            body["moments"], np.float64, (len(trees.left), 2, layout.w2 + layout.w2 % 2)
        ),
        layout=layout,
        effect_scale=float(body["effect_scale"]),
        effect_offset=float(body["effect_offset"]),
        importance=unpack(body["importance"], np.float64, (features,)),
        overlap=unpack(body["overlap"], np.float64, (options.n_trees, options.n_trees)),
    )
    ranking = Ranking(
        **body["ranking"] | {"group": unpack(body["ranking"]["group"], np.int64, (len(rows),))}
    )
    return ForestFit(
        sample, options, rows, forest, unpack(body["fold"], np.int64, (len(rows),)), ranking
    )
