"""The user's terms as numbers. A category gives a term for each level but its first."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rdexplore.base.arrays import Floats
from rdexplore.base.rounding import as_typed
from rdexplore.results.naming.conditions import Condition, Indicator, indicator_text
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.specification.by import Term

Regressor = tuple[Indicator, ...]  # a product


@dataclass(frozen=True)
class Regressors:
    """What the terms stand for."""

    terms: tuple[Term, ...]
    levels: Mapping[str, tuple[Condition, ...]]  # of each category; the first is its base

    @property
    def products(self) -> list[Regressor]:
        factors = ([self.factors_of(name) for name in term] for term in self.terms)
        return [product for own in factors for product in itertools.product(*own)]

    def factors_of(self, name: str) -> Sequence[Indicator]:
        return self.levels[name][1:] if name in self.levels else (name,)

    def numbers(self, columns: ByColumns) -> dict[Indicator, Floats]:
        """A row of a category that has no term is NaN, since it is not of the base either."""
        found: dict[Indicator, Floats] = {}
        for feature, column in columns:
            values = as_typed(column.values.astype(float))
            if feature.name not in self.levels:
                found[feature.name] = values
                continue
            levels = self.levels[feature.name]
            codes = [feature.levels.index(level.values[0]) for level in levels]
            known = np.isin(values, codes)
            for level, code in zip(levels[1:], codes[1:], strict=True):
                found[level] = np.where(known, values == code, np.nan)
        return found

    def values(self, numbers: Mapping[Indicator, Floats]) -> Floats:
        """Return an array (regressors, rows)."""
        return np.array(
            [np.prod([numbers[factor] for factor in product], axis=0) for product in self.products]
        )


def regressor_name(product: Regressor) -> str:
    return " × ".join(map(indicator_text, product))
