"""What every kind of fit answers for itself."""

import dataclasses
import os
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Ints, Observations, inside
from rdexplore.base.files import write_file
from rdexplore.engine.estimation.effect import Estimate, Estimator
from rdexplore.results import wording
from rdexplore.results.effect_columns import HypothesisTest
from rdexplore.results.saved.document import seal
from rdexplore.results.saved.parts import Json, pack_adjusted, pack_sample
from rdexplore.specification.design import Design
from rdexplore.validation.sample import Sample


class Fit(ABC):
    """Members that docs/library.md does not list are for rdexplore's own use."""

    kind: ClassVar[str]  # in saved files, and in the name of the function: fit_<kind>
    title: ClassVar[str]
    main_table: ClassVar[str]  # the method whose table an exported script prints

    options: Any
    pilot_bandwidth: float | None = None

    def __init__(
        self,
        sample: Sample,
        options: Any,
        rows: Observations,
        estimator: Estimator,
        bandwidth: float,
    ) -> None:
        """`rows` is the sample after any adjustment."""
        self.sample, self.options, self.rows, self.estimator = sample, options, rows, estimator
        self.design: Design = sample.design
        self.dropped: dict[str, int] = dict(sample.dropped)
        self.bandwidth: float = bandwidth
        self.order: int = estimator.order

    @property
    @abstractmethod
    def warnings(self) -> list[str]: ...

    @abstractmethod
    def overall(self) -> pd.Series:
        """The effect for everyone, by this fit's own estimator."""

    @abstractmethod
    def heterogeneity_test(self) -> HypothesisTest: ...

    @abstractmethod
    def verdict(self) -> str:
        """The finding in a few sentences."""

    @abstractmethod
    def summary(self) -> str: ...

    @abstractmethod
    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        """The fitted effect averaged over these kept rows, or over about `enough` of them."""

    @abstractmethod
    def per_row(self) -> pd.DataFrame:
        """What the fit says of each row of the data, indexed by position."""

    @abstractmethod
    def packed(self) -> Json:
        """Its own part of a saved analysis."""

    @classmethod
    @abstractmethod
    def unpacked(cls, body: Json, sample: Sample) -> Self: ...

    def data(self) -> pd.DataFrame:
        """The rows and columns that the fit used."""
        return self.sample.to_frame()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with the rows it used, as JSON that `rd.load` reopens."""
        write_file(path, self.to_json())

    def to_json(self, tried: tuple[int, int] | None = None) -> str:
        """`tried` is the dashboard's count of specifications and seeds tried on the file."""
        shared = {
            "kind": self.kind,
            "options": dataclasses.asdict(self.options),
            "sample": pack_sample(self.sample),
            "adjusted": pack_adjusted(self.rows, self.sample),
            "tried": tried,
        }
        return seal(shared | self.packed())

    def findings(self) -> dict[str, Any]:
        """What `rdexplore fit --json` prints."""
        return {
            "bandwidth": self.bandwidth,
            "order": self.order,
            "verdict": self.verdict(),
            "heterogeneity_test": dataclasses.asdict(self.heterogeneity_test()),
            "dropped": self.dropped,
            "warnings": self.warnings,
        }

    def near(self, within: float | None = None) -> Ints:
        """The kept rows within that distance of the cutoff; by default, the bandwidth."""
        reach = within or self.bandwidth
        return np.flatnonzero(inside(self.rows.distance, reach, self.estimator.kernel))

    def script_call(self) -> str:
        """The expression that makes this fit from `data`, `design` and `options`."""
        return f"rd.fit_{self.kind}(data, design, options)"

    def settings(self) -> dict[str, str]:
        """The specification, as labelled lines."""
        return wording.settings(self.sample, self.estimator, self._bandwidth_text())

    def _bandwidth_text(self) -> str:
        width = f"{self.bandwidth:.4g}{' days' if self.sample.dated else ''}"
        pilot = self.pilot_bandwidth
        return width if pilot is None else f"{width} (pilot {pilot:.4g})"
