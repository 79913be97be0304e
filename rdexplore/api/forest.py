"""The honest forest."""

import pandas as pd

from rdexplore.api.calls import checked_options, warn
from rdexplore.api.fit import Fit
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.findings.of_fits import named_test
from rdexplore.kinds.forest.fitting import forest_from_sample, held_out_groups_for_outcome
from rdexplore.kinds.forest.kind import ForestKind
from rdexplore.kinds.forest.numbers import HonestForest
from rdexplore.kinds.forest.tables import forest_columns, ranked_table
from rdexplore.results.tables.rows import bases_of
from rdexplore.specification.choices import Transform
from rdexplore.specification.design import Design
from rdexplore.specification.options import ForestOptions
from rdexplore.validation.intake import make_sample


class ForestFit(Fit[HonestForest]):
    """The result of `fit_forest`. Read `confirmed` before any prediction or importance.

    It has the attributes of a `TreeFit`.
    """

    kind = ForestKind()
    options: ForestOptions

    def __repr__(self) -> str:
        return (
            f"<ForestFit of '{self.design.outcome}': {self.options.n_trees} trees, bandwidth "
            f"{self.bandwidth:.4g}>"
        )

    @property
    def confirmed(self) -> bool:
        """Whether held-out rows bear the differences out; if not, importance ranks noise."""
        return named_test(self.numbers).rejects

    def pooled_effect(self) -> pd.Series:
        return pd.Series(forest_columns(self.numbers.pooled_row))

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """The effect for each row's features. For the fitted rows, prefer `oob_predictions`."""
        return self.numbers.predict(self._new_rows(new, range(len(self.design.features))))

    def oob_predictions(self) -> pd.DataFrame:
        """Predict each row from the trees that never saw its cluster, indexed like the data."""
        return self.numbers.oob_predictions()

    def per_row(self) -> pd.DataFrame:
        return self.oob_predictions().reset_index(drop=True)

    def feature_importance(self) -> pd.DataFrame:
        """Each feature's `importance`: its share of the differences that splits show out of bag.

        `oob_gain` is that before it is made a share; `share_of_trees` says how many use it.
        """
        return self.numbers.feature_importance()

    def emse_curve(self) -> pd.DataFrame:
        """A row per candidate bandwidth and order, scored out of bag."""
        return self.numbers.emse_curve()

    def ranked_groups(self) -> pd.DataFrame:
        """An ordinary RD estimate in each group of held-out rows, ranked by predicted effect."""
        rows = self.numbers.group_rows
        return self._cautioned(ranked_table(rows, self.numbers.pooled_row), bases_of(rows))

    def _numbers_for(
        self, data: pd.DataFrame, outcome: str, transform: Transform | None
    ) -> HonestForest:
        return held_out_groups_for_outcome(self.numbers, data, outcome)


def fit_forest(
    data: pd.DataFrame,
    design: Design,
    options: ForestOptions | None = None,
    progress: ProgressCallback | None = None,
) -> ForestFit:
    """Grow Reguly's honest RD forest, for effects that change gradually or with many features.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.
    options : ForestOptions, optional
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    ForestFit

    Examples
    --------
    >>> data, design = rd.load_sample("schools")
    >>> forest = rd.fit_forest(data, design, rd.ForestOptions(n_trees=100))
    >>> forest.confirmed
    True
    >>> forest.feature_importance()["feature"].iloc[0]
    'area'
    """
    sample = make_sample(data, design)
    options = checked_options(options, ForestOptions)
    fit = ForestFit(forest_from_sample(sample, options, Progress(progress)))
    warn(fit.warnings)
    return fit
