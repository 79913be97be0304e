"""Effects compared: across leaves, along a feature, and who is in a leaf."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdexplore.base.arguments import instance_of, yes_or_no
from rdexplore.base.text import for_plotly, number
from rdexplore.base.thresholds import ROWS_FOR_AN_EFFECT
from rdexplore.errors import RDExploreError
from rdexplore.figures import arguments, style
from rdexplore.figures.arguments import checked
from rdexplore.figures.style import Spec
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.wording.names import name_of

if TYPE_CHECKING:
    from rdexplore.api.fit import Fit, GroupedFit
    from rdexplore.api.scan_tree import ScanTreeFit

_MOST_BARS = 12
_CURVE_COLOURS = (style.PURPLE, style.PINK, style.OLIVE, style.BROWN)
_CURVE_SYMBOLS = ("square", "circle", "triangle-up", "cross", "star")


def effect_title(outcome: str) -> str:
    return f"Effect on {outcome}"


def overall_shapes(direction: str, overall: Any, name: str = "Overall effect") -> list[Spec]:
    return [
        style.stripe(direction, overall["ci_low"], overall["ci_high"]),
        style.stripe(direction, overall["estimate"], name=name),
    ]


def everyone_shapes(direction: str, fit: "Fit[Any]") -> list[Spec]:
    """The one effect for everyone; the pooled one only where rdrobust has none."""
    found = fit.findings
    row = found.overall.row if found.overall else found.pooled
    return overall_shapes(direction, asdict(row.effect), name_of(row.subject, fit.labels))


def leaf_labels(rules: Iterable[str], width: int = 48) -> list[str]:
    """They are numbered from 1, as leaves are."""
    return [
        f"<b>{leaf}</b>  {style.wrapped(rule, width, 2 if width > 40 else 3)}"
        for leaf, rule in enumerate(rules, 1)
    ]


@checked(fit=arguments.grouped_fit, simultaneous=yes_or_no)
def forest_plot(fit: "GroupedFit", simultaneous: bool = False) -> go.Figure:
    """Each leaf's interval against the overall effect.

    Parameters
    ----------
    fit : a tree or crossed groups
    simultaneous : bool, default False
        Draw the intervals that hold for all leaves at once.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.forest_plot(fit)
    """
    leaves = fit.tidy()
    name = fit.numbers.role.capitalize()
    rules = (shown_rule(row.subject.rule, fit.labels) for row in fit.numbers.group_rows)
    if simultaneous:
        leaves = leaves.assign(
            ci_low=leaves["simultaneous_low"], ci_high=leaves["simultaneous_high"]
        )
    return style.figure(
        [style.intervals(leaves, range(len(leaves)), style.PURPLE, name, horizontal=True)],
        height=130 + 44 * len(leaves),
        showlegend=True,
        shapes=everyone_shapes("x", fit),
        xaxis=style.axis(
            effect_title(fit.numbers.sample.outcome_title), zeroline=True, zerolinecolor=style.GREY
        ),
        yaxis=style.labelled_axis(leaf_labels(rules)),
    )


@checked(fit=arguments.scan_tree)
def price_plot(fit: "ScanTreeFit") -> go.Figure:
    """Each leaf's interval, beside the one that would ignore how its rows were picked.

    Parameters
    ----------
    fit : ScanTreeFit

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> tree = rd.fit_scan_tree(*rd.load_sample("senate"))
    >>> figure = rd.figures.price_plot(tree.split(0, "year"))
    """
    rows = fit.numbers.eligibility_rows or fit.numbers.node_rows
    leaves = [rows[node] for node in fit.numbers.leaf_nodes]
    widened = pd.DataFrame(asdict(row.effect) for row in leaves)
    reach = (widened["ci_high"] - widened["estimate"]) / [row.widening for row in leaves]
    naive = widened.assign(ci_low=widened["estimate"] - reach, ci_high=widened["estimate"] + reach)
    places = np.arange(len(leaves))
    square = {"symbol": "square", "size": 7}
    rules = (shown_rule(row.subject.rule, fit.labels) for row in leaves)
    of = " of eligibility" if fit.numbers.eligibility_rows else ""
    return style.figure(
        [
            style.intervals(naive, places - 0.14, style.GREY, "Naive", True, marker=square),
            style.intervals(widened, places + 0.14, style.PURPLE, "Widened", True),
        ],
        height=130 + 58 * len(leaves),
        showlegend=True,
        xaxis=style.axis(f"Effect{of} on {fit.numbers.sample.outcome_title}"),
        yaxis=style.labelled_axis(leaf_labels(rules, 30)),
    )


@checked(curves=arguments.tables_by_name, feature=arguments.text, outcome=arguments.text)
def effect_along_plot(
    curves: dict[str, pd.DataFrame], feature: str, outcome: str, overall: Any
) -> go.Figure:
    """The effect along a feature.

    Parameters
    ----------
    curves : dict
        From a name for the legend to a table from `effect_along`.
    feature, outcome : str
        For the axes.
    overall : pandas.Series or None
        A row of effects, drawn as a band.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> curves, everyone = {"Tree": rd.effect_along(fit, "age")}, fit.overall_effect().row()
    >>> figure = rd.figures.effect_along_plot(curves, "age", "credits", everyone)
    """
    if not curves or not all(isinstance(table, pd.DataFrame) for table in curves.values()):
        raise RDExploreError("curves must map at least one name to a table from effect_along.")
    instance_of("overall", overall, pd.Series | dict | None, "a row of effects, or None")
    first = next(iter(curves.values()))
    scale = first["position"].notna().all()
    traces = []
    curves = {f"{name}, pooling other rows": table for name, table in curves.items()}
    looks = [
        (_CURVE_COLOURS[place % len(_CURVE_COLOURS)], _CURVE_SYMBOLS[place % len(_CURVE_SYMBOLS)])
        for place in range(len(curves))
    ]
    if "own_estimate" in first and first["own_estimate"].notna().any():
        own = {name: first[f"own_{name}"] for name in ("estimate", "ci_low", "ci_high")}
        curves["The group's own rows"] = first.assign(**own)
        looks.append((style.GREY, "diamond-open"))
    for index, (name, table) in enumerate(curves.items()):
        colour, symbol = looks[index]
        x = table["position"].to_numpy() if scale else np.arange(len(table), dtype=float)
        step = np.ptp(x) / len(x) if scale else 1.0
        nudged = x + (index - (len(curves) - 1) / 2) * 0.2 * step
        traces.append(
            style.intervals(table, nudged, colour, for_plotly(name), marker={"symbol": symbol})
        )
    labels = [style.wrapped(label, 16, 2) for label in first["group"]]
    return style.figure(
        traces,
        height=420,
        showlegend=True,
        shapes=[] if overall is None else overall_shapes("y", overall),
        xaxis=style.axis(feature) if scale else style.labelled_axis(labels, False, title=feature),
        yaxis=style.axis(effect_title(outcome)),
    )


@checked(surface=arguments.table, first=arguments.text, second=arguments.text)
def effect_heatmap(surface: pd.DataFrame, first: str, second: str) -> go.Figure:
    """The effect along two features. Cells without rows stay blank.

    A cell with few rows near the cutoff is grey, with its value in brackets.

    Parameters
    ----------
    surface : pandas.DataFrame
        From `effect_surface`.
    first, second : str
        For the axes.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> surface = rd.effect_surface(fit, "age", "field")
    >>> figure = rd.figures.effect_heatmap(surface, "age", "field")
    """
    names = [
        surface[[f"group_{axis}", f"order_{axis}"]].drop_duplicates().sort_values(f"order_{axis}")
        for axis in (1, 2)
    ]
    values = surface.pivot(index="order_2", columns="order_1", values="estimate")
    errors = surface.pivot(index="order_2", columns="order_1", values="se").to_numpy()
    typical = float(np.nanmedian(errors))
    centre = float(np.average(surface["estimate"].fillna(0), weights=surface["rows"]))
    # Differences smaller than the noise should look small.
    reach = max(float((surface["estimate"] - centre).abs().max()), 2 * typical)
    thin = surface.pivot(index="order_2", columns="order_1", values="rows") < ROWS_FOR_AN_EFFECT

    def cells(shown: pd.DataFrame, form: str) -> Spec:
        text = shown.map(
            lambda value: "" if np.isnan(value) else form.format(number(value, typical))
        )
        return {"z": shown.to_numpy().tolist(), "text": text.to_numpy().tolist()}

    grey = {"colorscale": [(end, style.UNCONFIRMED) for end in (0, 1)], "showscale": False}
    trace = {
        "type": "heatmap",
        "texttemplate": "%{text}",
        "textfont": {"color": style.INK},  # with no size, the text shrinks to fit its cell
        "customdata": errors.tolist(),
        "hovertemplate": "%{z:.4g} (SE %{customdata:.3g})<extra></extra>",
        "hoverongaps": False,
        "colorscale": list(enumerate(style.EFFECT_SCALE)),
        "zmin": centre - reach,
        "zmax": centre + reach,
        "xgap": 2,
        "ygap": 2,
        "colorbar": {"title": {"text": "Effect"}, "thickness": 12, "outlinewidth": 0},
    }
    labels = [[style.wrapped(label, 16, 2) for label in name.iloc[:, 0]] for name in names]
    return style.figure(
        [trace | cells(values.mask(thin), "{}"), trace | cells(values.where(thin), "({})") | grey],
        height=140 + 42 * max(len(values), 4),
        xaxis=style.labelled_axis(labels[0], False, title=first),
        yaxis=style.labelled_axis(labels[1], False, title=second),
    )


@checked(profile=arguments.table)
def profile_plot(profile: pd.DataFrame) -> go.Figure:
    """The features on which a node differs most from everyone.

    Parameters
    ----------
    profile : pandas.DataFrame
        From `describe_node`.

    Returns
    -------
    plotly.graph_objects.Figure

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("scholarship"))
    >>> figure = rd.figures.profile_plot(rd.describe_node(fit, 1))
    """
    shown = profile.loc[profile["difference"].abs().sort_values(ascending=False).index[:_MOST_BARS]]
    return style.bars(
        list(shown.get("label", shown["feature"])),
        shown["difference"],
        style.GREY,
        "SDs from everyone",
    )
