"""R and Stata scripts that redo the slopes before bias correction, as a plain regression."""

import itertools

from rdexplore.base.version import __version__
from rdexplore.kinds.slopes.numbers import Slopes

_KERNELS = {"triangular": "(1 - u)", "epanechnikov": "(1 - u^2)", "uniform": "1"}
_SIDES = {"below": "<", "above": ">="}


def _preamble(fit: Slopes, comment: str) -> list[str]:
    expected = ", ".join(f"{value:.6g}" for value in fit.effect.conventional)
    lines = [
        f"Written by rdexplore {__version__}.",
        "Redoes the slopes before bias correction, which are one weighted regression.",
        "rd_w_1 is the first term, and so on. The coefficients of effect_0, the constant, effect_1",
        "and so on are the conventional_estimate column. Their standard errors are not ours.",
        f"Expect {expected}.",
    ]
    if fit.rows.controlled:
        lines.append(
            "They will differ somewhat, since the adjustments are not estimated anew here."
        )
    return [f"{comment} {line}" for line in lines]


def _variables(fit: Slopes) -> tuple[dict[str, str], list[str], list[str], list[str]]:
    """Each new variable's formula; and the names of the effects, instruments and controls."""
    weight = _KERNELS[fit.estimator.kernel] + ("" if fit.rows.weight is None else " * rd_weight")
    made = {"u": f"abs(rd_x) / {fit.bandwidth!r}", "k": weight}
    terms = ["1", *(f"rd_w_{place}" for place in range(1, len(fit.terms) + 1))]
    controls = terms[1:]
    periods = {"": ""} if fit.design.after is None else {"": "", "_after": " * rd_after"}
    eligible = "(rd_x >= 0)" + periods.get("_after", "")
    treatment = "rd_t" if fit.design.fuzzy else eligible
    for place, term in enumerate(terms):
        made[f"effect_{place}"] = f"{term} * {treatment}"
        made[f"jump_{place}"] = f"{term} * {eligible}"
        own = {}
        if fit.design.after is not None:
            own[f"period_{place}"] = f"{term} * rd_after"
            own[f"earlier_{place}"] = f"{term} * (rd_x >= 0)"
        for power in range(1, fit.estimator.order + 1):
            for (side, sign), period in itertools.product(_SIDES.items(), periods):
                curve = f"{term} * u^{power} * (rd_x {sign} 0)"
                own[f"{side}_{place}_{power}{period}"] = curve + periods[period]
        controls += own
        made |= own
    effects, jumps = (
        [f"{name}_{place}" for place in range(len(terms))] for name in ("effect", "jump")
    )
    return made, effects, jumps, controls


def in_r(fit: Slopes, load: str) -> str:
    made, effects, jumps, controls = _variables(fit)
    lines = [
        *_preamble(fit, "#"),
        load,
        f"d <- subset(rows, abs(rd_x) <= {fit.bandwidth!r} & !is.na(estimate))",
        *(f"d${name} <- with(d, {formula})" for name, formula in made.items()),
    ]
    if fit.design.fuzzy:
        first = " + ".join([*jumps, *controls])
        lines += [
            f"d${effect} <- fitted(lm({effect} ~ {first}, d, weights = k))" for effect in effects
        ]
    model = f"lm(rd_y ~ {' + '.join([*effects, *controls])}, d, weights = k)"
    return "\n".join([*lines, f"print(coef({model})[1 + seq_len({len(effects)})])\n"])


def in_stata(fit: Slopes, load: str) -> str:
    made, effects, jumps, controls = _variables(fit)
    own = " ".join(effects)
    others = " ".join(controls)
    model = f"regress rd_y {own} {others}"
    if fit.design.fuzzy:
        model = f"ivregress 2sls rd_y {others} ({own} = {' '.join(jumps)})"
    lines = [
        *_preamble(fit, "*"),
        load,
        "keep rd_*",
        f"keep if abs(rd_x) <= {fit.bandwidth!r}",
        *(f"generate double {name} = {formula}" for name, formula in made.items()),
        f"{model} [aweight = k]\n",
    ]
    return "\n".join(lines)
