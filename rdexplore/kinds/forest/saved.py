"""The saved form of a forest's trees."""

import numpy as np

from rdexplore.engine.compiled.moments import make_layout
from rdexplore.engine.forest.bagging import Forest
from rdexplore.saving.packing import pack, unpack
from rdexplore.saving.parts import Json, require
from rdexplore.saving.searches import (
    pack_choice,
    pack_tree,
    unpack_choice,
    unpack_tree,
    unpack_untested,
)
from rdexplore.validation.sample import Sample


def pack_forest(forest: Forest) -> Json:
    arrays = ("roots", "moments", "importance", "overlap")
    return pack_choice(forest) | {
        "trees": pack_tree(forest.trees),
        **{name: pack(getattr(forest, name)) for name in arrays},
        "effect_scale": forest.effect_scale,
        "effect_offset": forest.effect_offset,
        "error_factor": forest.error_factor,
        "untested": forest.untested,
    }


def unpack_forest(body: Json, sample: Sample, n_trees: int) -> Forest:
    shared = unpack_choice(body, sample)
    features = len(sample.features)
    order = shared["candidates"][shared["chosen"]].order
    layout = make_layout(order + 1, order + 2, sample.design.fuzzy, sandwich=False)
    trees = unpack_tree(body["trees"], features)
    roots = unpack(body["roots"], np.int64, (n_trees,))
    require(((roots >= 0) & (roots < len(trees.left))).all(), "a tree is malformed")
    shape = (len(trees.left), 2, layout.w2 + layout.w2 % 2)
    return Forest(
        **shared,
        **unpack_untested(body, sample),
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
