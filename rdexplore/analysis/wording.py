"""A whole analysis in words: one verdict, one summary and one account of the methods."""

from typing import Any

from rdexplore.analysis.findings import Agreement, AnalysisFindings
from rdexplore.base.text import joined, listed, p_text
from rdexplore.findings.notes import Note, distinct
from rdexplore.kinds.honest_tree.wording import HonestTreeWording
from rdexplore.kinds.scan_tree.wording import ScanTreeWording
from rdexplore.kinds.trees import TreeWording
from rdexplore.wording.cards import Answer
from rdexplore.wording.checks import checks_verdict
from rdexplore.wording.fit import absence_text
from rdexplore.wording.methods import Account, Methods, methods
from rdexplore.wording.paper_tables import PaperTable
from rdexplore.wording.result import Wording
from rdexplore.wording.scan import briefly_not_tested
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

    def verdict_parts(self) -> tuple[str, str, str, str]:
        """The four parts are on the size, the groups, the other tree, and what to doubt."""
        lead = self.lead
        checks = self.whole.checks
        absent = self.whole.absent
        missing = [
            absence_text(name, absent[part])
            for part, name in _TREES.items()
            if part in absent and absent[part] != self.found.no_overall
        ]
        return (
            lead.overall_sentences(),
            joined(lead.differences(), clear_take_up(self.whole.scanned or self.found)),
            joined(self.agreement(), *missing),
            joined(
                lead.further_caution(self.notes()),
                checks_verdict(checks, self.labels, lead.name) if checks else "",
            ),
        )

    def agreement(self) -> str:
        agreement = self.whole.agreement
        scanned = self.whole.scanned
        if agreement is None or scanned is None:
            return ""
        other = self.others[0].differences()
        if agreement.status == "not comparable":
            return joined("The trees cannot be compared." if agreement.scanned else "", other)
        if agreement.status == "no single split":
            how = "agree only in part" if agreement.scanned else "do not agree"
            return f"The trees {how}. {other}"
        text = f"he trees {self._comparison(agreement)}."
        text = f"Changes by hand aside, t{text}" if scanned.own.changed_by_hand else f"T{text}"
        unsaid = scanned.own.root if self.whole.lead.tree == "tree" else None
        return joined(text, briefly_not_tested(unsaid, self.labels) if unsaid else "")

    def _comparison(self, agreement: Agreement) -> str:
        """It follows the words "the trees", and speaks of the tree that has not been described."""
        scanned = agreement.scanned
        honest = agreement.honest
        p = p_text(self.trees["scan_tree"].found.test.result.p_value)
        scan = "the scan tree, from all rows,"
        described = self.whole.lead.tree == "tree"
        match agreement.status:
            case "neither" if described:
                return f"agree: {scan} finds no clear difference ({p})"
            case "neither":
                return f"agree: the honest tree {self._nothing_confirmed()}"
            case "only scan" if described:
                return f"do not agree: {scan} finds a difference along {listed(scanned)} ({p})"
            case "only scan":
                return (
                    f"do not agree: the honest tree {self._nothing_confirmed()}. It searches only "
                    "part of the rows, and so misses more"
                )
            case "only honest":
                return (
                    f"do not agree: the honest tree confirms a difference along {listed(honest)}, "
                    f"and {scan} finds none ({p}). See whether the groups return under other seeds"
                )
            case "same features":
                return f"agree: both split on {listed(honest)}"
            case "some features":
                return f"agree in part: {_in_part(agreement)}"
        return (
            f"agree that the effect differs, but not on for whom: the honest tree confirms "
            f"{listed(honest)}, and the scan tree {listed(scanned)}. Features that go together can "
            "stand in for each other"
        )

    def _nothing_confirmed(self) -> str:
        splits = self.trees["tree"].own.splits
        if any(split.confirmed for split in splits):
            return "does not confirm that its groups differ"
        return "confirms none of its splits" if splits else "makes no split"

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
            blocks += [tree.heading(), *tree.estimate_blocks(), *note_lines(own, self.labels)]
        return blocks

    def tables(self) -> list[PaperTable]:
        return _titled(self.lead) if self.other_tables() else self.lead.tables()

    def other_tables(self) -> list[PaperTable]:
        return [table for tree in self.others if tree.found.groups for table in _titled(tree)]

    def test_tables(self) -> list[PaperTable]:
        return [table for tree in (self.lead, *self.others) for table in tree.test_tables()]

    def methods(self) -> Methods:
        told = [self.lead.account(), *(tree.as_the_other() for tree in self.others)]
        return methods(self.found, Account.joined(told))


def _in_part(agreement: Agreement) -> str:
    shared = [name for name in agreement.honest if name in agreement.scanned]
    only = []
    for tree, names in (("honest tree", agreement.honest), ("scan tree", agreement.scanned)):
        if own := [name for name in names if name not in shared]:
            only.append(f"only the {tree} on {listed(own)}")
    return listed([f"both confirm a split on {listed(shared)}", *only], length=10**6)


def _titled(tree: TreeWording[Any]) -> list[PaperTable]:
    return [table._replace(title=f"{table.title}: {tree.name}") for table in tree.tables()]
