"""The facts of a forest."""

from dataclasses import dataclass, replace

from rdexplore.engine.estimation.records import Estimator
from rdexplore.engine.forest.bagging import features_tried, forest_settings
from rdexplore.findings.facts import Method
from rdexplore.findings.of_all_rows import method_facts
from rdexplore.kinds.forest.numbers import HonestForest
from rdexplore.kinds.tuning import Tuning, named_untested, searched_rule
from rdexplore.specification.options import ForestOptions


@dataclass(frozen=True)
class Importance:
    """How much a forest's splits owe to one feature."""

    feature: str
    importance: float
    oob_gain: float
    share_of_trees: float


@dataclass(frozen=True)
class ForestFacts:
    """How a forest was grown, and which features it used."""

    options: ForestOptions
    tuning: Tuning
    method: Method  # of its predictions
    features_per_split: int
    importance: tuple[Importance, ...]
    untested: tuple[tuple[str, str], ...]  # each feature that it could not cut, and why


def facts_of(fit: HonestForest) -> ForestFacts:
    importance = fit.feature_importance()
    return ForestFacts(
        fit.options,
        Tuning.of(fit, forest_settings(fit.options), fit.forest.candidates, gated=True),
        _method(fit, fit.estimator, fit.bandwidth),
        min(features_tried(fit.options, len(importance)), len(importance)),
        tuple(Importance(**row) for row in importance.to_dict("records")),
        named_untested(fit, fit.forest.untested),
    )


def method_of_thirds(fit: HonestForest) -> Method:
    estimator = forest_settings(fit.options).estimator(fit.ranking.order)
    return replace(_method(fit, estimator, fit.ranking.bandwidth), held_out=True)


def _method(fit: HonestForest, estimator: Estimator, bandwidth: float) -> Method:
    absorbed = fit.rows.fixed is not None
    options = fit.options.for_all_rows()
    rule = searched_rule(fit, fit.forest.candidates)
    return method_facts(fit.sample, absorbed, options, estimator, bandwidth, rule)
