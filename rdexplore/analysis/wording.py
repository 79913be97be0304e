"""A whole analysis in words: one verdict, one summary and one account of the methods."""

from dataclasses import replace
from typing import Any

from rdexplore.analysis.findings import Agreement, AnalysisFindings
from rdexplore.base.text import joined, p_text
from rdexplore.findings.notes import Note, distinct, moved_columns
from rdexplore.kinds.honest_tree.wording import HonestTreeWording
from rdexplore.kinds.scan_tree.wording import ScanTreeWording
from rdexplore.kinds.trees import TreeWording, features_of
from rdexplore.kinds.tuning import untested_text
from rdexplore.wording.cards import Answer
from rdexplore.wording.checks import checks_verdict
from rdexplore.wording.fit import absence_text
from rdexplore.wording.methods import Account
from rdexplore.wording.paper.columns import Column
from rdexplore.wording.printed import PrintedTable
from rdexplore.wording.result import Wording
from rdexplore.wording.scan import hardly_tested
from rdexplore.wording.summary import note_lines
from rdexplore.wording.take_up import clear_take_up

_TREES = {"scan_tree": ScanTreeWording.name, "tree": HonestTreeWording.name}


class AnalysisWording(Wording):
    """An analysis's sentences: the leading tree's, with a word on the other and on the checks."""

    title = "RD analysis"

    def __init__(self, whole: AnalysisFindings) -> None:
        self.whole = whole
        self.trees = dict[str, TreeWording[Any]]()
        if whole.scanned:
            self.trees["scan_tree"] = ScanTreeWording(whole.scanned)
        if whole.honest:
            self.trees["tree"] = HonestTreeWording(whole.honest)
        self.lead = self.trees[whole.lead.tree]
        self.others = [tree for tree in self.trees.values() if tree is not self.lead]
        self.found = self.lead.found

    def heading(self) -> str:
        return f"{self.title} of {self.found.data.outcome}"

    def notes(self) -> list[Note]:
        """The other tree's leaves have the same names, so their notes stay with it."""
        shared = (note for tree in self.others for note in tree.notes() if note.subject is None)
        return list(distinct([*self.lead.notes(), *shared]))

    def verdict(self) -> str:
        return joined(*self.verdict_parts())

    def on_groups(self) -> str:
        return joined(*self.verdict_parts()[1:3])

    def verdict_parts(self) -> tuple[str, str, str, str]:
        """The four parts are on the size, the groups, the other tree, and what to doubt."""
        lead = self.lead
        checks = self.whole.checks
        notes = self.notes()
        moved = moved_columns(notes)
        take_up = clear_take_up(self.whole.scanned or self.found)
        return (
            lead.overall_sentences(),
            joined(lead.differences(), self._untested(), take_up),
            self.second_search(),
            joined(
                lead.cautions(notes), checks_verdict(checks, self.labels, moved) if checks else ""
            ),
        )

    def _untested(self) -> str:
        """The scan tree says this itself, when it leads."""
        scanned = self.whole.scanned
        honest = self.whole.honest
        if self.whole.lead.tree == "scan_tree" or honest is None:
            return ""
        if scanned is None or scanned.own.root is None or not scanned.own.root.tested:
            return untested_text("the search", honest.own.untested, self.labels)
        return hardly_tested(scanned.own.root, self.labels, features_of(honest.own.splits))

    def second_search(self) -> str:
        """Speak of the other tree, but only where the two disagree."""
        agreement = self.whole.agreement
        if agreement is None or agreement.status == "same features":
            return ""
        (other,) = self.others
        chosen = self.whole.lead.tree != self.whole.lead.by_rule
        if agreement.status == "neither" and not chosen:
            return ""
        if agreement.status == "not comparable":
            tells_more = other.found.test.rejects or chosen
            second = f"We also made a second search (the {other.name})."
            return joined(second, other.differences()) if tells_more else ""
        return f"A second search (the {other.name}) {self._disagreement(agreement)}."

    def _disagreement(self, agreement: Agreement) -> str:
        (other,) = self.others
        honest_leads = self.whole.lead.tree == "tree"
        ours = agreement.honest if honest_leads else agreement.scanned
        theirs = agreement.scanned if honest_leads else agreement.honest
        p = p_text(other.found.test.result.p_value)
        named = self.lead.named
        if agreement.status == "neither":
            return "finds no clear difference either"
        if agreement.status == "no single split" and not honest_leads:
            return f"finds that its groups differ ({p}), but not by which feature"
        if not theirs and honest_leads:
            return (
                f"finds no clear difference ({p}). See whether the groups return under other seeds"
            )
        if not theirs:
            return "confirms no difference; it uses only part of the rows, and so misses more"
        if not ours:
            return f"does find a difference by {named(theirs)} ({p})"
        shared = [name for name in ours if name in theirs]
        if not shared:
            return (
                f"points to {named(theirs)} instead. Features that go together can stand in for "
                "each other"
            )
        text = f"confirms the difference by {named(shared)}"
        if lacking := [name for name in ours if name not in shared]:
            text += f", but not that by {named(lacking)}"
        if further := [name for name in theirs if name not in shared]:
            text += f", and also finds one by {named(further)}"
        return text

    def whether_it_differs(self) -> Answer:
        """The same whichever tree the user has chosen to look at."""
        first = self.trees[self.whole.lead.by_rule]
        own = first.whether_it_differs()
        other = next((tree for tree in self.trees.values() if tree is not first), None)
        if other is None or not other.test_text():
            return own
        support = joined(own.support if first.test_text() else "", other.test_text())
        if first.found.test.rejects:
            return Answer(own.headline, support)
        return Answer("Perhaps" if other.found.test.rejects else "None found", support)

    def where_it_is_highest(self) -> Answer:
        for other in self.others:
            if not self.lead.own.confirmed and other.own.confirmed and other.found.test.rejects:
                return Answer(f"See the {other.name}", "This one confirms no groups.")
        return self.lead.where_it_is_highest()

    def what_could_be_missed(self) -> Answer | None:
        """Only the scan tree can tell, and only where neither tree finds anything."""
        trees = self.trees.values()
        if "scan_tree" not in self.trees or any(tree.found.test.rejects for tree in trees):
            return None
        return self.trees["scan_tree"].what_could_be_missed()

    def settings(self) -> dict[str, str]:
        """A setting on which the trees differ is given for each."""
        by_tree = {tree.name: tree.settings() for tree in (self.lead, *self.others)}
        lines = {}
        for label in dict.fromkeys(label for own in by_tree.values() for label in own):
            texts = {tree: own[label] for tree, own in by_tree.items() if label in own}
            if len(texts) == len(by_tree) and len(set(texts.values())) == 1:
                lines[label] = next(iter(texts.values()))
            else:
                lines |= {f"{label} ({tree})": text for tree, text in texts.items()}
        return lines

    def estimate_blocks(self) -> list[str]:
        blocks = [self.lead.heading(), *self.lead.estimate_blocks()]
        for tree in self.others:
            own = [note for note in tree.notes() if note.subject and not note.subject.whole]
            blocks += [tree.heading(), tree.differences(), *tree.estimate_blocks()]
            blocks += note_lines(own, self.labels)
        return [*blocks, *self.missing_trees()]

    def missing_trees(self) -> list[str]:
        absent = self.whole.absent
        return [
            absence_text(name, absent[part])
            for part, name in _TREES.items()
            if part in absent and absent[part] != self.found.no_overall
        ]

    def columns(self) -> list[Column]:
        return [
            replace(column, remarks=(*column.remarks, self._override()))
            for column in self.lead.columns(self.notes())
        ]

    def other_tables(self) -> list[PrintedTable]:
        second = [
            replace(tree.table(), key="second-search", title=f"A second search: the {tree.name}")
            for tree in self.others
            if tree.found.groups
        ]
        return [*self.lead.other_tables(), *second]

    def test_tables(self) -> list[PrintedTable]:
        return [table for tree in (self.lead, *self.others) for table in tree.test_tables()]

    def account(self) -> Account:
        others = (tree.as_the_other() for tree in self.others)
        return Account.joined([self.lead.account(), *others, Account([self._override()], [], {})])

    def _override(self) -> str:
        if self.whole.lead.tree == self.whole.lead.by_rule:
            return ""
        return (
            f"We chose to report the {self.lead.name}, where rdexplore's rule would report the "
            f"{_TREES[self.whole.lead.by_rule]}; our inference does not allow for that choice."
        )
