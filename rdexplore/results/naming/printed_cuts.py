"""Cut points that mean, as printed, exactly what they do to the rows."""

from dataclasses import replace

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Floats
from rdexplore.base.rounding import as_typed, shortest_decimals
from rdexplore.engine.compiled.binning import FeatureBins
from rdexplore.validation.columns import DAY_SECONDS
from rdexplore.validation.features import Feature


def printable(bins: FeatureBins, feature: Feature, column: FeatureColumn) -> FeatureBins:
    """Edges move within the gaps between the values, so no row changes its bin."""
    values = column.values
    if bins.edges is None or not len(bins.edges):
        return bins
    typed = as_typed(values)
    if typed is values and feature.kind != "date":
        return bins
    # A stored 2.4 is 2.4000001. An edge must be clear of both, whichever the reader has in mind.
    codes = bins.encode(column)
    (low, high) = np.full((2, bins.count), [[-np.inf], [np.inf]])
    np.fmax.at(low, codes, np.maximum(values, typed))
    np.fmin.at(high, codes, np.minimum(values, typed))
    low, high = np.maximum.accumulate(low[:-2]), np.minimum.accumulate(high[-2:0:-1])[::-1]
    edges = _on_the_clock(bins.edges, low, high) if feature.kind == "date" else bins.edges.copy()
    for place in np.flatnonzero(((edges < low) | (edges >= high)) & (low < high)):
        ends = np.clip([low[place], high[place]], edges[place] - 1, edges[place] + 1)
        edges[place] = shortest_decimals(ends[:1], ends[1:])[0]
    return replace(bins, edges=np.sort(edges))


def _on_the_clock(edges: Floats, low: Floats, high: Floats) -> Floats:
    """Use whole seconds where they fit, or else the time of the last row below."""
    seconds = np.round(edges * DAY_SECONDS) / DAY_SECONDS
    return np.where((low <= seconds) & (seconds < high), seconds, np.fmax(low, -1e6))
