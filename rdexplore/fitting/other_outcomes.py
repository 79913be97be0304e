"""A fit's rows and estimator for another outcome."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdexplore.errors import RDExploreError
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.results.named import Named
from rdexplore.specification.choices import Transform
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample


def common_for_outcome(
    fit: Named, data: pd.DataFrame, outcome: str, transform: Transform | None
) -> CommonEstimator:
    sample = sample_for_outcome(fit.sample, data, outcome, transform)
    return CommonEstimator.of(AllRows.of(sample, fit.options), fit.options)


def sample_for_outcome(
    first: Sample, data: pd.DataFrame, outcome: str, transform: Transform | None
) -> Sample:
    """Rows that lack the first outcome come back in, since that may be what the second measures."""
    sample = make_sample(data, replace(first.design, outcome=outcome, transform=transform))
    same = len(sample.kept) == len(first.kept) and sample.features == first.features
    if not same or not np.array_equal(
        sample.running[first.kept[sample.kept]], first.running[sample.kept[first.kept]]
    ):
        raise RDExploreError(
            "These are not the rows that the fit was made from. Give the same data, in its order."
        )
    return replace(sample, earlier_outcomes=(*first.earlier_outcomes, first.design.outcome))
