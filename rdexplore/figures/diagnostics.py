"""The plot behind each check, and the stability of a tree over seeds."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.arguments import one_of
from rdexplore.diagnostics.check_items import BY_VALUE
from rdexplore.diagnostics.periods import Periods
from rdexplore.diagnostics.targets import Target, target_of
from rdexplore.errors import RDExploreError
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.binned import on_axis
from rdexplore.figures.effects import effect_title, overall_shapes
from rdexplore.figures.sample_plots import count_histogram
from rdexplore.findings.checks import CheckName
from rdexplore.validation.columns import date_text
from rdexplore.wording.names import jump_name, name_of

if TYPE_CHECKING:
    from rdexplore.api.fit import Fit
    from rdexplore.diagnostics.checks import Checks
    from rdexplore.diagnostics.stability import Stability

StabilityView = Literal["features", "sizes", "estimates", "cuts"]

_MOST_ROWS = 25


@checked(
    fit=arguments.fit_with_estimates, checks=arguments.checks_result, node=arguments.node_number
)
def check_plot(fit: "Fit[Any]", checks: "Checks", check: CheckName, node: int = 0) -> go.Figure:
    """One check. Tests that stay significant after adjustment are red diamonds.

    Parameters
    ----------
    fit : any fit but a forest
    checks : Checks
        From `run_checks`.
    check : {"manipulation", "balance", "placebo", "donut", "bandwidth", "attrition", "trend"}
        The last is the jump in each year against the last year before, if `Design.after` is a
        condition on a year.
    node : int, default 0
        0 is everyone.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.check_plot(fit, rd.run_checks(fit), "placebo")
    """
    tests = checks.of(check, node)
    if tests.empty:
        raise RDExploreError(f"The {check} check was not run for node {node}.")
    target = target_of(fit, node)
    sample = target.sample
    bandwidth = target.bandwidth
    jump = jump_name(sample.design).capitalize()
    if check == "manipulation":
        rows = sample.rows.take(target.member) if node else sample.with_hole()
        reach = float(np.fmin(2 * bandwidth, rows.distance.max())) or 1.0
        return count_histogram(sample, rows, reach, by_value=tests["item"].iloc[0] == BY_VALUE)
    if check == "trend":
        return _jump_by_period(target, set(tests.loc[tests["flagged"], "item"]))
    tests = tests.dropna(subset="estimate")
    listed = check in ("balance", "attrition")
    if listed:
        tests = tests.nsmallest(_MOST_ROWS, "p_value").sort_index()
        tests = tests.assign(position=range(len(tests)))
    elif check == "placebo":
        tests = tests.assign(position=on_axis(sample, tests["position"]))
    flagged = tests["flagged"]
    traces = [
        style.intervals(part, part["position"], colour, name, listed, marker={"symbol": symbol})
        for part, colour, name, symbol in (
            (tests[~flagged], style.PURPLE, "", "circle"),
            (tests[flagged], style.RED, "Flagged", "diamond"),
        )
    ]
    if listed:
        unit = "in SDs" if check == "balance" else "in the share of rows"
        return style.figure(
            traces,
            height=130 + 30 * len(tests),
            shapes=[style.stripe("x", 0)],
            xaxis=style.axis(f"{jump} {unit}"),
            yaxis=style.labelled_axis(
                [style.wrapped(checks.item_name(check, item), 44, 1) for item in tests["item"]]
            ),
        )
    reported = pd.DataFrame([asdict(target.row.effect)])
    outcome = sample.outcome_title
    if check == "placebo":
        shapes = [
            style.stripe("y", 0, dash="solid"),
            style.stripe("x", on_axis(sample, [sample.cutoff])[0], name="Real cutoff"),
        ]
        titles = (f"Made-up cutoff of {sample.running_title}", f"{jump} in {outcome}")
    else:
        place = [0.0 if check == "donut" else bandwidth]
        name = name_of(target.row.subject, fit.labels)
        traces.append(
            style.intervals(
                reported, place, style.GREEN, name, marker={"symbol": "star", "size": 16}
            )
        )
        shapes = [style.stripe("y", float(np.nan_to_num(reported["estimate"].iloc[0])))]
        titles = ("Radius of the hole" if check == "donut" else "Bandwidth", effect_title(outcome))
    return style.figure(
        traces,
        340,
        showlegend=True,
        shapes=shapes,
        xaxis=style.axis(titles[0]),
        yaxis=style.axis(titles[1]),
    )


def _jump_by_period(target: Target, flagged: set[str]) -> go.Figure:
    sample = target.sample
    periods = Periods.of(sample)
    assert periods is not None
    places = [date_text(day) if periods.dated else float(day) for day in periods.positions]
    jumps = {period: periods.jump(target, period) for period in periods.others}
    table = pd.DataFrame(map(asdict, jumps.values()), index=list(jumps)).dropna(subset="estimate")
    after = periods.after[table.index]
    red = np.array([periods.labels[period] in flagged for period in table.index], dtype=bool)
    traces = [
        style.intervals(
            part, [places[period] for period in part.index], colour, name, marker={"symbol": symbol}
        )
        for part, colour, name, symbol in (
            (table[~after & ~red], style.GREY, "Before", "circle"),
            (table[red], style.RED, "Flagged", "diamond"),
            (table[after], style.PURPLE, "After", "circle"),
        )
    ]
    ring = {"symbol": "circle-open", "size": 11}
    traces.append(
        style.points([places[periods.base]], [0], style.GREY, "Compared with", marker=ring)
    )
    whole = (
        not periods.dated and np.ptp(periods.positions) < 12 and not (periods.positions % 1).any()
    )
    return style.figure(
        traces,
        340,
        showlegend=True,
        shapes=[style.stripe("y", 0, dash="solid")],
        xaxis=style.axis(sample.labels.of(periods.column), dtick=1 if whole else None),
        yaxis=style.axis(f"Change in the jump in {sample.outcome_title}"),
    )


@checked(stability=arguments.stability_result, feature=arguments.or_none(arguments.text))
def stability_plot(
    stability: "Stability", what: StabilityView = "features", feature: str | None = None
) -> go.Figure:
    """How the honest tree moves with the seed.

    Parameters
    ----------
    stability : Stability
        From `check_stability`.
    what : {"features", "sizes", "estimates", "cuts"}, default "features"
    feature : str, optional
        Whose cut points to draw.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.stability_plot(rd.check_stability(fit, 3), "estimates")
    """
    what = one_of("what", what, get_args(StabilityView))
    if what == "estimates":
        return _estimates_by_seed(stability)
    if what == "features":
        top = stability.features.head(12)
        return style.bars(
            stability.labels.of_each(top["feature"]),
            top["used"],
            style.PURPLE,
            "Share of seeds whose tree uses it",
            tickformat=".0%",
            range=[0, 1],
        )
    look = {"marker": {"color": style.PURPLE}, "hoverinfo": "x+y"}
    if what == "sizes":
        sizes = stability.runs["leaves"].value_counts()
        trace = {"type": "bar", "x": sizes.index.tolist(), "y": sizes.tolist(), "width": 0.7}
        leaves = style.axis(
            "Leaves", dtick=1 + int(sizes.index.max()) // 16, range=[0.4, sizes.index.max() + 1.6]
        )
        return style.figure([trace | look], 300, xaxis=leaves, yaxis=style.axis("Seeds"))
    cuts = stability.splits.loc[stability.splits["feature"] == feature, "cut"].dropna()
    dated = feature in stability.dated
    trace = {"type": "histogram", "x": list(map(date_text, cuts) if dated else cuts), "nbinsx": 40}
    return style.figure(
        [trace | look],
        300,
        bargap=0.1,
        xaxis=style.axis(
            f"Cut point of {stability.labels.of(feature or '')}", tickformat="" if dated else "~f"
        ),
        yaxis=style.axis("Splits"),
    )


def _estimates_by_seed(stability: "Stability") -> go.Figure:
    """Draw each group's intervals from all seeds, in order of size."""
    groups = list(stability.estimates.groupby("node", sort=False))
    traces = [
        style.intervals(
            rows,
            place + np.linspace(-0.35, 0.35, len(rows)),
            style.PURPLE,
            "" if place else "One seed",
            marker={"size": 6},
        )
        for place, (_, rows) in enumerate(groups)
    ]
    overall = stability.overall
    letters = max(90 // len(groups), 12)
    # By their rules, since the scan tree's leaves have the same numbers.
    names = [rows["rule" if node else "group"].iloc[0] for node, rows in groups]
    return style.figure(
        traces,
        showlegend=True,
        shapes=[] if overall is None else overall_shapes("y", overall, "Everyone, from all rows"),
        xaxis=style.labelled_axis([style.wrapped(name, letters, 4) for name in names], False),
        yaxis=style.axis("Effect"),
    )
