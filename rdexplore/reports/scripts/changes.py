"""The lines of R and Stata that make a change in the jump from one call of rdrobust per period.

A fuzzy effect is the ratio of two conventional changes. Its correction and its error are those of
the change in the outcome less that ratio times the treatment, as rdrobust has them for one period.
"""

R_FUNCTIONS = [
    "",
    "change <- function(y, d, ...) {",
    "  jump <- function(period) {",
    "    own <- d$rd_after == period",
    '    cluster <- d[["rd_cluster"]][own]',
    '    rdrobust(y[own], d$rd_x[own], cluster = cluster, weights = d[["rd_weight"]][own], ...)',
    "  }",
    "  after <- jump(1)",
    "  before <- jump(0)",
    "  cbind(after$coef - before$coef, sqrt(after$se^2 + before$se^2))",
    "}",
    "",
    "ratio_of_changes <- function(y, t, d, ...) {",
    "  stage <- change(t, d, ...)[1, 1]",
    "  ratio <- change(y, d, ...)[1, 1] / stage",
    "  rest <- change(y - ratio * t, d, ...)",
    "  cbind(Coeff = ratio + rest[, 1] / stage, SE = rest[, 2] / abs(stage))",
    "}",
]

STATA_PROGRAM = [
    "",
    "capture program drop rd_change",
    "program rd_change, rclass",
    "    syntax varname if/, *",
    "    tempname conventional robust variance",
    "    quietly rdrobust `varlist' rd_x if `if' & rd_after == 0, `options'",
    "    scalar `conventional' = e(tau_cl)",
    "    scalar `robust' = e(tau_bc)",
    "    scalar `variance' = e(se_tau_rb)^2",
    "    quietly rdrobust `varlist' rd_x if `if' & rd_after == 1, `options'",
    "    return scalar conventional = e(tau_cl) - `conventional'",
    "    return scalar robust = e(tau_bc) - `robust'",
    "    return scalar se = sqrt(e(se_tau_rb)^2 + `variance')",
    "end",
]


def in_r(outcome: str, treatment: str | None, arguments: list[str]) -> str:
    """The group's rows are `d`."""
    call = f"change(d${outcome}"
    if treatment is not None:
        call = f"ratio_of_changes(d${outcome}, d${treatment}"
    return f"print({call}, d, {', '.join(arguments)}))"


def in_stata(outcome: str, treatment: str | None, rows: str, options: str) -> list[str]:
    def change(response: str) -> str:
        return f"rd_change {response} if {rows}, {options}"

    if treatment is None:
        shown = 'display "Conventional " r(conventional) "  Robust " r(robust) "  SE " r(se)'
        return [change(outcome), shown]
    return [
        change(treatment),
        "scalar rd_stage = r(conventional)",
        change(outcome),
        "scalar rd_ratio = r(conventional) / rd_stage",
        "capture drop rd_rest",
        f"quietly generate double rd_rest = {outcome} - rd_ratio * {treatment}",
        change("rd_rest"),
        'display "Conventional " rd_ratio "  Robust " rd_ratio + r(robust) / rd_stage'
        ' "  SE " r(se) / abs(rd_stage)',
    ]
