"""The scan tree in words: what it found, what was done by hand, and its methods."""

from rdexplore.base.text import counted, joined, listed, p_text, percent
from rdexplore.engine.estimation.inference import POWER
from rdexplore.kinds.scan_tree.facts import ScanTreeFacts
from rdexplore.kinds.trees import NO_FEATURES, TreeWording, features_in_full, features_text
from rdexplore.results.tables.rows import EffectRow
from rdexplore.wording.cards import Answer, highest_of, missed
from rdexplore.wording.cautions import marked
from rdexplore.wording.effects import effect_text
from rdexplore.wording.groups import effect_range, of_given_groups, without_estimate
from rdexplore.wording.methods import Account, common_bandwidth, group_estimation
from rdexplore.wording.names import jump_name
from rdexplore.wording.printed import PrintedTable
from rdexplore.wording.scan import (
    brief_verdict,
    briefly_not_tested,
    compared,
    detectable_in,
    hardly_tested,
    not_tested,
    scan_lines,
)
from rdexplore.wording.specification import distance
from rdexplore.wording.tables import readable_scan

_OWN_GROUPS = "Groups that you name yourself need fewer rows than a search does."

_SEARCH_KEY = (
    "A p-value allows for every feature and cut. A detectable difference would be found in "
    f"{percent(POWER)} of samples; it is given for the most precise comparison and for the least."
)


