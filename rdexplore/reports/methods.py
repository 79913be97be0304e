"""A methods paragraph for a paper, from a fit's actual settings, with the works that it cites."""

from rdexplore.base.arguments import instance_of
from rdexplore.base.text import counted, exact, listed
from rdexplore.base.version import __version__
from rdexplore.results.fit import Fit
from rdexplore.results.forest_fit import ForestFit
from rdexplore.results.groups import Groups
from rdexplore.results.tree_fit import TreeFit
from rdexplore.specification.where import condition_text

_WORKS = {
    "Anderson and Rubin, 1949": (
        "Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation "
        "in a complete system of stochastic equations. Annals of Mathematical Statistics 20, 46-63."
    ),
    "Calonico, Cattaneo and Titiunik, 2014": (
        "Calonico, S., Cattaneo, M. D. and Titiunik, R. (2014). Robust nonparametric confidence "
        "intervals for regression-discontinuity designs. Econometrica 82, 2295-2326."
    ),
    "Hunter, 1976": (
        "Hunter, D. (1976). An upper bound for the probability of a union. Journal of Applied "
        "Probability 13, 597-603."
    ),
    "Noack, Olma and Rothe, 2021": (
        "Noack, C., Olma, T. and Rothe, C. (2021). Flexible covariate adjustments in regression "
        "discontinuity designs. arXiv:2107.07942."
    ),
    "Reguly, 2025": (
        "Reguly, A. (2025). Discovering heterogeneous treatment effects in regression "
        "discontinuity designs. arXiv:2106.11640."
    ),
    "Welch, 1951": (
        "Welch, B. L. (1951). On the comparison of several mean values: an alternative approach. "
        "Biometrika 38, 330-336."
    ),
}
_SIDES = {">=": "at or above", ">": "above", "<=": "at or below", "<": "below"}


def methods_text(fit: Fit) -> str:
    """The paragraph, a blank line, and a line per reference."""
    instance_of("fit", fit, Fit, "the result of a fit")
    sentences = [
        *_design(fit),
        *_estimation(fit),
        *_groups(fit),
        f"We used rdexplore {__version__}.",
    ]
    paragraph = " ".join(" ".join(filter(None, sentences)).split())
    return (
        "\n".join([paragraph, "", *(work for cited, work in _WORKS.items() if cited in paragraph)])
        + "\n"
    )


def _design(fit: Fit) -> list[str]:
    design, sample = fit.design, fit.sample
    cutoff = sample.running_text(sample.cutoff)
    if design.cutoff_column:
        cutoff = f"their own cutoff, {design.cutoff_column}, on which we centre before pooling"
    return [
        f"We estimate the effect on {design.outcome_label} in a "
        f"{'fuzzy' if design.fuzzy else 'sharp'} "
        "regression discontinuity design, in which units are "
        f"{'eligible' if design.fuzzy else 'treated'} "
        f"if {design.running} is {_SIDES[design.treated]} {cutoff}.",
        f"Take-up is measured by {design.treatment}, and we also report intervals that allow for a "
        "weak first stage (Anderson and Rubin, 1949)." * design.fuzzy,
        f"We keep observations with {listed(map(condition_text, design.where), most=99)}."
        * bool(design.where),
        f"We leave out those within {exact(design.donut)} of the cutoff." * bool(design.donut),
        f"The sample has {len(sample.rows):,} complete observations"
        + f", weighted by {design.weights}" * bool(design.weights)
        + ".",
    ]


def _estimation(fit: Fit) -> list[str]:
    overall, lines, given = fit.known_overall(), fit.settings(), fit.options.for_all_rows()
    sentences = [
        f"We adjust for {lines.get('Adjusted for')}." * bool(fit.design.adjust),
        (
            "What the features predict of the outcome is removed by cross-fitted ridge regression, "
            "in the spirit of flexible covariate adjustment (Noack, Olma and Rothe, 2021)."
        )
        * given.denoise,
    ]
    if overall:
        sentences.append(
            f"The overall effect is a local polynomial estimate of order {given.order}, with a "
            f"{given.kernel} kernel, a bandwidth of {overall.bandwidth:.4g} and robust "
            "bias-corrected "
            f"inference (Calonico, Cattaneo and Titiunik, 2014), computed by {overall.method}."
        )
    if fit.shown_scan():
        sentences.append(
            f"We test for differences along each of {listed(fit.design.features, most=12)} on all "
            "observations, with p-values that allow for the search over features and cut "
            "points (Hunter, 1976)."
        )
    return sentences


def _groups(fit: Fit) -> list[str]:
    lines, options = fit.settings(), fit.options
    estimator = (
        f"Groups' effects are estimated as follows: {lines['Estimator']}; bandwidth "
        f"{lines['Bandwidth']}; standard errors {lines['Standard errors']}."
    )
    test = "Their equality is tested by analysis of variance for unequal variances (Welch, 1951)."
    if isinstance(fit, ForestFit):
        return [
            f"Effects as a function of {listed(fit.design.features, most=12)} come from an honest "
            f"forest (Reguly, 2025) of {options.n_trees} trees, with seed {options.seed}, "
            "bandwidth "
            f"{fit.bandwidth:.4g} and the '{options.variance}' variance. We test for "
            "differences by "
            "ranking held-out observations with a forest grown on the other half."
        ]
    assert isinstance(fit, Groups)
    compared = [estimator, test] * (fit.n_leaves > 1)
    later = ["These groups were picked after seeing results, and are exploratory."] * getattr(
        fit, "exploratory", False
    )
    if not isinstance(fit, TreeFit):
        return [
            f"We compare groups by {lines['Groups by']}, on all observations.",
            *compared,
            *later,
        ]
    units = f"clusters of {fit.design.cluster}" if fit.design.cluster else "observations"
    grown = (
        "We search for groups with an honest regression discontinuity tree (Reguly, 2025), "
        "under the "
        f"'{options.criterion}' criterion. A random {options.training_share:.0%} of the "
        f"{units} (seed "
        f"{options.seed}) grows the tree{f' for {fit.grown_for[0]}' if fit.grown_for else ''}, "
        f"which is pruned by {options.folds}-fold cross-validation, and "
        f"the rest estimate its {counted(fit.n_leaves, *fit.nouns)}."
    )
    return [grown * fit.is_split, *compared, *later]
