"""A fitted honest RD forest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rdexplore.base.arrays import Codes, Ints, kernel_weights
from rdexplore.base.lazy import lazy
from rdexplore.base.threads import thread_count
from rdexplore.engine.compiled.binning import FeatureBins, encode_all
from rdexplore.engine.compiled.tree import LEAF
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.records import Estimate
from rdexplore.engine.forest import sharing
from rdexplore.engine.forest.bagging import FOLDS, Forest
from rdexplore.engine.forest.prediction import Prediction, allow_for_few_rows, predict, predict_mean
from rdexplore.engine.forest.ranking import Ranking
from rdexplore.engine.search.criteria import CENTERED
from rdexplore.results.group import Group
from rdexplore.results.naming.conditions import Subject
from rdexplore.results.naming.of_columns import ByColumns
from rdexplore.results.naming.printed_cuts import printable
from rdexplore.results.numbers import HypothesisName, NewRows, Numbers
from rdexplore.results.tables.emse import emse_table
from rdexplore.results.tables.rows import EffectRow, HypothesisTest
from rdexplore.specification.options import ForestOptions


@dataclass(frozen=True, eq=False, repr=False)
class HonestForest(Numbers):
    """A fitted forest, with its held-out thirds."""

    kind = "forest"

    options: ForestOptions
    forest: Forest
    fold: Ints
    ranking: Ranking
    pooled: Group  # all rows, at the forest's bandwidth
    ranked: dict[int, Group]  # the held-out thirds that have an estimate, from 0
    for_another_outcome: bool = False  # than the trees', so that the thirds may run either way

    @property
    def pilot_bandwidth(self) -> float | None:
        return self.forest.pilots.get(self.estimator.order)

    @property
    def hypothesis(self) -> HypothesisName:
        return "highest above lowest"

    @property
    def compared_by(self) -> ByColumns:
        return list(zip(self.sample.features, self.sample.columns, strict=True))

    @property
    def pooled_row(self) -> EffectRow:
        return self.row_of(self.pooled, Subject("all rows"))

    @property
    def group_rows(self) -> list[EffectRow]:
        return [
            self.row_of(group, Subject("ranked", (index + 1,)))
            for index, group in self.ranked.items()
        ]

    def estimated(self) -> list[tuple[EffectRow, Group]]:
        thirds = zip(self.group_rows, self.ranked.values(), strict=True)
        return [(self.pooled_row, self.pooled), *thirds]

    def heterogeneity_test(self) -> HypothesisTest:
        """The t test of the highest third against the lowest; for its own outcome, one-sided."""
        if self.ranking.reason is not None:
            return HypothesisTest(reason=self.ranking.reason)
        effects = {index: group.effect for index, group in self.ranked.items()}
        lowest = effects.get(0)
        highest = effects.get(2)
        if not lowest or not highest:
            return HypothesisTest(reason="the held-out groups are too small to compare")
        gap = inference.contrast(highest, lowest)
        if gap.se == 0:
            return HypothesisTest(reason="the outcome does not vary in the held-out groups")
        if self.for_another_outcome:
            return HypothesisTest(gap.value / gap.se, 1, gap.df, inference.p_value(gap))
        tail = inference.p_value(gap) / 2
        return HypothesisTest(gap.value / gap.se, 1, gap.df, tail if gap.value > 0 else 1 - tail)

    def predict(self, new: NewRows) -> pd.DataFrame:
        codes = encode_all(self._printable_bins, new.columns, len(new.index))
        return self._table(self._predict(codes)).set_axis(new.index)

    def oob_predictions(self) -> pd.DataFrame:
        return self._table(self._out_of_bag).set_axis(self.sample.index)

    @lazy
    def _out_of_bag(self) -> Prediction:
        values = np.full((len(Prediction._fields), len(self.sample.kept)), np.nan)
        positions = np.flatnonzero(self.sample.kept)
        for fold in range(FOLDS):
            rows = np.flatnonzero(self.fold == fold)
            if len(rows):
                trees = np.arange(fold, self.options.n_trees, FOLDS)
                values[:, positions[rows]] = self._predict(self._codes_of(rows), trees)
        return Prediction(*values)

    def feature_importance(self) -> pd.DataFrame:
        trees = self.forest.trees
        count = len(self.sample.features)
        splits = np.flatnonzero(trees.left != LEAF)
        owners = self.forest.roots.searchsorted(splits, "right") - 1
        used_in = np.bincount(
            np.unique(owners * count + trees.feature[splits]) % count, minlength=count
        )
        gain = np.maximum(self.forest.importance, 0.0)
        table = {
            "feature": [feature.name for feature in self.sample.features],
            "importance": gain / (gain.sum() or 1.0),
            "oob_gain": self.forest.importance,
            "share_of_trees": used_in / self.options.n_trees,
        }
        return pd.DataFrame(table).sort_values(
            ["importance", "share_of_trees"], ascending=False, ignore_index=True
        )

    def emse_curve(self) -> pd.DataFrame:
        table = emse_table(self.forest.candidates, self.forest.chosen, CENTERED.terms)
        return table.drop(columns="leaves")

    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        rows = rows[:: -(-len(rows) // enough)]
        weights = np.ones(len(rows)) if self.rows.weight is None else self.rows.weight[rows]
        return predict_mean(self.forest, self._codes_of(rows), weights, self.pooled.reported.df)

    def _predict(self, codes: Codes, trees: Ints | None = None) -> Prediction:
        return predict(self.forest, codes, thread_count(self.options.n_jobs), trees, self._sharing)

    @lazy
    def _printable_bins(self) -> list[FeatureBins]:
        return list(map(printable, self.forest.bins, self.sample.features, self.sample.columns))

    @lazy
    def _sharing(self) -> sharing.Sharing | None:
        if self.options.variance != "averaged":
            return None
        near = self.near()
        near = near[:: len(near) // sharing.ROWS + 1]
        weights = kernel_weights(self.rows.take(near), self.bandwidth, self.estimator.kernel)
        return sharing.Sharing(self.forest, self._codes_of(near), weights)

    def _codes_of(self, rows: Ints) -> Codes:
        return encode_all(
            self.forest.bins, [column.take(rows) for column in self.sample.columns], len(rows)
        )

    def _table(self, found: Prediction) -> pd.DataFrame:
        se, df = allow_for_few_rows(found.se, found.share, self.pooled.reported.df)
        # The t quantile is slow, and many rows share their degrees of freedom.
        distinct, members = np.unique(df, return_inverse=True)
        margin = stdtrit(distinct, 0.5 + self.options.confidence / 2)[members] * se
        table = pd.DataFrame({"estimate": found.estimate, "se": se})
        table["ci_low"] = found.estimate - margin
        table["ci_high"] = found.estimate + margin
        if self.design.transform:
            table["percent"] = 100 * np.expm1(np.minimum(found.estimate, 700))
        if self.design.fuzzy:
            table["first_stage_f"] = found.first_stage_f
            table["weak_first_stage"] = found.first_stage_f < inference.WEAK_FIRST_STAGE
        return table
