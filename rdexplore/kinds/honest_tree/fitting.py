"""The honest tree: split the sample, search one half, and estimate on the other."""

from dataclasses import replace

import numpy as np

from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.threads import serial_blas
from rdexplore.engine.bandwidth.plans import own_bandwidth
from rdexplore.engine.sampling.draws import draw_training_half
from rdexplore.engine.search.outline import Search, search_tree, tree_settings
from rdexplore.errors import RDExploreError
from rdexplore.fitting.adjusting import prepare_halves, rows_to_halve, searchable
from rdexplore.fitting.estimates import estimate_groups
from rdexplore.fitting.raised_errors import safeguarded
from rdexplore.fitting.refusals import naming_the_columns, refuse_unsuitable_errors
from rdexplore.kinds.honest_tree.numbers import HonestTree
from rdexplore.results.naming.of_tree import name_nodes
from rdexplore.results.numbers import GrownFor, Halves
from rdexplore.specification.options import TreeOptions
from rdexplore.validation.sample import Sample


@serial_blas()
def tree_from_sample(
    sample: Sample, options: TreeOptions, progress: Progress = SILENT
) -> HonestTree:
    refuse_unsuitable_errors(sample.design, options)
    training = estimation = np.ones(len(sample.rows), dtype=bool)
    if sample.features:  # with nothing to split on, there is no reason to hold rows back
        training = draw_training_half(rows_to_halve(sample), options.training_share, options.seed)
        estimation = ~training
    with naming_the_columns(sample, halved=True):
        rows, plain = prepare_halves(sample, (training, estimation), tree_settings(options))
        search = search_tree(
            plain, sample.columns, (training, estimation), options, progress.part(0.02, 0.92)
        )
        halves = Halves(rows, training, estimation)
        view = search.chosen, search.candidates[search.chosen].step
        tree = estimate_tree(sample, options, halves, search, view, None, progress.part(0.92, 1.0))
        if tree.groups[0].failure is not None:
            raise tree.groups[0].failure
    progress(1.0, "Done")
    return tree


def estimate_tree(
    sample: Sample,
    options: TreeOptions,
    halves: Halves,
    search: Search,
    view: tuple[int, int],
    grown_for: GrownFor | None,
    progress: Progress = SILENT,
) -> HonestTree:
    """The search's tree at `view`, a candidate and a pruning step."""
    candidate = search.candidates[view[0]]
    settings = tree_settings(options)
    named = name_nodes(candidate.pruned(view[1]), search.bins, sample)
    estimator = settings.estimator(candidate.order)

    def leaf_bandwidth(own: Halves) -> float:
        plain = searchable(own.rows, own.training)
        return own_bandwidth(plain, own.training, own.estimation, settings, estimator)

    common = (grown_for and grown_for.bandwidth) or candidate.bandwidth
    width = leaf_bandwidth if options.leaf_bandwidths else common
    tree = HonestTree(
        sample=sample,
        options=options,
        rows=halves.rows,
        estimator=estimator,
        bandwidth=common,
        halves=halves,
        grouping=named.grouping,
        groups=estimate_groups(sample, named.grouping, halves, width, estimator, progress),
        search=search,
        view=view,
        named=named,
        grown_for=grown_for,
    )
    return safeguarded(tree)


def other_tree(tree: HonestTree, bandwidth: float, leaves: int | None, order: int) -> HonestTree:
    """Take the largest pruned tree with at most `leaves`, at the nearest usable bandwidth."""
    candidates = tree.search.candidates
    usable = [
        i
        for i, candidate in enumerate(candidates)
        if not candidate.skipped and candidate.order == order
    ]
    if not usable:
        raise RDExploreError(f"This fit tried no usable bandwidth at polynomial order {order}.")
    index = min(usable, key=lambda place: abs(candidates[place].bandwidth - bandwidth))
    step = candidates[index].step
    if leaves is not None:
        step = int(np.flatnonzero(candidates[index].leaf_counts() <= leaves)[-1])
    return estimate_tree(
        tree.sample, tree.options, tree.halves, tree.search, (index, step), tree.grown_for
    )


def stage_trees(sample: Sample, options: TreeOptions, progress: Progress) -> list[HonestTree]:
    """Grow two sharp trees on the same halves: one of take-up, and one of the outcome."""
    design = sample.design
    rows = sample.rows
    if design.treatment is None or rows.treatment is None:
        raise RDExploreError("Separate stage trees need a fuzzy design. Choose a treatment column.")
    stages = ((design.treatment, rows.treatment), (design.outcome, rows.outcome))
    trees = []
    for position, (name, outcome) in enumerate(stages):
        sharp = replace(
            design, outcome=name, treatment=None, transform=design.transform if position else None
        )
        own = replace(rows, outcome=outcome, treatment=None)
        stage = replace(sample, design=sharp, rows=own, hole=None)
        part = progress.part(position / 2, (position + 1) / 2)
        trees.append(tree_from_sample(stage, options, part))
    return trees
