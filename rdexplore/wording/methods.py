"""The methods for a paper, from what a fit really did, with the works that they cite."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from rdexplore.base.text import counted, joined, listed, percent
from rdexplore.base.thresholds import FEW_EVENTS
from rdexplore.base.version import __version__
from rdexplore.findings.facts import Data, Findings, Method, OverallFindings
from rdexplore.specification.where import spoken_after
from rdexplore.validation.sample import BY_DONUT, BY_FILTER
from rdexplore.wording.specification import (
    adjustments_text,
    by_rdrobust,
    cutoff_text,
    degree,
    distance,
    donut_text,
    errors_prose,
    filter_text,
    regression_text,
    treatment_text,
)

Tally = tuple[int, int] | None  # the specifications and the seeds tried, if they were counted

_WORKS = {
    "anderson": (
        "Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation "
        "in a complete system of stochastic equations. Annals of Mathematical Statistics 20, 46-63."
    ),
    "armstrong": (
        "Armstrong, T. B. and Kolesár, M. (2020). Simple and honest confidence intervals in "
        "nonparametric regression. Quantitative Economics 11, 1-39."
    ),
    "calonico": (
        "Calonico, S., Cattaneo, M. D. and Titiunik, R. (2014). Robust nonparametric confidence "
        "intervals for regression-discontinuity designs. Econometrica 82, 2295-2326."
    ),
    "cattaneo": (
        "Cattaneo, M. D., Jansson, M. and Ma, X. (2020). Simple local polynomial density "
        "estimators. Journal of the American Statistical Association 115, 1449-1455."
    ),
    "grembi": (
        "Grembi, V., Nannicini, T. and Troiano, U. (2016). Do fiscal rules matter? American "
        "Economic Journal: Applied Economics 8(3), 1-30."
    ),
    "holm": (
        "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6, 65-70."
    ),
    "heterogeneity": (
        "Calonico, S., Cattaneo, M. D., Farrell, M. H., Palomba, F. and Titiunik, R. (2025). "
        "Treatment effect heterogeneity in regression discontinuity designs. arXiv:2503.13696."
    ),
    "lee": (
        "Lee, D. S. and Card, D. (2008). Regression discontinuity inference with specification "
        "error. Journal of Econometrics 142, 655-674."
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


_OF_SHOCKS = ("cohort shocks", "shocks in differences")
_FOR_SHOCKS = "for shocks that a group shares at a running value (Lee and Card, 2008)"
_FLOOR = (
    f"Where a group has fewer than {FEW_EVENTS} events on a side, its variance there is at least "
    "what the rate among all observations would give."
)
_CHANGE = (
    "We fit each side in each period, and take the jump after less the jump before, assuming that "
    "it would otherwise have stayed the same (Grembi, Nannicini and Troiano, 2016)."
)
_CHANGE_OF_RATIO = (
    "We fit each side in each period, and divide the change in the outcome's jump by that in the "
    "treatment's, assuming that both would otherwise have stayed the same (Grembi, Nannicini and "
    "Troiano, 2016)."
)
PICKED = "We picked {} after seeing results, and our inference does not allow for that."


class Account(NamedTuple):
    """What one kind of fit adds to the methods. Empty sentences are left out."""

    sentences: Sequence[str]  # for the paragraph
    details: Sequence[str]  # for the appendix
    estimates: Mapping[str, Method]  # by what the sentences call them
    cited: Sequence[str] = ()

    @classmethod
    def joined(cls, accounts: Sequence["Account"]) -> "Account":
        return cls(
            [sentence for account in accounts for sentence in account.sentences],
            [detail for account in accounts for detail in account.details],
            {name: method for account in accounts for name, method in account.estimates.items()},
            [work for account in accounts for work in account.cited],
        )


class Methods(NamedTuple):
    """A paper's methods: a short paragraph, the works that it cites, and the detail."""

    paragraph: str
    references: list[str]
    appendix: str


def tried_text(tried: Tally) -> str:
    if tried is None:
        return "This report does not know how many other specifications or seeds were tried."
    seeds = f" and {counted(tried[1], 'seed')}" if tried[1] > 1 else ""
    text = f"We tried {counted(tried[0], 'specification')}{seeds} on these data."
    if max(tried) > 1:
        text += " The intervals and p-values do not allow for choosing among them."
    return text


