"""The methods for a paper, from what a fit really did, with the works that they cite."""

import math

from rdexplore.base.text import counted, exact, listed, percent
from rdexplore.base.version import __version__
from rdexplore.findings.facts import (
    Data,
    Findings,
    ForestFacts,
    Method,
    OverallFindings,
    ScanTreeFacts,
    TreeFacts,
)
from rdexplore.specification.where import spoken_condition
from rdexplore.validation.sample import BY_DONUT, BY_FILTER
from rdexplore.wording import methods_of_groups
from rdexplore.wording.scan import not_tested
from rdexplore.wording.specification import (
    adjustments_text,
    degree,
    distance,
    errors_prose,
    regression_text,
)

_WORKS = {
    "anderson": (
        "Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation "
        "in a complete system of stochastic equations. Annals of Mathematical Statistics 20, 46-63."
    ),
    "calonico": (
        "Calonico, S., Cattaneo, M. D. and Titiunik, R. (2014). Robust nonparametric confidence "
        "intervals for regression-discontinuity designs. Econometrica 82, 2295-2326."
    ),
    "hunter": (
        "Hunter, D. (1976). An upper bound for the probability of a union. Journal of Applied "
        "Probability 13, 597-603."
    ),
    "noack": (
        "Noack, C., Olma, T. and Rothe, C. (2021). Flexible covariate adjustments in regression "
        "discontinuity designs. arXiv:2107.07942."
    ),
    "reguly": (
        "Reguly, A. (2025). Discovering heterogeneous treatment effects in regression "
        "discontinuity designs. arXiv:2106.11640."
    ),
    "welch": (
        "Welch, B. L. (1951). On the comparison of several mean values: an alternative approach. "
        "Biometrika 38, 330-336."
    ),
}
_SIDES = {">=": "at or above", ">": "above", "<=": "at or below", "<": "below"}
_SUBTRACTED = "we subtract their contribution beforehand, estimated"
_ADJUSTED = {
    "absorbed": "they enter each local regression, which absorbs the fixed effects",
    "covariates": "they enter the local regression as covariates",
    "cross-fitted": f"{_SUBTRACTED} by five-fold cross-fitting",
    "training half": f"{_SUBTRACTED} on the observations that grow the tree",
}


def methods(*fits: Findings) -> tuple[str, list[str]]:
    """The paragraph and its references, for one fit or for both trees of an analysis."""
    found = fits[0]
    sentences = [*_design(found.data), *_sample(found.data)]
    if found.overall:
        sentences += _overall(found.overall, found.data)
    for each in fits:
        sentences += [*_scan(each), *methods_of_groups.sentences(each)]
    parts = {name: method for each in fits for name, method in _parts(each).items()}
    sentences += _preparation(found.data, parts)
    sentences.append(
        f"Intervals are at the {percent(found.confidence)} level. We used rdexplore {__version__}."
    )
    paragraph = " ".join(" ".join(sentences).split())  # a name may hold a line break
    cited = [work for key, work in _WORKS.items() if any(_cited(each)[key] for each in fits)]
    return paragraph, cited


def _cited(found: Findings) -> dict[str, bool]:
    return {
        "anderson": found.data.design.fuzzy,
        "calonico": found.overall is not None,
        "hunter": found.scan is not None and bool(found.scan.scan.tested),
        "noack": any(each.noise_removed for each in _parts(found).values()),
        "reguly": isinstance(found.search, TreeFacts | ForestFacts) and found.method.held_out,
        "welch": found.test.name == "equal effects" and found.test.result.reason is None,
    }


def _parts(found: Findings) -> dict[str, Method]:
    """The estimates that the paragraph describes."""
    parts = {"the overall effect": found.overall.method} if found.overall else {}
    if found.scan and found.scan.scan.tested:
        parts["the comparisons by feature"] = found.scan.method
    if isinstance(found.search, ForestFacts):
        absorbed = found.method.adjustment == "absorbed"
        parts["the forest's level and its test" if absorbed else "the forest"] = found.search.method
    elif isinstance(found.search, TreeFacts) and (found.method.held_out or not found.overall):
        parts["the honest tree"] = found.method
    elif isinstance(found.search, ScanTreeFacts):
        if method := found.method if found.groups else found.search.test_method:
            parts["the scan tree"] = method
    elif found.groups:
        parts["the groups"] = found.method
    return parts


