"""The saved form of what an honest tree and a forest share: bins, candidates and trees."""

import numpy as np

from rdexplore.engine.compiled.binning import MAX_BINS, FeatureBins
from rdexplore.engine.compiled.tree import LEAF, Tree
from rdexplore.engine.forest.bagging import Forest
from rdexplore.engine.search.candidates import TERMS, Candidate
from rdexplore.engine.search.outline import Search
from rdexplore.saving.packing import pack, unpack
from rdexplore.saving.parts import Json, require
from rdexplore.validation.sample import Sample


def pack_choice(found: Search | Forest) -> Json:
    """What trees and forests have in common."""
    return {
        "bins": [
            {"edges": pack(bins.edges), "level_bins": pack(bins.level_bins)} for bins in found.bins
        ],
        "candidates": [
            {
                "bandwidth": candidate.bandwidth,
                "order": candidate.order,
                "skipped": candidate.skipped,
                "step": candidate.step,
                "trusted": candidate.trusted,
            }
            | {"tree": pack_tree(candidate.tree), "penalties": pack(candidate.penalties)}
            | {"terms": pack(candidate.terms), "se": pack(candidate.se)}
            for candidate in found.candidates
        ],
        "chosen": found.chosen,
        "pilots": list(found.pilots.items()),
    }


def unpack_choice(body: Json, sample: Sample) -> Json:
    bins = [
        FeatureBins(unpack(entry["edges"], np.float64), unpack(entry["level_bins"], np.int64))
        for entry in body["bins"]
    ]
    require(
        len(bins) == len(sample.features)
        and all(feature_bins.count <= MAX_BINS for feature_bins in bins),
        "its bins are wrong",
    )
    candidates = []
    for entry in body["candidates"]:
        penalties = unpack(entry["penalties"], np.float64)
        terms = unpack(entry["terms"], np.float64, (len(penalties), len(TERMS)))
        tree = unpack_tree(entry["tree"], len(bins))
        se = unpack(entry["se"], np.float64, penalties.shape)
        candidates.append(
            Candidate(
                entry["bandwidth"],
                entry["order"],
                entry["skipped"],
                tree,
                penalties,
                terms,
                se,
                entry["step"],
                entry.get("trusted", True),
            )
        )
    return {
        "bins": bins,
        "candidates": candidates,
        "chosen": body["chosen"],
        "pilots": dict(body["pilots"]),
    }


def pack_tree(tree: Tree) -> Json:
    return {name: pack(column) for name, column in tree._asdict().items()}


def unpack_tree(packed: Json, features: int) -> Tree:
    """Compiled code follows these links unchecked, so they are checked here."""
    shape = (packed["left"]["shape"][0],)
    links = (
        unpack(packed[name], np.int64, shape) for name in ("left", "parent", "feature", "left_bins")
    )
    tree = Tree(*links, *(unpack(packed[name], np.float64, shape) for name in ("gain", "share")))
    splits = np.flatnonzero(tree.left != LEAF)
    left = tree.left[splits]
    feature = tree.feature[splits]
    sound = ((left > splits) & (left < shape[0] - 1) & (feature >= 0) & (feature < features)).all()
    sound &= ((tree.parent >= LEAF) & (tree.parent < np.arange(shape[0]))).all()
    require(shape[0] and sound and (np.abs(tree.gain) < 1e100).all(), "a tree is malformed")
    return tree


def unpack_untested(packed: Json, sample: Sample) -> Json:
    """Files before format 6 do not say which features could not be tested."""
    untested = tuple((int(place), str(why)) for place, why in packed.get("untested", ()))
    known = range(len(sample.features))
    require(all(place in known for place, _ in untested), "it names a feature that it lacks")
    return {"untested": untested}
