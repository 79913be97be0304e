"""Tables that pdflatex sets within the text's width, whatever the names in them."""

import itertools
from collections.abc import Iterable, Sequence

from rdexplore.api.result import Result, wording_of
from rdexplore.base.version import __version__
from rdexplore.reports.latex_text import PREAMBLE, for_latex
from rdexplore.wording.printed import LETTERS, Cell, PrintedTable, Row, in_pages

_GAP = 0.015  # of the line
# In points: a font's size, the distance between its lines, and the width of a letter.
_SIZES = ((9, 11, 4.8), (8, 9, 4.3), (7, 7.6, 4.0), (6, 6.4, 3.6))
_SHORTEST_PAGE = 500
_NARROWEST = 0.65  # of the line


def latex_tables(fit: Result) -> str:
    """A result's `paper_table` for LaTeX, and that of any second tree. They need only booktabs.

    Parameters
    ----------
    fit : Analysis, or any fit

    Returns
    -------
    str

    Examples
    --------
    >>> print(rd.latex_tables(rd.fit_scan_tree(*rd.load_sample("senate"))))
    % Written by rdexplore ...
    \\caption{Effects on vote}...
    """
    return latex_of([wording_of(fit).table(), *fit.wording.other_tables()])


def latex_of(tables: Iterable[PrintedTable], prefix: str = "tab:") -> str:
    head = [rf"% Written by rdexplore {__version__}. Needs \usepackage{{booktabs}}.", *PREAMBLE]
    return "\n".join([*head, *(table_latex(page, prefix) for page in in_pages(tables))])


def table_latex(table: PrintedTable, prefix: str) -> str:
    """`prefix` starts its label. The table must fit a page."""
    whole = min(max(sum(table.widths()) / LETTERS + 0.1, _NARROWEST), 0.99)
    room = whole - _GAP * (len(table.header) - 1)
    widths = (rf"p{{{room * share:.3f}\linewidth}}" for share in table.shares())
    columns = rf"@{{\hspace{{{_GAP}\linewidth}}}}".join(widths) + "@{}"
    align = r"\raggedright" if table.prose else r"\centering"
    header = [r"\par ".join(map(for_latex, name.split("\n"))) for name in table.header]
    label = rf"\label{{{prefix}{table.key}}}" if table.key else ""
    number = "" if table.key else r"\addtocounter{table}{-1}"  # it is continued
    notes = rf"\raggedright\emph{{Notes.}} {for_latex(table.notes)}"
    blocks = (
        "\n".join(_row(row, len(header), align, whole) for row in block) for block in table.blocks
    )
    lines = [
        r"\begin{table}[htbp]\centering",
        rf"{number}\caption{{{for_latex(table.title)}}}{label}\smallskip",
        *_size(table),
        rf"\begin{{tabular}}{{@{{}}{columns}}}\toprule",
        _line(header, align) + r"\midrule",
        "\\addlinespace\n".join(blocks),
        r"\bottomrule\end{tabular}",
        rf"\par\smallskip\parbox{{\linewidth}}{{{notes}}}" if table.notes else "%",
        "\\end{table}\n",
    ]
    return "\n".join(lines)


def _size(table: PrintedTable) -> list[str]:
    """LaTeX takes the largest size in which the table fits the document's own page."""
    commands = [_font(*_SIZES[0][:2])]
    lines = table.lines()
    letters = sum(table.widths())
    for (_, spacing, letter), (points, smaller_spacing, _) in itertools.pairwise(_SIZES):
        smaller = _font(points, smaller_spacing)
        if lines * spacing > _SHORTEST_PAGE:
            commands.append(rf"\ifdim\textheight<{lines * spacing:.0f}pt{smaller}\fi")
        if letters > LETTERS and not table.prose:
            commands.append(rf"\ifdim\linewidth<{letters * letter:.0f}pt{smaller}\fi")
    return [*commands, r"\setlength\defaultaddspace{0.5\baselineskip}"]


def _font(points: int, spacing: float) -> str:
    return rf"\fontsize{{{points}}}{{{spacing}}}\selectfont"


def _row(row: Row, columns: int, align: str, width: float) -> str:
    label = for_latex(row.printed_label)
    if row.role == "heading":
        span = rf"\multicolumn{{{columns}}}{{@{{}}p{{{width - 0.01:.3f}\linewidth}}@{{}}}}"
        return rf"{span}{{\raggedright\itshape {label}}} \tabularnewline"
    if row.role == "main" and align == r"\centering":  # its number then stands above its error
        label = rf"\parbox[b]{{\linewidth}}{{\raggedright\strut {label}\strut}}"
    indent = r"\quad " if row.role == "detail" else ""
    return _line([indent + label, *map(_cell, row.cells)], align)


def _cell(cell: Cell) -> str:
    high = cell.stars + cell.letters.replace(" ", "")
    return for_latex(cell.text) + (rf"\rlap{{\textsuperscript{{{high}}}}}" if high else "")


def _line(texts: Sequence[str], align: str) -> str:
    return r"\raggedright " + f" & {align} ".join(texts) + r" \tabularnewline"
