"""A whole analysis in words: one verdict, and one summary."""

from rdexplore.base.text import joined, listed, p_text
from rdexplore.findings.facts import CheckFinding, Findings, ScanTreeFacts, TreeFacts
from rdexplore.findings.notes import Note, distinct
from rdexplore.findings.of_analysis import AnalysisFindings, confirmed_features
from rdexplore.wording import specification, summary
from rdexplore.wording.checks import TITLES
from rdexplore.wording.scan import not_tested
from rdexplore.wording.verdict import differences, further_caution, size_sentences

_PARTS = {"scan_tree": "scan tree", "tree": "honest tree"}


def analysis_verdict(found: AnalysisFindings) -> str:
    return joined(*verdict_parts(found))


def verdict_parts(found: AnalysisFindings) -> tuple[str, str, str, str]:
    """On the size, on the groups, on the other tree, and on what to doubt."""
    missing = [
        f"There is no {_PARTS[part]}. {why}" for part, why in found.reasons if part in _PARTS
    ]
    return (
        size_sentences(found.lead),
        differences(found.lead),
        joined(agreement(found), *missing),
        joined(further_caution(found.lead), _checks(found)),
    )


def agreement(found: AnalysisFindings) -> str:
    scanned, honest = found.of_kind(ScanTreeFacts), found.of_kind(TreeFacts)
    if scanned is None or honest is None or not scanned.data.design.features:
        return ""
    assert isinstance(scanned.search, ScanTreeFacts)
    root = scanned.search.root
    gaps = not_tested(root) if root and found.lead is honest else ""
    comparison = _comparison(scanned, scanned.search, honest, found.lead is honest)
    if scanned.search.changed_by_hand:
        comparison = f"Changes by hand aside, {comparison[0].lower()}{comparison[1:]}"
    return joined(comparison, gaps)


def _comparison(scanned: Findings, facts: ScanTreeFacts, honest: Findings, leads: bool) -> str:
    """`leads` is whether the honest tree has been described already."""
    ours, theirs = list(facts.searched_features), confirmed_features(honest)
    other = differences(scanned if leads else honest)
    tried = isinstance(honest.search, TreeFacts) and honest.search.one_leaf_reason in (
        None,
        "no evidence",
        "pruned",
    )
    if facts.of_eligibility or scanned.test.result.reason or not tried:
        return joined("The two trees cannot be compared.", other)
    if not theirs and honest.test.rejects:
        return joined("The trees agree only in part." if ours else "The trees do not agree.", other)
    if ours and theirs:
        return _both(ours, theirs)
    if theirs:
        return (
            f"The trees do not agree: the honest tree confirms a difference along "
            f"{listed(theirs)}, and the scan tree, from all rows, finds none "
            f"({p_text(scanned.test.result.p_value)}). See whether the groups return under other "
            "seeds."
        )
    found = "confirms none of its splits" if honest.groups else "makes no split"
    if honest.groups and any(each.confirmed for each in getattr(honest.search, "splits", ())):
        found = "does not confirm that its groups differ"
    if not ours:
        return f"The trees agree: the honest tree {found}."
    return (
        f"The trees do not agree: the honest tree {found}. It searches only part of the rows, and "
        "so misses more."
    )


def _both(scanned: list[str], honest: list[str]) -> str:
    shared = [name for name in honest if name in scanned]
    only = [
        f"only the {tree} on {listed(own)}"
        for tree, names in (("honest tree", honest), ("scan tree", scanned))
        if (own := [name for name in names if name not in shared])
    ]
    if not only:
        return f"The trees agree: both split on {listed(shared)}."
    if shared:
        both = f"both confirm a split on {listed(shared)}"
        return f"The trees agree in part: {listed([both, *only], length=10**6)}."
    return (
        f"The trees agree that the effect differs, but not on for whom: the honest tree confirms "
        f"{listed(honest)}, and the scan tree {listed(scanned)}. Features that go together can "
        "stand in for each other."
    )


def _checks(found: AnalysisFindings) -> str:
    if found.checks is None:
        return ""
    flagged: dict[str, list[CheckFinding]] = {}
    for each in (each for each in found.checks if each.status == "flagged"):
        flagged.setdefault(each.check, []).append(each)
    if flagged:
        tree = specification.tree_name(found.lead)
        return f"Checks raise a flag: {'; '.join(_flag(own, tree) for own in flagged.values())}."
    unclear = [
        TITLES[each.check].lower()
        for each in found.checks
        if each.node == 0 and each.status != "passed"
    ]
    if not unclear:
        return "No check raises a flag."
    return f"No check raises a flag, but these could not tell: {listed(unclear)}."


def _flag(found: list[CheckFinding], tree: str) -> str:
    groups = [each.group.lower() for each in found]
    where = listed(groups, most=3) + (f" of the {tree}" if found[-1].node else "")
    return f"{TITLES[found[0].check].lower()} ({where})"


def analysis_notes(found: AnalysisFindings) -> list[Note]:
    """The other tree's leaves have the same names, so their notes stay with it."""
    others = found.other.answer_notes if found.other else []
    return list(distinct([*found.lead.answer_notes, *(n for n in others if n.subject is None)]))


def analysis_settings(found: AnalysisFindings) -> dict[str, str]:
    """A setting on which the trees differ is given for each."""
    each = {specification.tree_name(tree): specification.settings(tree) for tree in found.trees}
    lines = {}
    for label in dict.fromkeys(label for own in each.values() for label in own):
        texts = {tree: own[label] for tree, own in each.items() if label in own}
        if len(texts) == len(each) and len(set(texts.values())) == 1:
            lines[label] = next(iter(texts.values()))
        else:
            lines |= {f"{label} ({tree})": text for tree, text in texts.items()}
    return lines


def analysis_summary(found: AnalysisFindings) -> str:
    lead, trees = found.lead, []
    for tree in found.trees:
        own = [each for each in tree.answer_notes if each.subject and not each.subject.whole]
        notes = summary.note_lines(own) if tree is not lead else []
        trees += [specification.heading(tree), *summary.own_lines(tree), *notes]
    return summary.blocks(
        f"RD analysis of {lead.data.design.outcome_label}",
        analysis_verdict(found),
        summary.settings_lines(analysis_settings(found)),
        summary.overall_lines(lead.overall, lead.data) if lead.overall else "",
        *trees,
        summary.denoising_text(lead),
        *summary.note_lines(analysis_notes(found)),
    )
