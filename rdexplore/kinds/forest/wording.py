"""The forest in words."""

from rdexplore.base.text import counted, joined, p_text
from rdexplore.findings.notes import Note
from rdexplore.kinds.forest.facts import ForestFacts
from rdexplore.kinds.trees import features_in_full, features_text
from rdexplore.kinds.tuning import choice_sentences, limits_text, sampled_units, untested_text
from rdexplore.wording import specification
from rdexplore.wording.cards import NO_GROUP, Answer
from rdexplore.wording.effects import effect_text
from rdexplore.wording.fit import FitWording
from rdexplore.wording.methods import Account
from rdexplore.wording.names import name_of
from rdexplore.wording.specification import distance, errors_prose, regression_text

_MOST_IMPORTANT = 5
_VARIANCES = {
    "averaged": "the spread between trees, scaled by how far their leaves share observations",
    "subsample": "the spread between trees",
    "jackknife": "the infinitesimal jackknife",
}


class ForestWording(FitWording[ForestFacts]):
    """A forest's sentences."""

    title = "Honest RD forest"
    name = "forest"
    groups_name = "thirds"

    def size(self) -> str:
        return f"{self.own.options.n_trees} trees"

    def notes(self) -> list[Note]:
        """Its predictions rest on the pooled row, so that row's notes count too."""
        return list(self.found.notes)

    def differences(self) -> str:
        return joined(
            self._held_out_test(), untested_text("the forest", self.own.untested, self.labels)
        )

    def _held_out_test(self) -> str:
        test = self.found.test.result
        if test.reason is not None:
            return (
                "Whether the forest found real differences could not be tested on held-out rows, "
                f"because {test.reason}."
            )
        p = f"one-sided {p_text(test.p_value)}"
        if not self.found.test.rejects:
            return (
                "Held-out rows do not confirm that the forest found real differences: those it "
                "ranks highest do not have a clearly larger effect than those it ranks lowest "
                f"({p})."
            )
        return (
            "The forest found real differences: among held-out rows, those it ranks highest have a "
            f"larger effect than those it ranks lowest ({p})."
        )

    def where_it_is_highest(self) -> Answer:
        if not self.found.test.rejects:
            return NO_GROUP
        return Answer(NO_GROUP.headline, "A forest gives each row its own effect.")

    def settings(self) -> dict[str, str]:
        lines = specification.settings(self.found, self.own.method, self.own.tuning.pilot)
        return lines | {"Seed": str(self.own.options.seed)}

    def own_blocks(self) -> list[str]:
        found = self.found
        lines = [f"{name_of(row.subject, self.labels)}: {effect_text(row)}" for row in found.groups]
        lines.append(f"{self.pooled_label()}: {effect_text(found.pooled)}")
        top = self.own.importance[:_MOST_IMPORTANT] if found.test.rejects else ()
        shares = [
            f"  {self.labels.of(used.feature)}: {used.importance:.0%}"
            for used in top
            if used.importance > 0
        ]
        return ["\n".join(lines), "\n".join(["Most important features", *shares]) if shares else ""]

    def table_remarks(self) -> list[str]:
        return ["A forest grown on one half of the rows ranks the other half into thirds."]

    def remarks_on_its_outcome(self) -> list[str]:
        return ["The test of the highest third against the lowest is one-sided."]

    def account(self) -> Account:
        own = self.own
        data = self.data
        sentences = [
            f"We estimate the effect as a function of {features_text(data)} with an honest forest "
            f"in the manner of Reguly (2025), of {own.options.n_trees:,} trees (seed "
            f"{own.options.seed}), under rdexplore's own splitting criterion.",
            "A prediction pools the leaves that a unit falls in, by bias-corrected "
            f"{regression_text(own.method)} and a bandwidth of "
            f"{distance(own.method.bandwidth, data)}.",
        ]
        details = [
            features_in_full(data),
            f"Each tree is grown on a bootstrap sample of the {sampled_units(data)} and estimated "
            "on those not drawn. In place of Reguly's splitting criterion we use rdexplore's own, "
            "which scores a split by the difference between its two effects, and each node tries "
            f"{counted(own.features_per_split, 'feature')} first.",
            limits_text(own.tuning, own.options, data),
            *choice_sentences("the forest", own.method, own.tuning),
            f"A prediction's variance comes from {_VARIANCES[own.options.variance]}.",
        ]
        test, detail = self._test()
        absorbed = self.found.method.adjustment == "absorbed"
        estimates = {"the forest's level and its test" if absorbed else "the forest": own.method}
        return Account([*sentences, test], [*details, detail], estimates, ["reguly"])

    def _test(self) -> tuple[str, str]:
        """Return a sentence for the paragraph, and one for the appendix."""
        method = self.found.method
        data = self.data
        reason = self.found.test.result.reason
        if reason is not None:
            return f"We could not test its differences on held-out data, because {reason}.", ""
        return (
            f"A smaller forest, grown on half of the {sampled_units(data)}, sorts the other half "
            "into thirds by predicted effect, and we test one-sidedly that the top third's effect "
            "exceeds the bottom third's.",
            f"We estimate each third by bias-corrected {regression_text(method)} and a bandwidth "
            f"of {distance(method.bandwidth, data)}, with standard errors that are "
            f"{errors_prose(method, data)}.",
        )
