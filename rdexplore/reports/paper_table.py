"""`paper_table`."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from rdexplore.api.calls import warn
from rdexplore.api.result import Result
from rdexplore.api.tabled import Tabled
from rdexplore.base.arguments import instance_of, one_of, whole_number, yes_or_no
from rdexplore.base.text import counted, quoted_list
from rdexplore.errors import RDExploreError
from rdexplore.reports.latex import latex_of
from rdexplore.reports.word import word_of
from rdexplore.wording import notebook
from rdexplore.wording.paper.columns import Column, TableStyle
from rdexplore.wording.paper.table import effects_table
from rdexplore.wording.printed import PrintedTable


class PaperTable:
    """The result of `paper_table`. It shows itself in a notebook, and prints as text.

    Attributes
    ----------
    title, notes : str
        Set them, to change what is printed.
    """

    def __init__(self, printed: PrintedTable) -> None:
        self._printed = printed
        self.title = printed.title
        self.notes = printed.notes

    def __repr__(self) -> str:
        notes = textwrap.fill(f"Notes. {self.notes}", 100)
        return f"{self.title}\n\n{self.to_frame().to_string()}\n\n{notes}"

    def _repr_html_(self) -> str:
        return notebook.shown("", [notebook.table_html(self._edited())])

    def _edited(self) -> PrintedTable:
        return replace(self._printed, title=str(self.title), notes=str(self.notes))

    def to_latex(self, label: str = "tab:effects") -> str:
        """The table for LaTeX, which needs only the booktabs package."""
        if not isinstance(label, str) or not re.fullmatch(r"[A-Za-z0-9:._-]+", label):
            raise RDExploreError(
                f"label must have only plain letters, digits and the signs :._- ; not {label!r}."
            )
        return latex_of([replace(self._edited(), key=label)], prefix="")

    def to_word(self) -> bytes:
        """The content of a .docx file."""
        return word_of([self._edited()])

    def to_frame(self) -> pd.DataFrame:
        """The cells as text, indexed by the rows' labels. For numbers, use a result's `tidy()`."""
        return self._printed.frame()


def paper_table(
    results: Tabled | Sequence[Tabled],
    titles: Sequence[str] | None = None,
    digits: int | None = 3,
    stars: bool = False,
    beneath: Literal["se", "interval"] = "se",
    conventional: bool = False,
) -> PaperTable:
    """Set results side by side, as a journal would print them.

    Each result gets a numbered column, and so does each of its other outcomes. Each feature gets a
    panel. Settings that differ between columns get a row, and the notes have the rest.

    Parameters
    ----------
    results : Analysis, OverallEffect, any fit, or a list of them
        An analysis stands for its leading tree.
    titles : list of str, optional
        One for each result, or for each column.
    digits : int or None, default 3
        The decimals. With None, each column gets as many as its standard errors need.
    stars : bool, default False
        Mark p-values below 0.1, 0.05 and 0.01. A difference's allows for the other comparisons.
    beneath : {"se", "interval"}, default "se"
        What stands beneath an estimate. A group's interval is also shown wherever it is wider than
        its standard error suggests, as after a search.
    conventional : bool, default False
        Lead with the estimates before bias correction, as older papers do. The corrected one
        follows each, since the errors, intervals and p-values are its own.

    Returns
    -------
    PaperTable

    Examples
    --------
    >>> data, design = rd.load_sample("senate")
    >>> options = [rd.GroupOptions(bandwidth=width) for width in (10, 20)]
    >>> fits = [rd.fit_subgroups(data, design, ["dmidterm"], own) for own in options]
    >>> table = rd.paper_table(fits, titles=["Narrow", "Wide"], digits=2)
    >>> table.to_frame().loc["Bandwidth"].to_dict()
    {'(1) Narrow': '10', '(2) Wide': '20'}
    """
    given: list[Any] = list(results) if isinstance(results, list | tuple) and results else [results]
    for result in given:
        instance_of("results", result, Tabled, "the result of a fit, or a list of them")
    style = TableStyle(
        None if digits is None else whole_number("digits", digits, 0, 12),
        yes_or_no("stars", stars),
        one_of("beneath", beneath, ("se", "interval")),
        yes_or_no("conventional", conventional),
    )
    columns = _titled([result.columns() for result in given], titles)
    warn([*_too_few_digits(columns, style), *_lost_outcomes(given)])
    return PaperTable(effects_table(columns, style))


def _titled(by_result: list[list[Column]], titles: Any) -> list[Column]:
    columns = [column for own in by_result for column in own]
    if titles is None:
        return columns
    titles = (
        [titles] if isinstance(titles, str) or not isinstance(titles, Iterable) else list(titles)
    )
    if len(titles) not in (len(by_result), len(columns)) or not all(
        isinstance(title, str) for title in titles
    ):
        raise RDExploreError(
            f"titles must have a text for each of the {counted(len(by_result), 'result')}, or for "
            f"each of the {counted(len(columns), 'column')}; not {titles!r}."
        )
    if len(titles) != len(columns):
        titles = [title for title, own in zip(titles, by_result, strict=True) for _ in own]
    return [replace(column, title=title) for column, title in zip(columns, titles, strict=True)]


def _too_few_digits(columns: Sequence[Column], style: TableStyle) -> list[str]:
    errors = (found.se for column in columns for found in column.estimates if found.se > 0)
    if style.digits is None or all(round(error, style.digits) for error in errors):
        return []
    return [
        f"With digits={style.digits}, some standard errors print as zero. Give more digits, or "
        "digits=None."
    ]


def _lost_outcomes(results: Sequence[Tabled]) -> list[str]:
    lost = [
        outcome.name
        for result in results
        if isinstance(result, Result)
        for outcome in result.wording.found.outcomes[1:]
        if outcome.effects is None
    ]
    if not lost:
        return []
    return [
        f"An earlier rdexplore saved too little of {quoted_list(lost)} for a column. Call "
        "with_outcomes again, or use latex_tables."
    ]
