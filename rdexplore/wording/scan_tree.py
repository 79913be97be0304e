"""The scan tree in words: what it found, what was done by hand, and its methods."""

from rdexplore.base.text import counted, joined, listed, p_text
from rdexplore.findings.facts import Data, Findings, ScanTreeFacts
from rdexplore.wording.groups import effect_range, of_given_groups, without_estimate
from rdexplore.wording.scan import compared, not_tested, scan_verdict
from rdexplore.wording.specification import distance

NO_FEATURES = "No features were given, so no differences were looked for."
_WHAT_NEXT = (
    "A feature that you name in advance has more power in your own groups (fit_groups), and a "
    "forest can see combinations of features."
)


def of_scan_tree(found: Findings, tree: ScanTreeFacts) -> str:
    if tree.grown_for:
        own = of_given_groups(found, "its") if found.groups else ""
        return joined(f"The scan tree was grown for {tree.grown_for}, not for this outcome.", own)
    if tree.root is None:
        return NO_FEATURES
    preface = why_eligibility(found.data) if tree.of_eligibility else ""
    changed, shown = _changes(found, tree), tree.eligibility or found.groups
    if tree.searched_leaves == 1:
        answer = scan_verdict(tree.root)
        next_step = _WHAT_NEXT if tree.root.tested and not changed else ""
        return joined(
            preface, answer, next_step, changed, effect_range(shown, False, intervals=True)
        )
    answer = (
        f"The scan tree, from all rows, shows that {compared(tree.of_eligibility)} differs "
        f"({p_text(found.test.result.p_value)}, allowing for the search), and finds "
        f"{tree.searched_leaves} groups"
    )
    if not changed:
        answer += f" by {listed(tree.searched_features)}"
    return joined(
        preface,
        f"{answer}.",
        "That is the most that it makes; there may be more." if tree.at_limit else "",
        changed,
        effect_range(shown, not changed, intervals=True),
        without_estimate(shown),
        not_tested(tree.root),
    )


def why_eligibility(data: Data) -> str:
    design = data.design
    return (
        f"First stages are too weak to compare the effect of {design.treatment} between groups. "
        f"The scan tree compares the effect of eligibility instead: the jump in "
        f"{design.outcome_label} at the cutoff, which can differ through take-up alone."
    )


def _changes(found: Findings, tree: ScanTreeFacts) -> str:
    size, made = counted(len(found.groups) or 1, "group"), tree.by_hand
    if not made:
        return f"It was then pruned by hand, to {size}." if tree.pruned else ""
    confirmed = sum(each.confirmed for each in made)
    which = f"{confirmed or 'none'} of the {len(made)} splits made by hand"
    shows = f"{which} {'show' if confirmed > 1 else 'shows'} a"
    if len(made) == 1:
        shows = f"the split made by hand shows {'a' if confirmed else 'no clear'}"
    return f"It was then changed by hand, to {size}. Allowing for the choice, {shows} difference."


def method_sentences(found: Findings, tree: ScanTreeFacts) -> list[str]:
    """Up to the estimation of the leaves."""
    data, method = found.data, tree.test_method
    if not data.design.features:
        return []
    if method is None and not tree.splits:
        return ["No feature could be tested on all observations."]
    outcome = f", with {tree.grown_for} as the outcome" if tree.grown_for else ""
    width = f" at a bandwidth of {distance(method.bandwidth, data)}" if method else ""
    size = (
        f"It has {tree.searched_leaves} leaves."
        if tree.searched_leaves > 1
        else "It makes no split."
    )
    return [
        f"We search for groups over {listed(data.design.features, most=12)} with rdexplore's scan "
        f"tree, which uses all observations{outcome}.",
        "As first stages within groups are weak, it compares reduced forms, the effect of "
        "eligibility."
        if tree.of_eligibility
        else "",
        "In each node, numeric features are cut near their deciles, and categories are set against "
        "the rest or grouped by their effects.",
        f"The strongest cut splits the node if the two groups' conventional estimates{width} "
        "differ by a test that allows for every feature and cut, at the level times the node's "
        "share of observations, and if their bias-corrected estimates also differ in that "
        "direction, at a third of the level where the groups' slopes differ.",
        size,
        not_tested(tree.root) if tree.root else "",
        *_price_sentences(found, tree),
    ]


def _price_sentences(found: Findings, tree: ScanTreeFacts) -> list[str]:
    told = []
    if tree.changed_by_hand:
        told.append(
            f"We changed the tree by hand after seeing results, to "
            f"{counted(len(found.groups) or 1, 'leaf', 'leaves')}."
        )
    if len(tree.by_hand) < len(tree.splits):
        told.append(
            "Leaves' intervals are widened by a parametric bootstrap of the choice of splits, "
            "whose coverage rests on simulations and not on a theorem."
        )
    if tree.by_hand:
        told.append(
            "Below a split made by hand, intervals hold for all groups that as many splits could "
            "have reached, by Bonferroni's inequality."
        )
    return told
