"""The part of the methods that says how the groups were found and estimated."""

from rdexplore.base.text import counted, listed, percent
from rdexplore.findings.facts import (
    Data,
    Findings,
    ForestFacts,
    Method,
    ScanTreeFacts,
    TreeFacts,
    Tuning,
)
from rdexplore.wording.scan_tree import method_sentences
from rdexplore.wording.specification import by_text, degree, distance, errors_prose, regression_text

_PILOTS = {"mse": "MSE-optimal", "ce": "coverage-error-optimal"}
_VARIANCES = {
    "averaged": "the spread between trees, scaled by how far their leaves share observations",
    "subsample": "the spread between trees",
    "jackknife": "the infinitesimal jackknife",
}
_PICKED = "We picked {} after seeing results, and our inference does not allow for that."


def sentences(found: Findings) -> list[str]:
    match search := found.search:
        case TreeFacts():
            return _tree(found, search)
        case ScanTreeFacts():
            leaves = _estimation(found, "each leaf's effect", None) if found.groups else []
            return [*method_sentences(found, search), *leaves]
        case ForestFacts():
            return _forest(found, search)
    return [
        f"We compare groups defined by {listed(by_text(search), length=10**6)}, on all "
        "observations.",
        *_estimation(found, "each group's effect", None),
        _PICKED.format("these groups") if search.exploratory else "",
    ]


def _units(data: Data) -> str:
    return "clusters" if data.design.cluster else "observations"


def _tree(found: Findings, tree: TreeFacts) -> list[str]:
    data, options = found.data, tree.options
    estimation = []
    if found.groups or not found.overall:
        what = "each leaf's effect" if found.groups else "the effect"
        estimation = _estimation(found, what, tree.tuning)
    if not found.method.held_out:
        return estimation
    outcome = f" with {tree.grown_for} as the outcome" if tree.grown_for else ""
    pruning = " and the one-standard-error rule" if options.pruning == "1se" else ""
    leaves = counted(len(found.groups) or 1, "leaf", "leaves")
    size = f"It has {leaves}." if found.groups else "It makes no split."
    if tree.exploratory:
        size = _PICKED.format(f"the tree that we report, of {leaves},")
    return [
        "We search for groups with the honest regression discontinuity tree of Reguly (2025), "
        f"over {listed(data.design.features, most=12)}.",
        f"A random {percent(options.training_share)} of the {_units(data)} (seed {options.seed}) "
        f"grow the tree{outcome}, and the rest estimate its leaves.",
        _criterion(tree),
        _limits(tree.tuning, options.max_depth, options.min_first_stage_f, data),
        f"We prune the tree by {options.folds}-fold cross-validation{pruning}.",
        size,
        *estimation,
    ]


def _criterion(tree: TreeFacts) -> str:
    name, gate = tree.options.criterion, tree.tuning.gate
    if name == "paper":
        return "Splits minimise Reguly's estimate of the expected mean squared error."
    text = (
        f"In place of Reguly's splitting criterion we use rdexplore's own, called '{name}', which "
        "scores a split by the difference between its two effects"
    )
    if gate is None:
        return f"{text}."
    return (
        f"{text}, and splits only if that difference passes a test at the {percent(gate)} level "
        "that allows for the search."
    )


def _limits(tuning: Tuning, depth: int, strength: float, data: Data) -> str:
    stage = f" and a first-stage F of {strength:g}" if data.design.fuzzy and strength else ""
    return (
        f"A leaf needs {tuning.min_rows} observations on each side of the cutoff{stage}, and a "
        f"tree may have up to {counted(tuning.max_leaves, 'leaf', 'leaves')} and depth {depth}."
    )