def methods(found: Findings[Any], account: Account, tried: Tally = None) -> Methods:
    data = found.data
    overall = found.overall
    estimates = ({"the overall effect": overall.method} if overall else {}) | {**account.estimates}
    denoised = [name for name, method in estimates.items() if method.noise_removed]
    sentences = [
        *_design(data),
        *_sample(data),
        *(_overall(overall, data) if overall else ()),
        *account.sentences,
        f"We adjust for {adjustments_text(data)}." if data.adjustments else "",
        _noise_removal(data, denoised),
        tried_text(tried) if tried and max(tried) > 1 else "",
        f"Intervals are at the {percent(found.confidence)} level. We used rdexplore {__version__}.",
    ]
    details = [
        *(_overall_details(overall, data) if overall else ()),
        *account.details,
        *_adjustment_details(estimates),
    ]
    shared = {"anderson": data.design.fuzzy, "noack": denoised}
    shared["calonico"] = overall or found.method.bias_corrected
    shared["grembi"] = data.design.after is not None
    shared["lee"] = any(note.code in _OF_SHOCKS for note in found.notes)
    references = [work for key, work in _WORKS.items() if shared.get(key) or key in account.cited]
    return Methods(_paragraph(sentences), references, _paragraph(details))


def _paragraph(sentences: Iterable[str]) -> str:
    return " ".join(joined(*dict.fromkeys(sentences)).split())  # a name may hold a line break


def group_estimation(found: Findings[Any], what: str, bandwidth: str) -> Account:
    """How `what` is estimated, such as "each leaf's effect", and how the groups are compared."""
    method = found.method
    errors = errors_prose(found.method, found.data)
    how = f"{regression_text(method)} and no bias correction"
    correction = ""
    if method.bias_corrected:
        how = f"bias-corrected {regression_text(method)} and {bandwidth}"
        correction = (
            f"The bias of {what} is estimated by local {degree(method.order + 1)} regression with "
            f"{_bias_bandwidth(method, found.data)}."
        )
    if method.adjustment == "covariates" and not found.groups:
        correction += " The covariates' coefficients vary with the terms too."
    elif method.adjustment == "covariates":
        correction += (
            " The covariates' coefficients are the group's own, unless it has fewer than ten "
            "observations for each."
        )
    codes = {note.code for note in found.notes}
    if "cohort shocks" in codes:
        errors += f", raised {_FOR_SHOCKS}"
    elif "shocks in differences" in codes:
        errors += f", and that of a difference allows {_FOR_SHOCKS}"
    floor = _FLOOR if codes & {"few events", "few events in slopes"} else ""
    by_t = all(row.df != math.inf for row in found.groups)
    jointly = found.test.name == "equal effects" and found.test.result.reason is None
    return Account(
        [
            f"We estimate {what} by {how}; its standard error is {errors}.",
            "We test that the effects are equal as in Welch (1951)." if jointly else "",
        ],
        [correction, floor, f"The interval of {what} uses a t quantile." if by_t else ""],
        {},
        ["welch"] if jointly else [],
    )


def _bias_bandwidth(method: Method, data: Data) -> str:
    if method.bias_bandwidth == method.bandwidth:
        return "the same bandwidth"
    if method.bandwidth_rule == "rdrobust per group":
        return "rdrobust's bandwidth for that"
    return f"a bandwidth of {distance(method.bias_bandwidth, data)}"


def common_bandwidth(method: Method, data: Data) -> str:
    """Describe the bandwidth of groups that all rows estimate."""
    width = distance(method.bandwidth, data)
    return {
        "rdrobust": f"the bandwidth that is MSE-optimal for the groups pooled, {width}",
        "fallback": f"a bandwidth of {width}, set by a simpler rule as rdrobust's selector fails",
        "rdrobust per group": "its own MSE-optimal bandwidth",
        "overall": "the overall effect's bandwidths",
    }.get(method.bandwidth_rule, f"a bandwidth of {width}")


