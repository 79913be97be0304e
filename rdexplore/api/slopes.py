"""Slopes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rdexplore.api.calls import checked_options, warn
from rdexplore.api.named import NamedFit
from rdexplore.base.arguments import instance_of
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import counted
from rdexplore.errors import RDExploreError
from rdexplore.fitting.all_rows import AllRows
from rdexplore.fitting.common_estimator import CommonEstimator
from rdexplore.fitting.other_outcomes import common_for_outcome
from rdexplore.kinds.slopes.fitting import refuse_unsuitable, slopes_of
from rdexplore.kinds.slopes.kind import SlopeKind, term_table
from rdexplore.kinds.slopes.numbers import Slopes
from rdexplore.results.naming.of_columns import ByColumns, by_columns
from rdexplore.specification.by import Term, checked_terms
from rdexplore.specification.choices import Transform
from rdexplore.specification.design import Design
from rdexplore.specification.options import GroupOptions
from rdexplore.validation.intake import make_sample
from rdexplore.validation.sample import Sample


class SlopeFit(NamedFit[Slopes]):
    """The result of `fit_slopes`."""

    kind = SlopeKind()

    def __repr__(self) -> str:
        return f"<SlopeFit of '{self.design.outcome}': {counted(len(self.terms), 'term')}>"

    @property
    def terms(self) -> tuple[Term, ...]:
        """Each term, as the columns whose product it is."""
        return self.numbers.regressors.terms

    def tidy(self) -> pd.DataFrame:
        """A row per term, after the constant, which is the effect where every term is zero.

        It has `term`, `estimate`, `se`, `ci_low`, `ci_high`, `p_value`, `df` and
        `conventional_estimate`; in a fuzzy design also `first_stage_f`, given the other terms.
        """
        table = term_table(self.findings.own, self.design.fuzzy)
        return self._cautioned(table, [self.numbers.basis] * len(table))

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each row's effect: `estimate`, `se`, `ci_low` and `ci_high`. NaN if it lacks a term.

        So is a row of a category that the fit had none of near the cutoff.
        """
        instance_of("The rows to predict", new, pd.DataFrame, "a pandas DataFrame")
        fit = self.numbers
        beyond = []
        columns = [(feature, feature.encode(new)) for feature, _ in fit.by_columns]
        for (feature, column), (_, fitted) in zip(columns, fit.by_columns, strict=True):
            if (
                feature.kind != "category"
                and (
                    (column.values < np.nanmin(fitted.values))
                    | (column.values > np.nanmax(fitted.values))
                ).any()
            ):
                beyond.append(f"Some values of '{feature.name}' lie beyond the fitted range.")
        warn(beyond)
        values = fit.regressors.values(fit.regressors.numbers(columns))
        return fit.predictions(values).set_axis(new.index)

    def _numbers_for(self, data: pd.DataFrame, outcome: str, transform: Transform | None) -> Slopes:
        common = common_for_outcome(self.numbers, data, outcome, transform)
        terms = checked_terms(self.terms, common.sample.design)
        other = slopes_of(common, terms, _columns(data, common.sample, terms))
        return replace(other, exploratory=self.exploratory)

    def per_row(self) -> pd.DataFrame:
        """It has the terms as `rd_w_1` and so on, and each row's fitted effect."""
        fit = self.numbers
        kept = np.flatnonzero(self.numbers.sample.kept)
        terms = {f"rd_w_{place}": values for place, values in enumerate(fit.values, 1)}
        own = fit.predictions(fit.values).assign(**terms).set_axis(kept)
        return fit.binned[0].table_of(fit.rows).drop(columns="leaf").join(own)


def _columns(data: pd.DataFrame, sample: Sample, terms: tuple[Term, ...]) -> ByColumns:
    return by_columns(data, sample, dict.fromkeys(name for term in terms for name in term))


def fit_slopes(
    data: pd.DataFrame,
    design: Design,
    terms: Any,
    options: GroupOptions | None = None,
    progress: ProgressCallback | None = None,
) -> SlopeFit:
    """The effect as a linear function of some columns, each holding the others fixed.

    Where the effect is not linear, this is its best linear summary; `rd.figures.slope_plot` shows
    whether a line fits. In a sharp design at a given bandwidth, with no covariates and no clusters,
    it equals rdhte's.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    terms : list
        Columns of numbers, of yes and no, or of categories, whose first level near the cutoff is
        the base. A tuple of columns is their product. Rows that lack one are left out.
    options : GroupOptions, optional
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    SlopeFit
        `heterogeneity_test()` is the joint test that every slope is zero.

    Examples
    --------
    >>> data, design = rd.load_sample("senate")
    >>> rd.fit_slopes(data, design, ["year"]).tidy()[["term", "estimate", "se"]].round(2)
             term  estimate      se
    0  (constant)   -285.46  151.80
    1        year      0.15    0.08
    """
    sample = make_sample(data, design)
    options = checked_options(options, GroupOptions)
    if options.group_bandwidths:
        raise RDExploreError("Slopes have no groups, so they cannot have a bandwidth per group.")
    terms = checked_terms(terms, design)
    report = Progress(progress)
    columns = _columns(data, sample, terms)
    all_rows = AllRows.of(sample, options)
    refuse_unsuitable(columns)
    report(0.0, "Choosing the bandwidth")
    common = CommonEstimator.of(all_rows, options)
    fit = SlopeFit(slopes_of(common, terms, columns, report.part(0.5, 1.0)), all_rows)
    warn(fit.warnings)
    return fit
