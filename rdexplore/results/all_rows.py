"""What the answers from all rows share: their adjustment, and their refusals."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rdexplore.base.arrays import Bools, Observations
from rdexplore.engine.estimation.bandwidths import supported_pilot
from rdexplore.engine.estimation.effect import NoJumpInTreatment, NotEstimable
from rdexplore.engine.estimation.noise import remove_noise
from rdexplore.engine.estimation.settings import make_estimator
from rdexplore.errors import RDExploreError
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.sample import Sample


def adjusted_rows(sample: Sample, options: GroupOptions) -> Observations:
    """Cross-fitted, so that every row can also estimate. Raises NotEstimable."""
    rows = sample.rows
    if sample.adjustments:
        from rdexplore.engine.estimation import adjustment  # needs scipy.sparse, slow to import

        estimator = make_estimator(options, options.order)
        reach = adjustment.REACH * (options.bandwidth or supported_pilot(rows, estimator))
        rows = adjustment.cross_adjust(rows, sample.adjustment_columns, reach, estimator.top_order)
    return denoised(sample, rows, options) if options.denoise else rows


def denoised(
    sample: Sample, rows: Observations, options: GroupOptions, training: Bools | None = None
) -> Observations:
    """Learnt from the `training` rows, or else from all."""
    described = zip(sample.adjustments, sample.adjustment_columns, strict=True)
    columns = sample.columns + [column for each, column in described if each not in sample.features]
    learning = np.ones(len(rows), dtype=bool) if training is None else training
    return remove_noise(rows, columns, learning, options.bandwidth) if columns else rows


@contextmanager
def explained(sample: Sample, halved: bool = False) -> Iterator[None]:
    """Give the engine's refusals the names of the columns, and a remedy."""
    try:
        yield
    except NotEstimable as error:
        design, cause = sample.design, str(error)
        subject = (
            f"the running variable '{design.running}' with cutoff "
            f"{design.cutoff_column or sample.running_text(sample.cutoff)}"
        )
        remedy = "Check the cutoff; or use a wider bandwidth, a lower order, or more data."
        remedy += f" The donut leaves out all rows within {design.donut:g}." * bool(design.donut)
        if isinstance(error, NoJumpInTreatment):
            subject = f"the treatment '{design.treatment}'"
            remedy = "Check the cutoff, and that the column records who took the treatment up."
        elif design.cluster is not None:
            clusters = 0 if sample.rows.cluster is None else int(sample.rows.cluster.max()) + 1
            remedy += " Each half takes whole clusters." * halved
            remedy += f" The column '{design.cluster}' has {clusters:,} clusters."
        raise RDExploreError(
            f"Cannot estimate an effect from {subject}: {cause}. {remedy}"
        ) from error