def _design(data: Data) -> list[str]:
    design = data.design
    outcome = data.labels.of(design.outcome)
    if design.transform:
        outcome = f"the natural logarithm of {outcome}"
    cutoff = cutoff_text(data)
    if design.cutoff_column:
        cutoff = f"their own cutoff, {cutoff}"
    rule = f"{data.running} is {_SIDES[design.treated]} {cutoff}"
    kind = "regression discontinuity"
    if design.after is not None:
        kind = "difference-in-discontinuities"
        rule += f" and {spoken_after(design.after, data.labels)}"
    sentences = [
        f"We estimate the effect of treatment on {outcome} in a sharp {kind} "
        f"design: units are treated if {rule}."
    ]
    if design.fuzzy:
        what = f"one more unit of {data.treatment}" if data.dose else treatment_text(data)
        sentences = [
            f"We estimate the effect of {what} on {outcome} in a fuzzy {kind} "
            f"design: units are eligible if {rule}, and eligibility is the instrument.",
            "For the overall effect and each group's, we also report a confidence set that remains "
            "valid when the first stage is weak (Anderson and Rubin, 1949).",
        ]
    if design.after is not None:
        sentences.append(_CHANGE_OF_RATIO if design.fuzzy else _CHANGE)
    if design.cutoff_column:
        sentences.append("We centre the running variable on each unit's cutoff, and pool them.")
    return sentences


def _sample(data: Data) -> list[str]:
    design = data.design
    left_out = dict(data.left_out)
    sentences = []
    if design.where:
        kept = filter_text(data)
        sentences.append(
            f"We keep the observations where {kept}, which excludes {left_out.get(BY_FILTER, 0):,}."
        )
    if data.incomplete:
        columns = listed((data.labels.of(name) for name, _ in data.missing), "or", 99)
        zero = ", or have zero weight" if design.weights in dict(data.missing) else ""
        sentences.append(
            f"We drop {counted(data.incomplete, 'observation')} without {columns}{zero}."
        )
    if design.donut:
        sentences.append(
            f"We leave out the {counted(left_out.get(BY_DONUT, 0), 'observation')} less than "
            f"{donut_text(data)} from the cutoff."
        )
    size = f"The sample has {data.used:,} observations"
    if design.cluster:
        size += f" in {data.clusters:,} clusters"
    if design.weights:
        size += f", which all regressions weight by {data.weights}"
    return [*sentences, f"{size}."]


def _overall(overall: OverallFindings, data: Data) -> list[str]:
    method = overall.method
    width = distance(method.bandwidth, data)
    bandwidth = {
        "given": f"a bandwidth of {width}",
        "rdrobust": f"the MSE-optimal bandwidth, {width}",
        "fallback": f"a bandwidth of {width}, set by a simpler rule as rdrobust's selector fails",
    }[method.bandwidth_rule]
    if data.design.after is not None and method.bandwidth_rule == "rdrobust":
        seen = "the change" if overall.for_the_change else "both periods pooled"
        bandwidth = f"rdrobust's MSE-optimal bandwidth for {seen}, {width}"
    tool = f" with rdrobust {overall.rdrobust_version}," if by_rdrobust(method, data) else ""
    errors = f"standard errors are {errors_prose(method, data)}"
    if overall.safe_errors:
        errors += ", in place of rdrobust's default, as few clusters carry the estimate"
    return [
        f"We estimate the overall effect{tool} by {regression_text(method)} and {bandwidth}.",
        "We report the bias-corrected estimate with its robust interval (Calonico, Cattaneo and "
        f"Titiunik, 2014); {errors}.",
    ]


def _overall_details(overall: OverallFindings, data: Data) -> list[str]:
    method = overall.method
    df = overall.row.df
    return [
        f"The overall effect uses all observations. Its bias is estimated by local "
        f"{degree(method.order + 1)} regression with a bandwidth of "
        f"{distance(method.bias_bandwidth, data)}.",
        f"Its interval uses a t quantile on {df:.1f} degrees of freedom." if df < math.inf else "",
    ]


def _adjustment_details(estimates: Mapping[str, Method]) -> list[str]:
    sentences = []
    for how, words in _ADJUSTED.items():
        if names := [name for name, method in estimates.items() if method.adjustment == how]:
            sentences.append(f"As to the adjustments, for {listed(names)} {words}.")
    if any(method.held_out and method.adjustment == "absorbed" for method in estimates.values()):
        sentences.append(
            "Honest trees are grown on outcomes net of their group's level among its other members."
        )
    return sentences


def _noise_removal(data: Data, estimates: list[str]) -> str:
    if not estimates:
        return ""
    responses = "the outcome and the treatment" if data.design.fuzzy else "the outcome"
    return (
        f"To gain precision in {listed(estimates)}, we subtract from {responses} what the "
        "covariates predict, by a ridge regression fitted to other observations, in the spirit "
        "of Noack, Olma and Rothe (2021)."
    )
