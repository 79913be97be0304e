"""Samples on which no effect can be estimated, each refused with its cause."""

import numpy as np

from rdexplore.base.arrays import Floats, cell_name
from rdexplore.base.text import counted, exact
from rdexplore.errors import RDExploreError
from rdexplore.specification.labels import UNLABELLED
from rdexplore.specification.where import spoken_after
from rdexplore.validation.sample import Sample


def refuse_unusable(sample: Sample) -> None:
    _refuse_empty_side(sample)
    _refuse_empty_cell(sample)
    _refuse_constants(sample)


def refuse_without_logarithm(outcome: Floats, name: str) -> None:
    counts = {"zero": int((outcome == 0).sum()), "negative value": int((outcome < 0).sum())}
    if found := [counted(count, noun) for noun, count in counts.items() if count]:
        raise RDExploreError(
            f"The outcome '{name}' has {' and '.join(found)}, which have no logarithm. Use it as "
            "it is, and read the effect against the untreated mean; or keep only the rows where "
            "it is above 0, which is sound only if the treatment does not change who those are."
        )


def refuse_negative_weights(weights: Floats, name: str) -> None:
    negative = np.flatnonzero(weights < 0)
    if len(negative):
        raise RDExploreError(
            f"The weights '{name}' have {counted(len(negative), 'negative value')}, the first in "
            f"row {negative[0] + 1}. Sampling weights must be zero or more."
        )


def _refuse_empty_side(sample: Sample) -> None:
    treated = int(np.count_nonzero(sample.rows.assigned))
    if 0 < treated < len(sample.rows):
        return
    design = sample.design
    low = sample.running.min()
    high = sample.running.max()
    cutoff = sample.running_text(sample.cutoff)
    span = f"{sample.running_text(low)} to {sample.running_text(high)}"
    if sample.left_out:
        span += " in the rows that are left"
    elif sample.dropped:
        span += " in the complete rows"
    if design.donut:
        raise RDExploreError(
            f"One side has no rows outside the donut of {exact(design.donut)}. Make it smaller."
        )
    if not low <= sample.cutoff <= high:
        raise RDExploreError(
            f"The cutoff {cutoff} is outside the data: '{design.running_label}' runs from "
            f"{span}. Choose a cutoff inside that range."
        )
    side = "below" if bool(treated) == design.treated_above else "above"
    raise RDExploreError(
        f"No rows are {side} the cutoff {cutoff}: '{design.running_label}' runs from "
        f"{span}. An RD needs rows on both sides; check the cutoff and the rule for who "
        "is treated."
    )


def _refuse_empty_cell(sample: Sample) -> None:
    rows = sample.rows
    after = sample.design.after
    if rows.after is None or after is None:
        return
    kept = " among the rows that are left" if sample.left_out or sample.dropped else ""
    is_after = spoken_after(after, UNLABELLED)
    if rows.after.all() or not rows.after.any():
        period, which = ("before", "every") if rows.after.all() else ("after", "no")
        raise RDExploreError(
            f"There is only one period{kept}: {is_after} in {which} row, so none comes "
            f"{period} the change. A change in the jump needs both periods."
        )
    counts = rows.cell_counts()
    if not counts.all():
        raise RDExploreError(
            f"There are no rows on {cell_name(int(counts.argmin()), rows.n_cells)}{kept}; after "
            f"means that {is_after}. A change in the jump needs rows on both sides of "
            "the cutoff in both periods."
        )


def _refuse_constants(sample: Sample) -> None:
    design = sample.design
    rows = sample.rows
    for name, values, role, remedy in (
        (design.outcome, rows.outcome, "outcome", "Choose an outcome that varies."),
        (
            design.treatment,
            rows.treatment,
            "treatment",
            "Choose the column that records who took it up.",
        ),
    ):
        if values is not None and values.min() == values.max():
            raise RDExploreError(
                f"The {role} '{name}' is constant: it never varies from {exact(values[0])}. "
                f"{remedy}"
            )
    if rows.cluster is not None and rows.cluster.max() == 0:
        raise RDExploreError(
            f"The cluster column '{design.cluster}' has only one cluster. Clustered errors need "
            "many; choose a finer grouping, or none."
        )
