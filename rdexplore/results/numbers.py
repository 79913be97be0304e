"""What every kind of fit holds."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, FeatureColumn, Ints, Observations, inside
from rdexplore.engine.estimation.records import Estimate, Estimator
from rdexplore.results.group import Group
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.overall import Overall
from rdexplore.results.tables.rows import EffectRow, HypothesisTest, TakeUp
from rdexplore.specification.choices import Transform
from rdexplore.specification.design import Design
from rdexplore.specification.labels import Labels
from rdexplore.validation.features import Feature
from rdexplore.validation.sample import Sample

HypothesisName = Literal[
    "equal effects",
    "highest above lowest",
    "strongest split",
    "clearest pair",
    "clearest feature",
    "no slope",
]


@dataclass(frozen=True)
class Halves:
    """The sample after any adjustment, and which rows did what. Without a split, both are all."""

    rows: Observations
    training: Bools
    estimation: Bools

    @classmethod
    def unsplit(cls, rows: Observations) -> "Halves":
        everyone = np.ones(len(rows), dtype=bool)
        return cls(rows, everyone, everyone)

    def take(self, chosen: Ints) -> "Halves":
        return Halves(self.rows.take(chosen), self.training[chosen], self.estimation[chosen])


@dataclass(frozen=True, eq=False)
class GrownFor:
    """The outcome that a tree was grown for, when it is estimated for another."""

    outcome: str
    transform: Transform | None
    bandwidth: float | None = None  # chosen anew, for the present outcome
    pilot: float | None = None
    halves: Ints | None = None  # of all the data's rows so far: 1 trains, 0 estimates, -1 unused


@dataclass(frozen=True, eq=False, repr=False)
class Numbers(ABC):
    """The numbers of a fit of any kind, with the rows and the estimator behind them."""

    kind: ClassVar[str]  # in saved files, and in the name of the function: fit_<kind>

    sample: Sample
    options: Any
    rows: Observations  # the sample after any adjustment
    estimator: Estimator
    bandwidth: float
    overall: Overall | None = field(default=None, kw_only=True)  # if its pooled row is this
    saved_in_format_2: bool = field(default=False, kw_only=True)  # its overall effect may differ

    @property
    def design(self) -> Design:
        return self.sample.design

    @property
    def labels(self) -> Labels:
        return self.sample.labels

    @property
    def pilot_bandwidth(self) -> float | None:
        return None

    @property
    def first_outcome(self) -> GrownFor | None:
        """The outcome that its groups were found for, if that is another."""
        return None

    @property
    def who_takes_it_up(self) -> TakeUp | None:
        """This is None unless that was tested."""
        return None

    @property
    def hypothesis(self) -> HypothesisName:
        """What `heterogeneity_test` is of."""
        return "equal effects"

    @property
    def traits(self) -> dict[Feature, FeatureColumn]:
        """The columns that must have been fixed before treatment."""
        sample = self.sample
        described = sample.features + sample.adjustments
        return dict(zip(described, sample.columns + sample.adjustment_columns, strict=True))

    @property
    @abstractmethod
    def compared_by(self) -> list[tuple[Feature, FeatureColumn]]:
        """The columns that its groups or slopes are made from."""

    def groupings(self) -> Sequence[Any]:
        """Each way in which it divides the rows, as `Groups`."""
        return []

    def regressions(self) -> list[tuple[Ints, float]]:
        """The rows and the bandwidth of each estimate that the fit reports."""
        return [(self.near(), self.bandwidth)]

    @property
    @abstractmethod
    def pooled_row(self) -> EffectRow:
        """It pools all groups by this fit's rows and estimator, and is not the overall effect."""

    @property
    @abstractmethod
    def group_rows(self) -> list[EffectRow]:
        """The groups that `heterogeneity_test` compares."""

    @abstractmethod
    def estimated(self) -> list[tuple[EffectRow, Group]]:
        """The rows that the fit's answer rests on, each with the estimate behind it."""

    @abstractmethod
    def heterogeneity_test(self) -> HypothesisTest: ...

    @property
    def p_of_effects(self) -> float:
        """This is the p-value of the test that the effects in its table differ."""
        return self.heterogeneity_test().p_value

    @abstractmethod
    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        """The fitted effect averaged over these kept rows, or over about `enough` of them."""

    def row_of(self, group: Group, subject: Subject) -> EffectRow:
        return group.row(subject, self.sample, self.options.confidence, self.estimator)

    def near(self, within: float | None = None) -> Ints:
        """The kept rows within that distance of the cutoff; by default, the bandwidth."""
        reach = within or self.bandwidth
        return np.flatnonzero(inside(self.rows.distance, reach, self.estimator.kernel))


@dataclass(frozen=True, eq=False, repr=False)
class NewRows:
    """Rows to predict, in the features that the fit needs."""

    features: Sequence[int]
    columns: list[FeatureColumn]
    index: pd.Index

    @classmethod
    def of(cls, new: pd.DataFrame, sample: Sample, features: Sequence[int]) -> "NewRows":
        return cls(features, [sample.features[place].encode(new) for place in features], new.index)
