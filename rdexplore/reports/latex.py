"""Tables that pdflatex sets within the text's width, whatever the names in them."""

from collections.abc import Iterable

from rdexplore.api.result import Result, wording_of
from rdexplore.base.version import __version__
from rdexplore.reports.latex_text import PREAMBLE, for_latex
from rdexplore.wording.paper_tables import PaperTable
from rdexplore.wording.tables import Cell

_GAP = 0.015  # of the line


def latex_tables(fit: Result) -> str:
    """The tables of effects, for LaTeX. They need only the booktabs package.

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
    return latex_of(wording_of(fit).paper_pages())


def latex_of(pages: Iterable[PaperTable]) -> str:
    head = [rf"% Written by rdexplore {__version__}. Needs \usepackage{{booktabs}}.", *PREAMBLE]
    return "\n".join([*head, *map(_table, pages)])


def _table(table: PaperTable) -> str:
    room = 0.99 - _GAP * (len(table.header) - 1)
    widths = (rf"p{{{room * share:.3f}\linewidth}}" for share in table.shares())
    columns = rf"@{{\hspace{{{_GAP}\linewidth}}}}".join(widths) + "@{}"

    def line(cells: list[Cell]) -> str:
        texts = [r"\par ".join(map(for_latex, cell)) for cell in cells]
        return r"\raggedright " + r" & \centering ".join(texts) + r" \tabularnewline"

    small = rf"\footnotesize\raggedright\emph{{Notes.}} {for_latex(table.notes)}"
    notes = rf"\par\smallskip\parbox{{\linewidth}}{{{small}}}"
    lines = [
        r"\begin{table}[htbp]\centering\small",
        rf"\caption{{{for_latex(table.title)}}}\smallskip",
        rf"\begin{{tabular}}{{@{{}}{columns}}}\toprule",
        line([(name,) for name in table.header]) + r"\midrule",
        "\\addlinespace\n".join("\n".join(map(line, block)) for block in table.blocks()),
        r"\bottomrule\end{tabular}",
        notes if table.notes else "%",
        "\\end{table}\n",
    ]
    return "\n".join(lines)
