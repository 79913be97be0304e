"""The honest tree in words."""

from rdexplore.base.text import counted, joined, p_text, percent
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT
from rdexplore.kinds.honest_tree.facts import HonestTreeFacts
from rdexplore.kinds.trees import (
    NO_FEATURES,
    TreeWording,
    features_in_full,
    features_of,
    features_text,
)
from rdexplore.kinds.tuning import choice_sentences, limits_text, sampled_units, untested_text
from rdexplore.wording import specification
from rdexplore.wording.cards import Answer, highest_of
from rdexplore.wording.groups import effect_range, of_given_groups, without_estimate
from rdexplore.wording.methods import PICKED, Account, group_estimation

_HELD_OUT = "rows that had no part in the search"


class HonestTreeWording(TreeWording[HonestTreeFacts]):
    """An honest tree's sentences."""

    title = "Honest RD tree"
    name = "honest tree"
    groups_name = "honest tree's groups"

    def on_groups(self) -> str:
        """This is for a tree on its own. In an analysis the scan tree has had its say."""
        missed = self.data.design.features and not (self.found.test.rejects or self.own.grown_for)
        hint = "A scan tree searches all the rows, and so may find more." if missed else ""
        return joined(self.differences(), self._untested(), hint)

    def _untested(self) -> str:
        return (
            untested_text("the honest tree", self.own.untested, self.labels)
            if self.own.searched
            else ""
        )

    def differences(self) -> str:
        found = self.found
        own = self.own
        if own.grown_for:
            groups = of_given_groups(found, "its", own.confirmed) if found.groups else ""
            return joined(f"The tree was grown for {self.grown_for}, not for this outcome.", groups)
        if own.one_leaf_reason is not None:
            return self._one_leaf(own.one_leaf_reason)
        test = found.test.result
        groups = f"We found {len(found.groups)} groups, by {self.named(features_of(own.splits))}"
        lost = without_estimate(found.groups)
        p = p_text(test.p_value)
        if test.reason is not None:
            doubt = f"{groups}, but their differences cannot be tested, because {test.reason}."
            return joined(doubt, lost)
        if not found.test.rejects:
            doubt = f"{groups}, but {_HELD_OUT} do not confirm that they differ ({p})."
            return joined(doubt, self._single_splits(), lost)
        return joined(
            f"{groups}, and {_HELD_OUT} confirm that the effect differs among them ({p}).",
            self._single_splits(),
            effect_range(own.confirmed, True, self.data, intervals=True),
            lost,
        )

    def _single_splits(self) -> str:
        """Where the splits' own tests and the joint test of the groups seem to disagree."""
        confirmed = [split for split in self.own.splits if split.confirmed]
        total = len(self.own.splits)
        jointly = self.found.test.rejects
        if jointly and not confirmed:
            return (
                "That test pools the evidence of all the groups; no one split is confirmed alone, "
                "so where they differ is not settled."
            )
        if not confirmed or (jointly and len(confirmed) == total):
            return ""
        return (
            f"Taken singly, they {'confirm' if jointly else 'do confirm'} {len(confirmed)} of the "
            f"{total} splits, on {self.named(features_of(confirmed))}."
        )

    def _one_leaf(self, reason: str) -> str:
        data = self.data
        units = "rows or clusters" if data.clusters else "rows"
        return {
            "no features": NO_FEATURES,
            "limits": "The limits on depth and leaves allow the honest tree no split.",
            "no evidence": "The honest tree, which searches only part of the rows, made no split.",
            "pruned": "In the honest tree a split looked promising, but did not hold up.",
            "too few rows": (
                f"The honest tree could try no split: there are too few {units} near the cutoff."
            ),
            "too few clusters": (
                f"The honest tree could try no split, because there are too few clusters: "
                f"{data.cluster} has {data.clusters:,}, and each group needs "
                f"{CLUSTERS_FOR_A_SPLIT} on both sides of the cutoff in each half."
            ),
            "weak first stage": (
                "The honest tree could try no split that keeps a strong first stage."
            ),
            "chosen": "This one-leaf tree was picked by hand; cross-validation chose a larger one.",
        }[reason]

    def whether_it_differs(self) -> Answer:
        if not self.found.groups and self.own.searched and not self.own.grown_for:
            return Answer(
                "No split",
                joined("The honest tree searches only part of the rows.", self._untested()),
            )
        return super().whether_it_differs()

    def where_it_is_highest(self) -> Answer:
        return highest_of(self.own.confirmed if self.found.test.rejects else (), self.data)

    def settings(self) -> dict[str, str]:
        own = self.own
        lines = specification.settings(self.found, self.found.method, own.tuning.pilot)
        lines |= {"Criterion": own.options.criterion, "Seed": str(own.options.seed)}
        return lines | ({"Tree grown for": self.grown_for} if own.grown_for else {})

    def table_remarks(self) -> list[str]:
        if not self.found.groups:
            return super().table_remarks()
        how = (
            "The honest tree finds its groups in one part of the rows, and estimates them in the "
            "rest. Its differences' inference allows for its other splits (Holm)."
        )
        return [how, *super().table_remarks()]

    def remarks_on_its_outcome(self) -> list[str]:
        unsplit = self.data.design.features and not self.found.groups
        return [self.differences() if unsplit else "", self._untested()]

    def splits_title(self) -> str:
        return "Splits, in the estimation half"

    def account(self) -> Account:
        estimation = self._estimation()
        if not self.found.method.held_out:
            return estimation
        search = (
            f"We search for groups over {features_text(self.data)} with the honest regression "
            "discontinuity tree of Reguly (2025)"
        )
        if self.own.options.criterion != "paper":
            search += ", under rdexplore's own splitting criterion"
        return Account(
            [
                f"{search}.",
                self._halves(),
                self._outcome(),
                self._untested(),
                *estimation.sentences,
            ],
            [features_in_full(self.data), *self._growing(), *estimation.details],
            {"the honest tree": self.found.method},
            ["reguly", *estimation.cited],
        )

    def as_the_other(self) -> Account:
        if not self.found.method.held_out:
            return Account([], [], {})
        own = self.own
        estimation = self._estimation()
        found = "makes no split" if own.searched else "could try no split"
        if own.splits:
            confirmed = sum(split.confirmed for split in own.splits)
            found = f"makes {counted(len(own.splits), 'split')} and confirms {confirmed or 'none'}"
        return Account(
            [f"An honest tree (Reguly, 2025), grown on part of the sample, {found}."],
            [self._halves(), *self._growing(), *estimation.sentences[:1], *estimation.details],
            {"the honest tree": self.found.method},
            ["reguly"],
        )

    def _halves(self) -> str:
        options = self.own.options
        grown_for = self.grown_for
        outcome = f" with {grown_for} as the outcome" if grown_for else ""
        return (
            f"A random {percent(options.training_share)} of the {sampled_units(self.data)} (seed "
            f"{options.seed}) grow the honest tree{outcome}, and the rest estimate its leaves."
        )

    def _outcome(self) -> str:
        if self.own.exploratory:
            return PICKED.format(f"the tree that we report, of {self.size()},")
        return f"It has {self.size()}." if self.found.groups else "It makes no split."

    def _growing(self) -> list[str]:
        options = self.own.options
        gate = self.own.tuning.gate
        criterion = "Splits minimise Reguly's estimate of the expected mean squared error"
        if options.criterion != "paper":
            criterion = (
                f"In place of Reguly's splitting criterion we use rdexplore's own, called "
                f"'{options.criterion}', which scores a split by the difference between its two "
                "effects"
            )
        if gate is not None:
            criterion += (
                f", and splits only if that difference passes a test at the {percent(gate)} level "
                "that allows for the search"
            )
        pruning = " and the one-standard-error rule" if options.pruning == "1se" else ""
        return [
            f"{criterion}.",
            limits_text(self.own.tuning, options, self.data),
            f"We prune the tree by {options.folds}-fold cross-validation{pruning}.",
        ]

    def _estimation(self) -> Account:
        found = self.found
        method = self.found.method
        if found.overall and not found.groups:
            return Account([], [], {})
        bandwidth = f"a bandwidth of {specification.distance(method.bandwidth, self.data)}"
        if method.bandwidth_rule == "pilot per leaf":
            bandwidth = "its own bandwidth"
        what = "each leaf's effect" if found.groups else "the effect"
        told = group_estimation(found, what, bandwidth)
        choice = choice_sentences("the honest tree", method, self.own.tuning)
        return told._replace(
            details=[*choice, *told.details], estimates={"the honest tree": method}
        )
