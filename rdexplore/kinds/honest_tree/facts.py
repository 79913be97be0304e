"""The facts of an honest tree."""

from dataclasses import dataclass

from rdexplore.engine.search.criteria import CRITERIA
from rdexplore.engine.search.outline import tree_settings
from rdexplore.findings.facts import BandwidthRule, Method
from rdexplore.findings.of_all_rows import method_facts
from rdexplore.kinds.honest_tree.numbers import HonestTree
from rdexplore.kinds.trees import TreeFacts
from rdexplore.kinds.tuning import Tuning, named_untested, searched_rule
from rdexplore.specification.options import TreeOptions


@dataclass(frozen=True)
class HonestTreeFacts(TreeFacts):
    """How an honest tree was grown, and why it stopped."""

    options: TreeOptions
    tuning: Tuning
    one_leaf_reason: str | None
    exploratory: bool
    untested: tuple[tuple[str, str], ...]  # each feature that it could not cut, and why

    @property
    def searched(self) -> bool:
        """Whether it could try any split."""
        return self.one_leaf_reason in (None, "no evidence", "pruned")


def facts_of(fit: HonestTree) -> HonestTreeFacts:
    gated = CRITERIA[fit.options.criterion].gated
    return HonestTreeFacts(
        splits=tuple(fit.split_rows),
        confirmed=tuple(fit.node_rows[node] for node in fit.confirmed_nodes),
        grown_for=fit.grown_for.outcome if fit.grown_for else None,
        options=fit.options,
        tuning=Tuning.of(fit, tree_settings(fit.options), fit.search.candidates, gated),
        one_leaf_reason=fit.one_leaf_reason,
        exploratory=fit.exploratory,
        untested=named_untested(fit, fit.search.gate.untested if fit.search.gate else ()),
    )


def method_of(fit: HonestTree) -> Method:
    absorbed = fit.rows.fixed is not None
    options = fit.options.for_all_rows()
    training = fit.halves.training if fit.is_split else None
    return method_facts(
        fit.sample, absorbed, options, fit.estimator, fit.bandwidth, _rule(fit), training
    )


def _rule(fit: HonestTree) -> BandwidthRule:
    if fit.options.parametric:
        return "none"
    if fit.options.leaf_bandwidths:
        return "pilot per leaf"
    if fit.grown_for and fit.grown_for.bandwidth:
        return "anew"
    if fit.view[0] != fit.search.chosen:
        return "picked"
    rule = searched_rule(fit, fit.search.candidates)
    if rule == "grid" and fit.options.criterion == "steady" and not fit.options.given_bandwidths:
        return "trusted"
    return "optimiser" if fit.options.bandwidth == "optimize" else rule
