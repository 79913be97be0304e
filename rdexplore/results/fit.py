"""What a fitted tree and a fitted forest have in common."""

import os
from abc import ABC, abstractmethod

import pandas as pd

from rdexplore.base.files import write_file
from rdexplore.engine.estimation.bandwidths import Options, estimator_for
from rdexplore.engine.search.crossval import Candidate
from rdexplore.specification.design import Design
from rdexplore.validation.sample import Sample


class Fit(ABC):
    """Attributes that docs/library.md does not list are for rdexplore's own use."""

    options: Options

    def __init__(
        self, sample: Sample, options: Options, candidate: Candidate, pilots: dict[int, float]
    ) -> None:
        self.sample, self.options, self.candidate = sample, options, candidate
        self.design: Design = sample.design
        self.dropped: dict[str, int] = dict(sample.dropped)
        self.bandwidth: float = candidate.bandwidth
        self.order: int = candidate.order
        self.pilot_bandwidth: float | None = pilots.get(self.order)
        self.estimator = estimator_for(options, self.order)

    @abstractmethod
    def overall(self) -> pd.Series:
        """The effect for everyone."""

    @abstractmethod
    def emse_curve(self) -> pd.DataFrame:
        """A row per candidate bandwidth and order."""

    def data(self) -> pd.DataFrame:
        """The rows and columns that the fit used."""
        return self.sample.to_frame()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the rows it used, as JSON that `rd.load` reopens."""
        from rdexplore.results.storage import to_json  # storage imports the subclasses

        write_file(path, to_json(self))
