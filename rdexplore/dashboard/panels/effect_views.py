"""Effects as cards and as a table."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from rdexplore.base.text import capitalised, f_text, number, p_cell, percent
from rdexplore.dashboard import shell
from rdexplore.dashboard.panels.views import table
from rdexplore.findings.notes import Note
from rdexplore.results.naming.conditions import shown_rule
from rdexplore.results.tables.effects import anderson_rubin_text
from rdexplore.results.tables.rows import EffectRow, Reported
from rdexplore.specification.labels import Labels
from rdexplore.validation.columns import date_text
from rdexplore.wording import effects
from rdexplore.wording.names import NOT_TO_QUOTE, name_of

if TYPE_CHECKING:
    from rdexplore.api.fit import GroupedFit


def overall_row(fit: Any) -> pd.Series | None:
    return fit.overall_effect().row() if fit.findings.overall else None


def effect_card(
    row: EffectRow, labels: Labels, label: str = "Effect", notes: Sequence[Note] = ()
) -> None:
    lines = [f"In percent: {effects.percent_change(row.percent[0])}"] if row.percent else []
    lines += [
        f"{effects.untreated_label(row.stages is not None)}: {effects.untreated_mean(row)}",
        f"Rows: {row.rows[0]:,} below, {row.rows[1]:,} above",
    ]
    stages = row.stages
    if stages is not None:
        first = stages.first_stage
        reduced = stages.reduced_form
        lines += [
            f"Anderson-Rubin interval: {anderson_rubin_text(row)}",
            f"First stage: {number(first.value, first.se)} ({f_text(stages.strength)})",
            f"Reduced form: {number(reduced.value, reduced.se)}",
        ]
    noted = any(note.code in ("weak first stage", "bending treatment") for note in notes)
    _card(label, row.effect, row.confidence, lines, row.weak and not noted)
    if row.subject.pooled:
        st.caption(f"{capitalised(NOT_TO_QUOTE)}.")
    shell.show_notes(notes, labels)


def prediction_card(row: pd.Series, confidence: float) -> None:
    """It takes a row of a forest's `predict`."""
    effect = Reported(row["estimate"], row["se"], row["ci_low"], row["ci_high"], math.nan)
    lines = [f"In percent: {effects.percent_change(row['percent'])}"] if "percent" in row else []
    _card("Predicted effect", effect, confidence, lines, bool(row.get("weak_first_stage")))


def _card(label: str, effect: Reported, confidence: float, more: list[str], weak: bool) -> None:
    st.metric(label, effects.size(effect), help="Treated minus untreated, at the cutoff.")
    lines = [
        f"{percent(confidence)} interval: **{effects.interval(effect)}**",
        f"Standard error: {number(effect.se, effect.se)}",
    ]
    st.markdown("  \n".join(lines + more))
    if weak:
        st.warning(
            "The first stage is weak here, so this estimate can mislead.", icon=":material/warning:"
        )


def leaf_table(fit: "GroupedFit", simultaneous: bool = False) -> None:
    """Numbers stay numbers, so that a click on a heading sorts them properly."""
    level = percent(fit.options.confidence)
    leaves = fit.tidy()
    low, high = ("simultaneous_low", "simultaneous_high") if simultaneous else ("ci_low", "ci_high")
    names = {
        "leaf": fit.numbers.role.capitalize(),
        "rule": "Who",
        "estimate": "Effect",
        "se": "SE",
        low: f"{level} for all, from" if simultaneous else f"{level} from",
        high: "to",
    }
    if not simultaneous:
        names["p_value"] = "p"  # it is of one group alone
    if fit.design.transform:
        names["percent"] = "In percent"
    names["untreated_mean"] = effects.untreated_label(fit.design.fuzzy)
    names |= {"share": "Share", "n_below": "Rows below", "n_above": "Rows above"}
    if fit.design.fuzzy:
        names |= {"first_stage": "First stage", "first_stage_f": "F", "ar_set": "Anderson-Rubin"}
    if leaves["bandwidth"].nunique() > 1:
        names["bandwidth"] = "Bandwidth"
    if (leaves["caution"] != "").any():
        names["caution"] = "Caution"
    smallest = leaves["se"][leaves["se"] > 0].min()
    example = number(smallest, smallest)
    digits = (
        "%.3g" if "e" in example or pd.isna(smallest) else f"%,.{len(example.partition('.')[2])}f"
    )
    formats = dict.fromkeys(("estimate", "se", low, high, "untreated_mean"), digits)
    formats |= {
        "bandwidth": "%.4g",
        "share": "%.0f%%",
        "percent": "%+.1f%%",
        "first_stage": "%.2f",
        "first_stage_f": "%,.0f",
        "n_below": "%,d",
        "n_above": "%,d",
    }
    config = {
        name: st.column_config.NumberColumn(label, format=formats[name])
        if name in formats
        else label
        for name, label in names.items()
    }
    rules = [
        name_of(row.subject, fit.labels)
        if row.subject.whole
        else shown_rule(row.subject.rule, fit.labels)
        for row in fit.numbers.group_rows
    ]
    shown = leaves.assign(
        share=100 * leaves["share"], rule=rules, p_value=leaves["p_value"].map(p_cell)
    )
    table(shown[list(names)], "The leaves and their effects", column_config=config)


def readable_profile(profile: pd.DataFrame) -> pd.DataFrame:
    """`describe_node` as text."""

    def text(value: float, kind: str) -> str:
        if pd.isna(value) or kind == "number":
            return number(value)
        return f"{value:.0%}" if kind == "share" else date_text(round(value))

    rows = [
        (row.label, text(row.node, row.kind), text(row.everyone, row.kind))
        for row in profile.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Feature", "This group", "Everyone"])
