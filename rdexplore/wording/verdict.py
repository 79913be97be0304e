"""The verdict: how large the effect is, whether it differs, and for whom."""

from rdexplore.base.text import joined, listed, p_text
from rdexplore.base.thresholds import CLUSTERS_FOR_A_SPLIT
from rdexplore.findings.facts import (
    Data,
    Findings,
    ForestFacts,
    OverallFindings,
    ScanTreeFacts,
    TreeFacts,
)
from rdexplore.results.kinds.scan import Scanned
from rdexplore.wording.effects import effect_text
from rdexplore.wording.groups import effect_range, of_given_groups, without_estimate
from rdexplore.wording.notes import caution
from rdexplore.wording.scan import not_tested, scan_verdict
from rdexplore.wording.scan_tree import NO_FEATURES, of_scan_tree

_IN_THE_EFFECTS_TEXT = ("weak first stage", "contradicted interval")


def overall_verdict(overall: OverallFindings, data: Data) -> str:
    design = data.design
    of = f"of one more unit of {design.treatment} " if data.dose else ""
    effect = effect_text(overall.row, with_p=True)
    return joined(
        f"Overall, from all rows, the effect {of}on {design.outcome_label} is {effect}.",
        overall_caution(overall),
    )


def overall_caution(overall: OverallFindings) -> str:
    unsaid = (each for each in overall.notes if each.code not in _IN_THE_EFFECTS_TEXT)
    return caution(unsaid, named=False)


def verdict(found: Findings) -> str:
    return joined(size_sentences(found), differences(found), further_caution(found))


def size_sentences(found: Findings) -> str:
    if found.overall:
        return overall_verdict(found.overall, found.data)
    return f"There is no overall effect from all rows. {found.no_overall}"


def differences(found: Findings) -> str:
    match found.search:
        case TreeFacts() as tree:
            return _of_tree(found, tree)
        case ScanTreeFacts() as scanned:
            return of_scan_tree(found, scanned)
        case ForestFacts():
            return _of_forest(found)
    return of_given_groups(found, "your")


def further_caution(found: Findings) -> str:
    """Of the notes that the overall effect's sentences have not given."""
    said = {each.concern for each in found.overall.notes} if found.overall else set()
    return caution(each for each in found.answer_notes if each.concern not in said)


def _of_tree(found: Findings, tree: TreeFacts) -> str:
    """Whichever of the tree and the scan found something speaks first."""
    scan = found.scan.scan if found.scan else None
    scanned = scan_verdict(scan) if scan else ""
    if found.no_scan:
        scanned = f"The scan of all rows could not be run. {found.no_scan}"
    if tree.grown_for:
        own = of_given_groups(found, "its") if found.groups else scanned
        return joined(f"The tree was grown for {tree.grown_for}, not for this outcome.", own)
    if tree.one_leaf_reason is not None:
        return joined(scanned, _one_leaf(tree.one_leaf_reason, found.data))
    test, groups = found.test.result, f"The honest tree found {len(found.groups)} groups"
    lost, p = without_estimate(found.groups), p_text(test.p_value)
    if test.reason is not None:
        doubt = f"{groups}, but their differences cannot be tested, because {test.reason}."
        return joined(scanned, doubt, lost)
    if not found.test.rejects:
        doubt = f"{groups}, but the estimation half does not confirm that they differ ({p})."
        return joined(scanned, doubt, _splits(tree, jointly=False), lost)
    return joined(
        f"{groups}, and the estimation half confirms that the effect differs among them ({p}).",
        _splits(tree, jointly=True),
        effect_range(found.groups, confirmed=True),
        lost,
        _second_opinion(scan) if scan else scanned,
    )


def _splits(tree: TreeFacts, jointly: bool) -> str:
    """Where the splits' own tests and the joint test of the groups seem to disagree."""
    confirmed, total = sum(each.confirmed for each in tree.splits), len(tree.splits)
    if not jointly:
        return (
            f"Taken singly, it does confirm {confirmed} of the {total} splits." if confirmed else ""
        )
    if confirmed == total:
        return ""
    if confirmed:
        return f"Taken singly, it confirms {confirmed} of the {total} splits."
    return (
        "That test pools the evidence of all the groups; no one split is confirmed alone, so "
        "where they differ is not settled."
    )


def _second_opinion(scan: Scanned) -> str:
    opinion, p = "", p_text(scan.p_value)
    if scan.differing:
        opinion = (
            f"A scan of all rows also finds differences, along {listed(scan.differing)} ({p})."
        )
    elif scan.tested:
        opinion = (
            f"A scan of all rows, which takes one feature at a time, does not show this ({p}), so "
            "see whether the groups return under other seeds."
        )
    gaps = not_tested(scan)
    return joined(opinion or "A scan of all rows could test no feature.", gaps)


def _one_leaf(reason: str, data: Data) -> str:
    """The tree's gate says nothing of features that it could not try: the scan speaks of those."""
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
            f"{data.design.cluster} has {data.clusters:,}, and each group needs "
            f"{CLUSTERS_FOR_A_SPLIT} on both sides of the cutoff in each half."
        ),
        "weak first stage": "The honest tree could try no split that keeps a strong first stage.",
        "chosen": "This one-leaf tree was picked by hand; cross-validation chose a larger one.",
    }[reason]


def _of_forest(found: Findings) -> str:
    test = found.test.result
    if test.reason is not None:
        return (
            "Whether the forest found real differences could not be tested on held-out rows, "
            f"because {test.reason}."
        )
    p = f"one-sided {p_text(test.p_value)}"
    if not found.test.rejects:
        return (
            "Held-out rows do not confirm that the forest found real differences: those it ranks "
            f"highest do not have a clearly larger effect than those it ranks lowest ({p})."
        )
    return (
        "The forest found real differences: among held-out rows, those it ranks highest have a "
        f"larger effect than those it ranks lowest ({p})."
    )
