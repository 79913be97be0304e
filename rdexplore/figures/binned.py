"""The parts of any RD plot: binned means on the user's own axis, the cutoff and the donut."""

from typing import Any

import numpy as np

from rdexplore.base.arrays import Floats, Observations
from rdexplore.errors import RDExploreError
from rdexplore.figures import style
from rdexplore.figures.style import Spec
from rdexplore.validation.sample import Sample
from rdexplore.wording.names import side_names

SYMBOLS = ("circle", "diamond")


def running_values(sample: Sample, distance: Any, side: int) -> list[Any]:
    """Distances on one side as positions on the user's own axis."""
    values = sample.cutoff + np.asarray(distance) * (
        1 if bool(side) == sample.design.treated_above else -1
    )
    return on_axis(sample, values)


def on_axis(sample: Sample, values: Any) -> list[Any]:
    return [sample.running_text(value) if sample.dated else float(value) for value in values]


def binned_means(rows: Observations, values: Floats, bins: int) -> tuple[Floats, Floats, Floats]:
    """Mean distance, mean value and a 95% margin, in equal-width bins or by distinct distance."""
    distinct = np.unique(rows.distance[:5000])
    if len(distinct) <= 2 * bins and np.isin(rows.distance, distinct).all():
        codes = distinct.searchsorted(rows.distance)
    else:
        shifted = rows.distance - rows.distance.min()
        codes = np.minimum(shifted / shifted.max() * bins, bins - 1).astype(np.int64)
    codes = np.cumsum(np.bincount(codes) > 0)[codes] - 1
    weight = np.ones(len(rows)) if rows.weight is None else rows.weight
    total = np.bincount(codes, weight)
    count = np.bincount(codes)
    means = np.bincount(codes, weight * values) / total
    squares = np.bincount(codes, (weight * (values - means[codes])) ** 2)
    margin = 1.96 * np.sqrt(squares * count / np.maximum(count - 1, 1)) / total
    return (
        np.bincount(codes, weight * rows.distance) / total,
        means,
        np.where(count > 2, margin, np.nan),
    )


def dots(
    sample: Sample,
    rows: Observations,
    treatment: bool,
    side: int,
    bins: int,
    name: str = "",
    **settings: Any,
) -> list[Spec]:
    if not len(rows):
        return []
    values = rows.treatment if treatment and rows.treatment is not None else rows.outcome
    distance, means, margin = binned_means(rows, values, bins)
    bars = style.whiskers(means, means - margin, means + margin, 1) | {"color": style.SIDES[side]}
    marker = {"symbol": SYMBOLS[side], "size": 7}
    x = running_values(sample, distance, side)
    return [
        style.points(
            x,
            means,
            style.SIDES[side],
            name,
            error_y=bars,
            marker=marker,
            hoverinfo="x+y",
            **settings,
        )
    ]


def cutoff_line(sample: Sample, name: str = "", panel: str = "") -> Spec:
    return style.stripe("x", on_axis(sample, [sample.cutoff])[0], name=name, panel=panel)


def donut_band(sample: Sample, name: str = "", panel: str = "") -> list[Spec]:
    if not sample.design.donut:
        return []
    ends = on_axis(sample, sample.cutoff + np.array([-1, 1]) * sample.design.donut)
    return [
        style.stripe("x", ends[0], ends[1], name, panel)
        | {"fillcolor": style.GREY, "opacity": 0.35}
    ]


def legend_names(sample: Sample) -> list[str]:
    """Before the programme nobody is treated, so then the names are only those of the sides."""
    names = side_names(sample.design.fuzzy)
    return [name if sample.design.after is None else f"{name} side" for name in names]


def response_name(sample: Sample, treatment: bool) -> str:
    design = sample.design
    if treatment and design.treatment is None:
        raise RDExploreError("A sharp design has no first stage to plot.")
    return sample.labels.of(str(design.treatment)) if treatment else sample.outcome_title
