"""The effect as a linear function of some columns and their products."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from rdexplore.base.arrays import Bools, Floats, Ints, Observations
from rdexplore.base.lazy import lazy
from rdexplore.engine.estimation.inference import critical_value
from rdexplore.engine.estimation.records import Estimate, Estimator, NotEstimable, Shocks
from rdexplore.engine.estimation.slopes import LinearEffect, estimate_slopes
from rdexplore.kinds.crossed_groups.numbers import CrossedGroups
from rdexplore.kinds.slopes.regressors import Regressor, Regressors, regressor_name
from rdexplore.results.estimates import Claim, Variant
from rdexplore.results.group import Group
from rdexplore.results.named import Named
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Indicator, column_of
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.results.naming.topic import Topic
from rdexplore.results.numbers import Halves, HypothesisName
from rdexplore.results.tables.rows import UNTESTED, EffectRow, HypothesisTest, Reported
from rdexplore.specification.options import GroupOptions

CONSTANT = "(constant)"


def shocks_by_term(terms: Sequence[Regressor], binned: Sequence[CrossedGroups]) -> list[Shocks]:
    """The constant's come first. A slope is a difference, so it allows for its columns' shocks."""
    by_column = {
        part.by_columns[0][0].name: max((group.shocks for group in part.groups), key=astuple)
        for part in binned
    }
    clearest = max(by_column.values(), key=astuple)
    least = clearest if clearest.own > 1 else Shocks()
    slopes = ([least, *(by_column[column_of(factor)] for factor in term)] for term in terms)
    return [least, *(max(own, key=lambda shocks: shocks.compared) for own in slopes)]


def added_noise(binned: Sequence[CrossedGroups]) -> Floats | None:
    """A row gets the most that any of its groups has for few events."""
    added = []
    for part in binned:
        nothing = (0.0,) * part.rows.n_cells
        by_node_and_cell = np.array([group.added_noise or nothing for group in part.groups])
        if by_node_and_cell.any():
            added.append(by_node_and_cell[part.row_leaves, part.rows.cell])
    return np.asarray(np.max(added, axis=0)) if added else None


def safeguarded_slopes(
    rows: Observations,
    values: Floats,
    kept: Bools,
    terms: Sequence[Regressor],
    binned: Sequence[CrossedGroups],
    bandwidth: float,
    estimator: Estimator,
) -> LinearEffect:
    """Fit the `kept` rows, and raise errors as the binned groups' were. Raises NotEstimable."""
    noise = added_noise(binned)
    own_noise = None if noise is None else noise[kept]
    effect = estimate_slopes(rows.take(kept), values[:, kept], bandwidth, estimator, own_noise)
    return effect.with_shocks(shocks_by_term(terms, binned))


@dataclass(frozen=True, eq=False, repr=False)
class Slopes(Named):
    """The fitted coefficients of the effect. Its only node is all rows."""

    kind = "slopes"

    options: GroupOptions
    halves: Halves
    groups: list[Group]
    by_columns: ByColumns
    regressors: Regressors
    effect: LinearEffect
    binned: list[CrossedGroups]  # per column, for a reader to see whether a line fits
    selected: bool
    exploratory: bool = False

    @property
    def hypothesis(self) -> HypothesisName:
        return "no slope"

    @property
    def leaf_nodes(self) -> list[int]:
        return [0]

    @lazy
    def node_rows(self) -> list[EffectRow]:
        return [self.row_of(self.groups[0], self.whole())]

    def rows_in(self, node: int) -> Bools:
        self.checked_node(node)
        return np.ones(len(self.rows), dtype=bool)

    @lazy
    def terms(self) -> list[Regressor]:
        return self.regressors.products

    @lazy
    def columns(self) -> dict[Indicator, Floats]:
        return self.regressors.numbers(self.by_columns)

    @property
    def column_names(self) -> list[str]:
        return [feature.name for feature, _ in self.by_columns]

    @lazy
    def values(self) -> Floats:
        """These are the terms' values in every kept row."""
        return self.regressors.values(self.columns)

    @lazy
    def complete(self) -> Bools:
        """The kept rows that have every term."""
        return np.asarray(~np.isnan(self.values).any(axis=0))

    @property
    def coefficients(self) -> dict[str, Reported]:
        names = [CONSTANT, *map(regressor_name, self.terms)]
        confidence = self.options.confidence
        found = (Reported.of(coefficient, confidence) for coefficient in self.effect.coefficients())
        return dict(zip(names, found, strict=True))

    def heterogeneity_test(self) -> HypothesisTest:
        """The joint test that every slope is zero."""
        try:
            return HypothesisTest(*self.effect.no_slope_test())
        except NotEstimable as error:
            return HypothesisTest(reason=str(error))

    def at(self, values: Floats) -> Estimate:
        """The effect where the terms have these values."""
        return self.effect.combination(np.append(1.0, values))

    def predictions(self, values: Floats) -> pd.DataFrame:
        """Do as `at` does, for each column of `values`."""
        effect = self.effect
        terms = np.vstack([np.ones(values.shape[1]), values])
        estimate = effect.values @ terms
        se = np.sqrt(np.maximum(np.sum(terms * (effect.covariance @ terms), axis=0), 0))
        critical = np.array([critical_value(df, self.options.confidence) for df in effect.df])
        margin = se * np.max(critical[:, None] * (terms != 0), axis=0)
        return pd.DataFrame(
            {
                "estimate": estimate,
                "se": se,
                "ci_low": estimate - margin,
                "ci_high": estimate + margin,
            }
        )

    def mean_terms(self, rows: Ints, held: Mapping[Indicator, float] | None = None) -> Floats:
        """Average these rows, with any columns `held` fixed. It is NaN if none is complete."""
        rows = rows[self.complete[rows]]
        if not len(rows):
            return np.full(len(self.terms), np.nan)
        columns = {name: values[rows] for name, values in self.columns.items()}
        columns |= {name: np.full(len(rows), value) for name, value in (held or {}).items()}
        weights = None if self.rows.weight is None else self.rows.weight[rows]
        return np.asarray(np.average(self.regressors.values(columns), axis=1, weights=weights))

    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        return self.at(self.mean_terms(rows))

    def groupings(self) -> Sequence[CrossedGroups]:
        return self.binned

    @property
    def basis(self) -> Basis:
        """Each coefficient holds the other terms fixed, so a fault in one reaches them all."""
        return Basis((self.whole(),), (*self.column_names, *map(regressor_name, self.terms)))

    def claims(self) -> list[Claim]:
        slopes = zip(self.terms, list(self.coefficients.values())[1:], strict=True)
        return [Claim(Topic(term=term), (), found, self.basis) for term, found in slopes]

    def claims_under(self, variant: Variant) -> list[Reported]:
        kept = variant.keeps() & self.complete
        estimator = variant.changed(self.estimator)
        width = variant.scale * self.bandwidth
        try:
            effect = safeguarded_slopes(
                variant.rows, self.values, kept, self.terms, self.binned, width, estimator
            )
        except NotEstimable:
            return [UNTESTED] * len(self.terms)
        return [claim.reported for claim in replace(self, effect=effect).claims()]
