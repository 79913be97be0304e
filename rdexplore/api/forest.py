"""The honest forest."""

import pandas as pd

from rdexplore.api.calls import checked_options, warn
from rdexplore.api.fit import Fit
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.findings.of_fits import named_test
from rdexplore.fitting.forest import forest_from_sample
from rdexplore.fitting.other_outcomes import held_out_groups_for_outcome
from rdexplore.results.kinds.forest import HonestForest
from rdexplore.results.tables.effects import forest_columns, ranked_table
from rdexplore.specification.design import Design
from rdexplore.specification.options import ForestOptions
from rdexplore.validation.intake import make_sample


class ForestFit(Fit[HonestForest]):
    """The result of `fit_forest`."""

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
        """Indexed like the data: each row's effect from the trees that never saw its cluster."""
        return self.numbers.oob_predictions()

    def per_row(self) -> pd.DataFrame:
        return self.oob_predictions().reset_index(drop=True)

    def feature_importance(self) -> pd.DataFrame:
        """Each feature's share of the heterogeneity that its splits show out of bag."""
        return self.numbers.feature_importance()

    def emse_curve(self) -> pd.DataFrame:
        """A row per candidate bandwidth and order, scored out of bag."""
        return self.numbers.emse_curve()

    def ranked_groups(self) -> pd.DataFrame:
        """An ordinary RD estimate in each group of held-out rows, ranked by predicted effect."""
        return ranked_table(self.numbers.group_rows, self.numbers.pooled_row)

    def _numbers_for(self, data: pd.DataFrame, outcome: str, transform: str | None) -> HonestForest:
        return held_out_groups_for_outcome(self.numbers, data, outcome)


def fit_forest(
    data: pd.DataFrame,
    design: Design,
    options: ForestOptions | None = None,
    progress: ProgressCallback | None = None,
) -> ForestFit:
    """Grow an honest RD forest. `progress` is as in `fit_tree`."""
    sample, options = make_sample(data, design), checked_options(options, ForestOptions)
    fit = ForestFit(forest_from_sample(sample, options, Progress(progress)))
    warn(fit.warnings)
    return fit
