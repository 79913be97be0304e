"""A fitted honest RD forest."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rdexplore.base.arrays import Bools, Codes, Ints, Observations, kernel_weights
from rdexplore.base.threads import thread_count
from rdexplore.engine.compiled.binning import FeatureBins, encode_all
from rdexplore.engine.compiled.tree import LEAF
from rdexplore.engine.estimation import inference
from rdexplore.engine.estimation.effect import Effect, Estimate, NotEstimable, estimate_effect
from rdexplore.engine.forest import sharing
from rdexplore.engine.forest.bagging import FOLDS, Forest, forest_settings
from rdexplore.engine.forest.prediction import Prediction, allow_for_few_rows, predict, predict_mean
from rdexplore.engine.forest.ranking import Ranking
from rdexplore.engine.search.criteria import CENTERED
from rdexplore.results import effect_columns, verdicts, wording
from rdexplore.results.all_rows import adjusted_rows, explained
from rdexplore.results.effect_columns import HypothesisTest, context_columns, unadjusted
from rdexplore.results.emse_tables import emse_table
from rdexplore.results.fit import Fit
from rdexplore.results.other_outcomes import other_sample
from rdexplore.results.printed_cuts import printable
from rdexplore.results.saved.packing import pack, unpack
from rdexplore.results.saved.parts import Json, pack_forest, unpack_adjusted, unpack_forest
from rdexplore.specification.options import ForestOptions
from rdexplore.validation.sample import Sample

GROUP_NAMES = ("Predicted lowest", "Predicted middle", "Predicted highest")


class ForestFit(Fit):
    """The result of `fit_forest`."""

    kind, title, main_table = "forest", "Honest RD forest", "ranked_groups"
    options: ForestOptions

    def __init__(
        self,
        sample: Sample,
        options: ForestOptions,
        rows: Observations,
        forest: Forest,
        fold: Ints,
        ranking: Ranking,
    ) -> None:
        chosen = forest.candidates[forest.chosen]
        estimator = forest_settings(options).estimator(chosen.order)
        super().__init__(sample, options, rows, estimator, chosen.bandwidth)
        self.forest, self.fold, self.ranking = forest, fold, ranking
        self.pilot_bandwidth = forest.pilots.get(self.order)
        self._everyone = estimate_effect(rows, self.bandwidth, self.estimator)

    def __repr__(self) -> str:
        return (
            f"<ForestFit of '{self.design.outcome}': {self.options.n_trees} trees, bandwidth "
            f"{self.bandwidth:.4g}>"
        )

    def _effect_warnings(self) -> list[str]:
        return wording.effect_warnings(
            "Everyone", self._everyone, self.sample, self.options.confidence
        )

    def overall(self) -> pd.Series:
        """The ordinary RD estimate on all rows, at the forest's bandwidth."""
        return pd.Series(self._effect_row(self._everyone, slice(None)))

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """The effect for each row's features. For the fitted rows, prefer `oob_predictions`."""
        columns = self._new_columns(new, range(len(self.sample.features)))
        codes = encode_all(self._printable_bins, columns, len(new))
        return self._table(self._predict(codes)).set_axis(new.index)

    def oob_predictions(self) -> pd.DataFrame:
        """Indexed like the data: each row's effect from the trees that never saw its cluster."""
        return self._table(self._out_of_bag).set_axis(self.sample.index)

    @cached_property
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
        """Each feature's share of the heterogeneity that its splits show out of bag."""
        trees, count = self.forest.trees, len(self.sample.features)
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
        """A row per candidate bandwidth and order, scored out of bag."""
        table = emse_table(self.forest.candidates, self.forest.chosen, CENTERED.terms)
        return table.drop(columns="leaves")

    def ranked_groups(self) -> pd.DataFrame:
        """An ordinary RD estimate in each group of held-out rows, ranked by predicted effect."""
        rows = [
            {"group": GROUP_NAMES[index]} | self._effect_row(effect, self.ranking.group == index)
            for index, effect in self._groups.items()
        ]
        return pd.DataFrame(rows, columns=["group", *self.overall().index])

    def heterogeneity_test(self) -> HypothesisTest:
        """The one-sided t test that the highest of `ranked_groups` exceeds the lowest."""
        if self.ranking.reason is not None:
            return HypothesisTest(reason=self.ranking.reason)
        if not {0, 2} <= set(self._groups):
            return HypothesisTest(reason="the held-out groups are too small to compare")
        gap = inference.contrast(self._groups[2], self._groups[0])
        if gap.se == 0:
            return HypothesisTest(reason="the outcome does not vary in the held-out groups")
        tail = inference.p_value(gap) / 2
        return HypothesisTest(gap.value / gap.se, 1, gap.df, tail if gap.value > 0 else 1 - tail)

    @property
    def confirmed(self) -> bool:
        """Whether held-out rows bear the differences out; if not, importance ranks noise."""
        return self.heterogeneity_test().p_value <= 1 - self.options.confidence

    @property
    def heading(self) -> str:
        return f"{self.title}, {self.options.n_trees} trees"

    def _finding(self) -> list[str]:
        return [verdicts.forest_verdict(self.heterogeneity_test(), self.options.confidence)]

    def _paragraphs(self) -> list[str]:
        lines = [f"{name}: {text}" for name, text in self.effects_in_words().items()]
        top = self.feature_importance().head(5 * self.confirmed).query("importance > 0")
        ranking = [f"  {row.feature}: {row.importance:.0%}" for row in top.itertuples()]
        return ["\n".join(lines), "\n".join(["Most important features", *ranking]) * bool(ranking)]

    def effects_in_words(self) -> dict[str, str]:
        rows = {"Everyone, at the forest's bandwidth": self.overall()}
        rows |= {row["group"]: row for _, row in self.ranked_groups().iterrows()}
        return {
            name: wording.effect_text(row, self.options.confidence) for name, row in rows.items()
        }

    def settings(self) -> dict[str, str]:
        return super().settings() | {"Seed": str(self.options.seed)}

    def findings(self) -> dict[str, Any]:
        tables = {"groups": self.ranked_groups(), "importance": self.feature_importance()}
        return super().findings() | {"overall": self.overall()} | tables

    def mean_effect(self, rows: Ints, enough: int) -> Estimate:
        rows = rows[:: -(-len(rows) // enough)]
        weights = np.ones(len(rows)) if self.rows.weight is None else self.rows.weight[rows]
        return predict_mean(self.forest, self._codes_of(rows), weights, self._everyone.reported.df)

    def per_row(self) -> pd.DataFrame:
        return self.oob_predictions().reset_index(drop=True)

    def outcome_rows(self, data: pd.DataFrame, outcome: str) -> pd.DataFrame:
        """For the held-out groups, which no outcome of their own rows helped to form."""
        other = self
        if outcome != self.design.outcome:
            sample = other_sample(self.sample, data, outcome, None)
            group = np.full(len(sample.kept), -1)
            group[self.sample.kept] = self.ranking.group
            ranking = replace(self.ranking, group=group[sample.kept])
            with explained(sample):
                rows = adjusted_rows(sample, self.options.for_all_rows())
                other = ForestFit(sample, self.options, rows, self.forest, self.fold, ranking)
        table = pd.DataFrame(
            [{"group": "Everyone", **other.overall()}, *other.ranked_groups().to_dict("records")]
        )
        return table.assign(p_differ=other.heterogeneity_test().p_value)

    def packed(self) -> Json:
        ranking = vars(self.ranking) | {"group": pack(self.ranking.group)}
        return pack_forest(self.forest) | {"fold": pack(self.fold), "ranking": ranking}

    @classmethod
    def unpacked(cls, body: Json, sample: Sample) -> Self:
        options, rows = ForestOptions(**body["options"]), unpack_adjusted(body["adjusted"], sample)
        fold, group = (
            unpack(each, np.int64, (len(rows),))
            for each in (body["fold"], body["ranking"]["group"])
        )
        forest = unpack_forest(body, sample, options.n_trees)
        ranking = Ranking(**body["ranking"] | {"group": group})
        return cls(sample, options, rows, forest, fold, ranking)

    def _predict(self, codes: Codes, trees: Ints | None = None) -> Prediction:
        return predict(self.forest, codes, thread_count(self.options.n_jobs), trees, self._sharing)

    @cached_property
    def _printable_bins(self) -> list[FeatureBins]:
        return list(map(printable, self.forest.bins, self.sample.features, self.sample.columns))

    @cached_property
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

    @cached_property
    def _groups(self) -> dict[int, Effect]:
        ranking, effects = self.ranking, {}
        estimator = forest_settings(self.options).estimator(ranking.order)
        for index in range(len(GROUP_NAMES)):
            try:
                effects[index] = estimate_effect(
                    self.rows.take(ranking.group == index), ranking.bandwidth, estimator
                )
            except NotEstimable:
                continue
        return effects

    def _effect_row(self, effect: Effect, rows: Bools | slice) -> dict[str, Any]:
        plain: Effect | None = effect
        if self.rows is not self.sample.rows:
            plain = unadjusted(self.sample.rows.take(rows), effect, self.estimator)
        below, above = self.sample.below_above(effect.rows)
        return (
            effect_columns.estimate_columns(effect.reported, self.options.confidence)
            | {"n_below": below, "n_above": above}
            | effect_columns.detail_columns(effect, self.options.confidence, self.design.fuzzy)
            | context_columns(effect, plain, self.options.confidence, bool(self.design.transform))
        )

    def _table(self, found: Prediction) -> pd.DataFrame:
        se, df = allow_for_few_rows(found.se, found.share, self._everyone.reported.df)
        # The t quantile is slow, and many rows share their degrees of freedom.
        distinct, members = np.unique(df, return_inverse=True)
        margin = stdtrit(distinct, 0.5 + self.options.confidence / 2)[members] * se
        table = pd.DataFrame({"estimate": found.estimate, "se": se})
        table["ci_low"], table["ci_high"] = found.estimate - margin, found.estimate + margin
        if self.design.transform:
            table["percent"] = 100 * np.expm1(np.minimum(found.estimate, 700))
        if self.design.fuzzy:
            table["first_stage_f"] = found.first_stage_f
            table["weak_first_stage"] = found.first_stage_f < inference.WEAK_FIRST_STAGE
        return table