def _design(data: Data) -> list[str]:
    design = data.design
    outcome = f"the natural logarithm of {design.outcome}" if design.transform else design.outcome
    cutoff = f"their own cutoff, {data.cutoff}" if design.cutoff_column else data.cutoff
    rule = f"{design.running} is {_SIDES[design.treated]} {cutoff}"
    sentences = [
        f"We estimate the effect of treatment on {outcome} in a sharp regression discontinuity "
        f"design: units are treated if {rule}."
    ]
    if design.fuzzy:
        what = f"one more unit of {design.treatment}" if data.dose else design.treatment
        sentences = [
            f"We estimate the effect of {what} on {outcome} in a fuzzy regression discontinuity "
            f"design: units are eligible if {rule}, and eligibility is the instrument.",
            "We also report confidence sets that remain valid when the first stage is weak "
            "(Anderson and Rubin, 1949).",
        ]
    if design.cutoff_column:
        sentences.append("We centre the running variable on each unit's cutoff, and pool them.")
    return sentences


def _sample(data: Data) -> list[str]:
    design, left_out, sentences = data.design, dict(data.left_out), []
    if design.where:
        kept = " and ".join(map(spoken_condition, design.where))
        sentences.append(
            f"We keep the observations where {kept}, which excludes {left_out.get(BY_FILTER, 0):,}."
        )
    if data.incomplete:
        columns = listed((name for name, _ in data.missing), "or", 99)
        zero = ", or have zero weight" if design.weights in dict(data.missing) else ""
        sentences.append(
            f"We drop {counted(data.incomplete, 'observation')} without {columns}{zero}."
        )
    if design.donut:
        sentences.append(
            f"We leave out the {counted(left_out.get(BY_DONUT, 0), 'observation')} less than "
            f"{distance(exact(design.donut), data)} from the cutoff."
        )
    size = f"The sample has {data.used:,} observations"
    if design.cluster:
        size += f" in {data.clusters:,} clusters"
    if design.weights:
        size += f", which all regressions weight by {design.weights}"
    return [*sentences, f"{size}."]


def _overall(overall: OverallFindings, data: Data) -> list[str]:
    method = overall.method
    width = distance(method.bandwidth, data)
    bandwidth = {
        "given": f"a bandwidth of {width}",
        "rdrobust": f"the MSE-optimal bandwidth, {width}",
        "fallback": f"a bandwidth of {width}, set by a simpler rule as rdrobust's selector fails",
    }[method.bandwidth_rule]
    tool = f" with rdrobust {overall.rdrobust_version},"
    errors = f"Standard errors are {errors_prose(method, data)}"
    if method.adjustment == "absorbed":
        tool = ""
    if overall.safe_errors:
        errors += (
            "; few clusters carry the estimate, so we use these in place of rdrobust's default"
        )
    if math.isfinite(overall.row.df):
        errors += f", with a t quantile on {overall.row.df:.1f} degrees of freedom"
    return [
        f"We estimate the overall effect on all observations{tool} by "
        f"{regression_text(method)} and {bandwidth}.",
        "We report the bias-corrected estimate with its robust interval (Calonico, Cattaneo and "
        f"Titiunik, 2014); the bias is estimated by local {degree(method.order + 1)} regression "
        f"with a bandwidth of {distance(method.bias_bandwidth, data)}.",
        f"{errors}.",
    ]


def _scan(found: Findings) -> list[str]:
    if found.scan is None:
        return []
    scan, method = found.scan.scan, found.scan.method
    if not scan.tested:
        return ["No feature could be tested on its own.", not_tested(scan)]
    names = listed(sorted(each.name for each in scan.tested), most=12)
    return [
        f"We test whether the effect varies with {names}, one feature at a time and on all "
        "observations.",
        "Each numeric feature is cut near its deciles, or at every value if it has few, and each "
        "category is set against the rest.",
        "We compare the two groups' bias-corrected effects at a bandwidth of "
        f"{distance(method.bandwidth, found.data)}, with p-values and intervals that allow for the "
        "search over features and cuts (Hunter, 1976).",
        not_tested(scan),
    ]


def _preparation(data: Data, parts: dict[str, Method]) -> list[str]:
    sentences = []
    if data.adjustments:
        sentences.append(f"We adjust for {adjustments_text(data)}.")
        for how, words in _ADJUSTED.items():
            if names := [name for name, each in parts.items() if each.adjustment == how]:
                sentences.append(f"For {listed(names)}, {words}.")
        if any(each.held_out and each.adjustment == "absorbed" for each in parts.values()):
            sentences.append(
                "Honest trees are grown on outcomes net of their group's level among its other "
                "members."
            )
    if names := [name for name, each in parts.items() if each.noise_removed]:
        responses = "the outcome and the treatment" if data.design.fuzzy else "the outcome"
        sentences.append(
            f"To gain precision in {listed(names)}, we subtract from {responses} what the "
            "covariates predict, by a ridge regression fitted to other observations, in the spirit "
            "of Noack, Olma and Rothe (2021)."
        )
    return sentences