class ScanTreeWording(TreeWording[ScanTreeFacts]):
    """A scan tree's sentences."""

    title = "RD scan tree"
    name = "scan tree"

    def differences(self) -> str:
        found = self.found
        own = self.own
        if own.grown_for:
            quoted = () if own.eligibility else own.confirmed
            groups = of_given_groups(found, "its", quoted) if found.groups else ""
            return joined(f"The tree was grown for {self.grown_for}, not for this outcome.", groups)
        if own.root is None:
            return NO_FEATURES
        preface = self._why_eligibility() if own.of_eligibility else ""
        changed = self._changes()
        spread = effect_range(own.confirmed, not changed, self.data, intervals=True)
        if own.searched_leaves == 1:
            instead = "" if own.root.tested or changed else _OWN_GROUPS
            return joined(preface, brief_verdict(own.root, self.labels), instead, changed, spread)
        by = "" if changed else f", by {self.named(own.searched_features)},"
        return joined(
            preface,
            f"We found {own.searched_leaves} groups{by} among which {compared(own.of_eligibility)} "
            f"differs ({p_text(found.test.result.p_value)}, allowing for the search).",
            "That is the most that the search makes; there may be more." if own.at_limit else "",
            changed,
            spread,
            without_estimate(own.eligibility or found.groups),
            hardly_tested(own.root, self.labels, own.searched_features),
        )

    def _why_eligibility(self) -> str:
        return (
            f"First stages are too weak to compare the effect of {self.data.treatment} between "
            "groups. We compare the effect of eligibility instead: the "
            f"{jump_name(self.data.design)} in {self.data.outcome} at the cutoff, which can differ "
            "through take-up alone."
        )

    def _changes(self) -> str:
        size = counted(len(self.found.groups) or 1, "group")
        made = self.own.by_hand
        if not made:
            return f"The tree was then pruned by hand, to {size}." if self.own.pruned else ""
        confirmed = sum(split.confirmed for split in made)
        which = f"{confirmed or 'none'} of the {len(made)} splits made by hand"
        shows = f"{which} {'show' if confirmed > 1 else 'shows'} a"
        if len(made) == 1:
            shows = f"the split made by hand shows {'a' if confirmed else 'no clear'}"
        return (
            f"The tree was then changed by hand, to {size}. Allowing for the choice, {shows} "
            "difference."
        )

    def whether_it_differs(self) -> Answer:
        root = self.own.root
        (headline, support, _) = super().whether_it_differs()
        if root is None or not root.tested:
            return Answer(headline, support)
        if root.of_eligibility:
            support += " First stages are weak, so the scan tree tests the effect of eligibility."
        if self.found.test.rejects:
            return Answer("For eligibility" if root.of_eligibility else headline, support)
        if not root.complete:
            support += " Some comparisons could not be made."
        barely = all(feature.barely_tested for feature in root.tested)
        return Answer("Barely tested" if barely else headline, support)

    def where_it_is_highest(self) -> Answer:
        where = "The effect of eligibility, where" if self.own.eligibility else "Where"
        return highest_of(self.own.confirmed, self.data, where)

    def what_could_be_missed(self) -> Answer | None:
        root = self.own.root
        if root is None or not root.tested or root.differing or self.own.confirmed:
            return None
        return missed(detectable_in(root), compared(root.of_eligibility))

    def settings(self) -> dict[str, str]:
        lines = super().settings()
        own = self.own
        if own.test_method:
            lines["Bandwidth of the tests"] = distance(own.test_method.bandwidth, self.data)
        return lines | ({"Tree grown for": self.grown_for} if own.grown_for else {})

    def own_blocks(self) -> list[str]:
        root = self.own.root
        if root is None:
            return super().own_blocks()
        in_full = root.tested and (self.own.searched_leaves == 1 or not self.found.groups)
        return [
            scan_lines(root, self.labels) if in_full else "",
            *super().own_blocks(),
            not_tested(root, self.labels),
        ]

    def group_lines(self, row: EffectRow) -> list[str]:
        lines = super().group_lines(row)
        for reduced in self.own.eligibility:
            if reduced.subject == row.subject and reduced.failure is None:
                lines.append(f"  effect of eligibility {effect_text(reduced)}")
        if round(row.widening, 2) > 1:
            lines.append(f"  widened {row.widening:.2f} times, to allow for the search")
        return lines

    def splits_title(self) -> str:
        return f"Splits in {compared(self.own.of_eligibility)}, allowing for the search"

    def table_remarks(self) -> list[str]:
        own = self.own
        remarks = super().table_remarks()
        if self.found.groups:
            remarks.append(
                "The searched groups' intervals and p-values allow for the search; their standard "
                "errors do not."
            )
        if own.changed_by_hand:
            remarks.append("The search's groups were then changed by hand.")
        if own.of_eligibility:
            remarks.append(
                "First stages are too weak to test whether the treatment's effects differ, so the "
                "search compares reduced forms."
            )
        return remarks

    def remarks_on_its_outcome(self) -> list[str]:
        root = self.own.root
        if root is None:
            return []
        searched = f"The search's p-value allows for every cut of {features_text(self.data)}."
        untested = hardly_tested(root, self.labels, self.own.searched_features)
        return [untested] if self.found.groups or not root.tested else [searched, untested]

    def test_tables(self) -> list[PrintedTable]:
        """Its tests have a wider bandwidth than any estimate, so their differences are left out."""
        root = self.own.root
        if root is None:
            return []
        frame = readable_scan(root, self.labels)
        frame = frame.drop(columns=frame.columns[2:4])
        title = f"The search for a difference in {compared(root.of_eligibility)}"
        table = PrintedTable.of("search", title, frame, _SEARCH_KEY)
        return [marked(table, root.bases, self.found.notes, self.labels)]

    def account(self) -> Account:
        own = self.own
        if not self.data.design.features:
            return Account([], [], {})
        if own.test_method is None and not own.splits:
            return Account(["No feature could be tested on all observations."], [], {})
        outcome = f", with {self.grown_for} as the outcome" if own.grown_for else ""
        size = f"It has {own.searched_leaves} leaves."
        told = self._estimation()
        sentences = [
            f"We search for groups over {features_text(self.data)} with rdexplore's scan "
            f"tree{outcome}. It uses all observations, and splits where two groups' effects differ "
            "by a test that allows for the search.",
            self._reduced_forms(),
            size if own.searched_leaves > 1 else "It makes no split.",
            briefly_not_tested(own.root, self.labels) if own.root else "",
            *told.sentences,
        ]
        details = [features_in_full(self.data), *self._search(), *told.details]
        return told._replace(sentences=sentences, details=details)

    def as_the_other(self) -> Account:
        own = self.own
        told = self._estimation()
        if own.test_method is None:
            return Account([], [], {})
        found = "makes no split"
        if own.searched_leaves > 1:
            found = f"splits on {listed(self.labels.of_each(own.searched_features), most=3)}"
        return told._replace(
            sentences=[f"On all observations, rdexplore's scan tree {found}."],
            details=[self._reduced_forms(), *self._search(), *told.sentences, *told.details],
        )

    def _reduced_forms(self) -> str:
        if not self.own.of_eligibility:
            return ""
        return (
            "As first stages within groups are weak, the scan tree compares reduced forms, "
            "the effect of eligibility."
        )

    def _search(self) -> list[str]:
        method = self.own.test_method
        root = self.own.root
        width = f" at a bandwidth of {distance(method.bandwidth, self.data)}" if method else ""
        return [
            "In each node of the scan tree, numeric features are cut near their deciles, and "
            "categories are set against the rest or grouped by their effects.",
            f"The strongest cut splits the node if the two groups' conventional estimates{width} "
            "differ by a test that allows for every feature and cut, at the level times the node's "
            "share of observations, and if their bias-corrected estimates also differ in that "
            "direction, at a third of the level where the groups' slopes differ.",
            not_tested(root, self.labels) if root else "",
        ]

    def _estimation(self) -> Account:
        found = self.found
        own = self.own
        by_hand = f"We changed the tree by hand after seeing results, to {self.size()}."
        changed = [by_hand] if own.changed_by_hand else []
        if not found.groups:
            return Account(
                changed, [], {"the scan tree": own.test_method} if own.test_method else {}
            )
        bandwidth = common_bandwidth(found.method, self.data)
        told = group_estimation(found, "each leaf's effect", bandwidth)
        bootstrap = (
            "Leaves' intervals are widened by a parametric bootstrap of the choice of splits, "
            "whose coverage rests on simulations and not on a theorem."
        )
        bonferroni = (
            "Below a split made by hand, intervals hold for all groups that as many splits could "
            "have reached, by Bonferroni's inequality."
        )
        return Account(
            [*changed, *told.sentences, "Its interval is widened to allow for the search."],
            [
                *told.details,
                bootstrap if len(own.by_hand) < len(own.splits) else "",
                bonferroni if own.by_hand else "",
            ],
            {"the scan tree": found.method},
        )
