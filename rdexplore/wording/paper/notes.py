"""The notes of a paper's table, which say what it shows."""

from collections.abc import Iterable, Sequence

from rdexplore.base.text import joined, listed, percent
from rdexplore.wording.cautions import Marks, general_caution
from rdexplore.wording.effects import untreated_label
from rdexplore.wording.paper.columns import Column, TableStyle

_STARS = "* p < 0.1, ** p < 0.05, *** p < 0.01."
_CITED = "(Calonico, Cattaneo and Titiunik, 2014)"


def table_notes(columns: Sequence[Column], style: TableStyle, settings: str, marks: Marks) -> str:
    return joined(
        settings,
        *_by_columns(_what_is_shown(column, style) for column in columns),
        _STARS if style.stars else "",
        *_by_columns(_remarks(column, style) for column in columns),
        marks.key(),
    )


def _what_is_shown(column: Column, style: TableStyle) -> list[str]:
    level = percent(column.effects.everyone.confidence)
    beneath = "standard errors in parentheses"
    if style.beneath == "interval":
        beneath = f"{level} intervals in brackets"
    elif style.beneath == "both":
        beneath = "standard errors and intervals"
    estimates = f"Estimates are bias-corrected, with robust {beneath} {_CITED}."
    if not column.effects.method.bias_corrected:
        estimates = f"Estimates have no bias correction, and have their {beneath}."
    elif style.conventional:
        estimates = (
            "Each conventional estimate is followed by the bias-corrected one, to which the "
            f"p-values and the robust {beneath} belong {_CITED}."
        )
    mean = untreated_label(column.data.design.fuzzy).lower()
    return [estimates, f"The {mean} is at the cutoff, and N counts the rows inside the bandwidth."]


def _remarks(column: Column, style: TableStyle) -> list[str]:
    design = column.data.design
    remarks = []
    if design.after is not None:
        remarks.append("Each effect is the change in the jump from before to after.")
    if design.fuzzy:
        remarks.append("The Anderson-Rubin set holds however weak the first stage.")
    if design.fuzzy and style.stars:
        remarks.append("An estimate with a weak first stage gets no stars.")
    if design.transform:
        remarks.append("Percentages are of the outcome's geometric mean.")
    if column.effects.safe_errors:
        remarks.append("With so few clusters we depart from rdrobust's default errors.")
    if column.placebo:
        remarks.append("A placebo should show no effect, and is not counted among the outcomes.")
    return [*remarks, *column.remarks, general_caution(column.effects.notes, column.labels)]


def _by_columns(sentences: Iterable[Sequence[str]]) -> list[str]:
    """Say each sentence once. Those that hold for only some columns follow their numbers."""
    by_column = list(sentences)
    holders: dict[str, list[str]] = {}
    for number, own in enumerate(by_column, 1):
        for sentence in dict.fromkeys(filter(None, own)):
            holders.setdefault(sentence, []).append(f"({number})")
    said: dict[tuple[str, ...], list[str]] = {}
    for sentence, numbers in sorted(holders.items(), key=lambda pair: -len(pair[1])):
        said.setdefault(tuple(numbers), []).append(sentence)
    return [
        joined("" if len(numbers) == len(by_column) else _columns_named(numbers), *own)
        for numbers, own in said.items()
    ]


def _columns_named(numbers: Sequence[str]) -> str:
    return f"In column{'s' if len(numbers) > 1 else ''} {listed(numbers, most=99)}:"