def _estimation(found: Findings, what: str, tuning: Tuning | None) -> list[str]:
    method, data = found.method, found.data
    how = f"We estimate {what} by {regression_text(method)} and no bias correction."
    if method.bias_corrected:
        how = (
            f"We estimate {what} by {regression_text(method)} and "
            f"{_bandwidth(method, tuning, data)}. We correct its bias by local "
            f"{degree(method.order + 1)} regression with the same bandwidth."
        )
    told = [
        how,
        _orders(tuning),
        f"Its standard error is {errors_prose(method, data)}, and its interval uses a t quantile.",
    ]
    if found.test.name == "equal effects" and found.test.result.reason is None:
        told.append(
            "We test that the effects are equal by an analysis of variance that allows for unequal "
            "variances (Welch, 1951)."
        )
    return told


def _orders(tuning: Tuning | None) -> str:
    if tuning is None or len(tuning.orders) == 1:
        return ""
    return (
        f"The polynomial's order was chosen among {listed(tuning.orders)} by its estimated error."
    )


def _bandwidth(method: Method, tuning: Tuning | None, data: Data) -> str:
    width, rule = distance(method.bandwidth, data), method.bandwidth_rule
    fixed = f"a bandwidth of {width}"
    if tuning is None:
        return {
            "rdrobust": f"the bandwidth that is MSE-optimal for the groups pooled, {width}",
            "fallback": f"{fixed}, set by a simpler rule as rdrobust's selector fails",
            "pilots": f"{fixed}, which is 1.4 times the MSE-optimal pilot for the groups pooled",
            "rdrobust per group": "its own MSE-optimal bandwidth",
        }.get(rule, fixed)
    kind, tried = _PILOTS[tuning.pilot_kind], tuning.bandwidths
    among = f"among {len(tried)} values from {tried[0]:.4g} to {tried[-1]:.4g}"
    return {
        "pilot": f"the {kind} pilot bandwidth, {width}",
        "pilot per leaf": f"the {kind} bandwidth of its own observations in the other half",
        "grid": f"{fixed}, chosen by its estimated error {among}",
        "anew": f"{fixed}, chosen anew for this outcome on the half that grew the tree",
        "trusted": (
            f"{fixed}, which minimises the estimated error subject to a bound on the bias (the "
            f"{kind} pilot is {tuning.pilot or 0:.4g})"
        ),
        "optimiser": f"{fixed}, chosen by numerically minimising its estimated error",
    }.get(rule, fixed)


def _forest(found: Findings, forest: ForestFacts) -> list[str]:
    data, options, method = found.data, forest.options, forest.method
    return [
        f"We estimate the effect as a function of {listed(data.design.features, most=12)} with an "
        f"honest forest in the manner of Reguly (2025), of {options.n_trees:,} trees (seed "
        f"{options.seed}).",
        f"Each tree is grown on a bootstrap sample of the {_units(data)} and estimated on those "
        "not drawn. In place of Reguly's splitting criterion we use rdexplore's own, which scores "
        "a split by the difference between its two effects, and each node tries "
        f"{counted(forest.features_per_split, 'feature')} first.",
        _limits(forest.tuning, options.max_depth, options.min_first_stage_f, data),
        "A prediction pools the leaves that a unit falls in, by bias-corrected "
        f"{regression_text(method)} and {_bandwidth(method, forest.tuning, data)}.",
        _orders(forest.tuning),
        f"Its variance comes from {_VARIANCES[options.variance]}.",
        _forest_test(found),
    ]


def _forest_test(found: Findings) -> str:
    if (reason := found.test.result.reason) is not None:
        return f"We could not test the forest's differences on held-out data, because {reason}."
    method = found.method
    return (
        f"To test for differences, a smaller forest grown on half of the {_units(found.data)} "
        "sorts the other half into thirds by predicted effect. We estimate each third by "
        f"bias-corrected {regression_text(method)} and a bandwidth of "
        f"{distance(method.bandwidth, found.data)}, with standard errors that are "
        f"{errors_prose(method, found.data)}, and test one-sidedly that the top third's effect "
        "exceeds the bottom third's."
    )
