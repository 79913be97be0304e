"""Rows of effects as DataFrames. The columns and their order are part of the public interface."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple
from typing import Any

import pandas as pd

from rdexplore.base.text import number
from rdexplore.engine.estimation.records import Estimate
from rdexplore.results.naming.conditions import branch_text, rule_text
from rdexplore.results.tables.rows import EffectRow, Pair, Reported, SplitRow

RANKS = ("Predicted lowest", "Predicted middle", "Predicted highest")

_ADJUSTED_ENDS = ("adjusted_low", "adjusted_high")
Columns = dict[str, Any]


def estimate_columns(estimate: Estimate, confidence: float) -> dict[str, float]:
    return asdict(Reported.of(estimate, confidence))


def leaf_table(rows: Sequence[EffectRow], more: Sequence[Columns] = ()) -> pd.DataFrame:
    """`more` has any further columns, per leaf."""
    return pd.DataFrame(
        {"leaf": leaf}
        | _group_columns(row)
        | dict(zip(("simultaneous_low", "simultaneous_high"), row.simultaneous, strict=True))
        | _scale_columns(row)
        | (more[leaf - 1] if more else {})
        | {"bias_bandwidth": row.bias_bandwidth}
        for leaf, row in enumerate(rows, start=1)
    )


def node_table(
    rows: Sequence[EffectRow], leaves: Sequence[int], shape: Sequence[Columns]
) -> pd.DataFrame:
    """`leaves` has each node's leaf number, or 0; `shape` has any columns of a tree's own."""
    table = pd.DataFrame(
        {"node": node, "leaf": leaf or None} | _group_columns(row) | own | _scale_columns(row)
        for node, (row, leaf, own) in enumerate(zip(rows, leaves, shape, strict=True))
    )
    table["leaf"] = table["leaf"].astype("Int64")  # a frame's astype would rebuild every column
    return table


def pooled_columns(row: EffectRow) -> Columns:
    return _group_columns(row) | _scale_columns(row)


def overall_columns(row: EffectRow, bias_bandwidth: float) -> Columns:
    widths = {"bandwidth": row.bandwidth, "bias_bandwidth": bias_bandwidth}
    return (
        vars(row.effect)
        | conventional_columns(row)
        | widths
        | count_columns(row)
        | detail_columns(row)
    )


def split_table(rows: Sequence[SplitRow]) -> pd.DataFrame:
    names = ["node", "feature", "left", "right", "difference", "se", "ci_low", "ci_high", "p_value"]
    cells = [
        (
            row.node,
            row.left.name,
            branch_text(row.left),
            branch_text(row.right),
            *astuple(row.difference),
            row.p_adjusted,
            row.confirmed,
            row.adjusted.ci_low,
            row.adjusted.ci_high,
        )
        for row in rows
    ]
    table = pd.DataFrame(cells, columns=[*names, "p_adjusted", "confirmed", *_ADJUSTED_ENDS])
    return table.astype({"p_adjusted": float, "confirmed": bool})


def contrast_table(pairs: Sequence[Pair]) -> pd.DataFrame:
    names = ["leaf_a", "leaf_b", "estimate", "se", "ci_low", "ci_high", "p_value", "p_adjusted"]
    cells = [
        (
            pair.first,
            pair.second,
            *astuple(pair.difference.reversed()),
            pair.adjusted.p_value,
            pair.adjusted.estimate,
            pair.adjusted.ci_low,
            pair.adjusted.ci_high,
        )
        for pair in pairs
    ]
    table = pd.DataFrame(cells, columns=[*names, "difference", *_ADJUSTED_ENDS])
    return table.astype({"p_adjusted": float})


def detail_columns(row: EffectRow) -> Columns:
    return _stage_columns(row) | _scale_columns(row) | _period_columns(row)


def _period_columns(row: EffectRow) -> Columns:
    columns: Columns = {}
    for period, jump in zip(("before", "after"), row.period_jumps or (), strict=False):
        columns |= {f"jump_{period}": jump.value, f"jump_{period}_se": jump.se}
    return columns


def anderson_rubin_text(row: EffectRow) -> str:
    """It is rounded by the set's own size too, since a weak first stage makes the error vast."""
    assert row.stages is not None
    kept = row.stages.anderson_rubin
    if kept.shape == "everything":
        return "any value"
    sizes = [row.effect.se, kept.high - kept.low]
    if kept.shape == "outside":
        sizes += [abs(kept.low), abs(kept.high)]
    like = min((size for size in sizes if size > 0), default=None)
    low, high = number(kept.low, like), number(kept.high, like)
    return f"{low} to {high}" if kept.shape == "interval" else f"below {low} or above {high}"


def count_columns(row: EffectRow) -> Columns:
    return {"n_below": row.rows[0], "n_above": row.rows[1]}


def conventional_columns(row: EffectRow) -> Columns:
    return {"conventional_estimate": row.conventional.value, "conventional_se": row.conventional.se}


def _group_columns(row: EffectRow) -> Columns:
    return (
        {"rule": rule_text(row.subject.rule)}
        | vars(row.effect)
        | count_columns(row)
        | {"n_below_training": row.training_rows[0], "n_above_training": row.training_rows[1]}
        | {"share": row.share, "bandwidth": row.bandwidth, "df": row.df}
        | conventional_columns(row)
        | _stage_columns(row)
    )


def _stage_columns(row: EffectRow) -> Columns:
    stages = row.stages
    if stages is None:
        return {}
    kept = stages.anderson_rubin
    bounded = kept.shape == "interval"
    return {
        "first_stage": stages.first_stage.value,
        "first_stage_se": stages.first_stage.se,
        "first_stage_f": stages.strength,
        "weak_first_stage": stages.weak,
        "reduced_form": stages.reduced_form.value,
        "reduced_form_se": stages.reduced_form.se,
        "ar_low": kept.low if bounded else -math.inf,
        "ar_high": kept.high if bounded else math.inf,
        "ar_set": anderson_rubin_text(row),
    }


def _scale_columns(row: EffectRow) -> Columns:
    """What gives an effect its size."""
    percent = zip(("percent", "percent_low", "percent_high"), row.percent or (), strict=False)
    return {"untreated_mean": row.untreated_mean} | dict(percent)
