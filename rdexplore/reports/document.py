"""A paper's section as one LaTeX document: the answer, and then an appendix. Nothing is twice."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from rdexplore.base.text import joined
from rdexplore.findings.checks import ChecksSummary
from rdexplore.findings.notes import distinct, moved_columns
from rdexplore.reports.latex import table_latex
from rdexplore.reports.latex_text import PREAMBLE, for_latex
from rdexplore.reports.section import Figure, Section, check_findings, design_tables
from rdexplore.wording.checks import checks_verdict
from rdexplore.wording.methods import Account, methods
from rdexplore.wording.paper.columns import TableStyle, in_fewest_columns
from rdexplore.wording.paper.table import effects_table
from rdexplore.wording.printed import PrintedTable, in_pages
from rdexplore.wording.robustness import robustness_table, robustness_verdict

# A section's figures, by the name of the file that has each.
Figures = Mapping[str, Mapping[str, Figure]]

_START = (
    r"\documentclass{article}",
    r"\usepackage[margin=2.5cm]{geometry}\usepackage{booktabs,graphicx}",
    *PREAMBLE,
    r"\renewcommand\topfraction{.95}\renewcommand\textfraction{.05}",
    r"\renewcommand\floatpagefraction{.8}",
    r"\begin{document}\sloppy",
)
_APPENDIX = (
    r"\clearpage\section*{Appendix}",
    r"\setcounter{table}{0}\renewcommand\thetable{A\arabic{table}}",
    r"\setcounter{figure}{0}\renewcommand\thefigure{A\arabic{figure}}",
)


def document(sections: Sequence[Section], figures: Figures) -> str:
    studies = _studies(sections)
    main = list[str]()
    appendix = list[str]()
    references = set[str]()
    for number, study in enumerate(studies, 1):
        found = study[0].result.wording.found
        account = Account.joined([section.account() for section in study])
        told = methods(found, account, study[0].tried)
        references.update(told.references)
        drawn = {name: own for section in study for name, own in figures[section.name].items()}
        title = for_latex(f"Effects on {found.data.outcome}")
        prefix = f"tab:{number}-" if len(studies) > 1 else "tab:"
        main += [
            *([r"\clearpage"] if number > 1 else []),
            rf"\section*{{{title}}}",
            *_paragraphs([told.paragraph, *_findings(study)]),
            *_tables([_main_table(study)], prefix),
            *_figures({name: own for name, own in drawn.items() if not own.in_appendix}),
        ]
        appendix += [
            *([rf"\subsection*{{{title}}}"] if len(studies) > 1 else []),
            *_paragraphs([told.appendix]),
            *_tables(_further_tables(study), prefix),
            r"\clearpage",
            *_figures({name: own for name, own in drawn.items() if own.in_appendix}),
            r"\clearpage",
        ]
    cited = [r"\section*{References}{\small", *_paragraphs(sorted(references)), "}"]
    return "\n".join([*_START, *main, *cited, *_APPENDIX, *appendix, "\\end{document}\n"])


def _studies(sections: Sequence[Section]) -> list[list[Section]]:
    """Gather the results that share their effect for everyone."""
    studies: dict[str, list[Section]] = {}
    for section in sections:
        studies.setdefault(section.result.columns()[0].study, []).append(section)
    return list(studies.values())


def _findings(study: Sequence[Section]) -> list[str]:
    wordings = [section.result.wording for section in study]
    first = study[0].result.fits[0].wording
    notes = distinct(note for wording in wordings for note in wording.notes())
    checked = check_findings(study)
    checks = ChecksSummary.of(checked, ())
    tried = [section.robustness.findings for section in study if section.robustness]
    robustness = (robustness_verdict(found, found is tried[0]) for found in tried)
    on_groups = list(dict.fromkeys(wording.on_groups() for wording in wordings))
    return [
        joined(first.overall_sentences(), on_groups[0]),
        *on_groups[1:],
        joined(
            first.cautions(notes),
            checks_verdict(checks, first.labels, moved_columns(notes)) if checked else "",
            *dict.fromkeys(robustness),
        ),
    ]


def _main_table(study: Sequence[Section]) -> PrintedTable:
    columns = [column for section in study for column in section.result.columns()]
    return effects_table(in_fewest_columns(columns), TableStyle())


def _further_tables(study: Sequence[Section]) -> list[PrintedTable]:
    tables = design_tables(study)
    tried = [section for section in study if section.robustness]
    for section in tried:
        assert section.robustness is not None
        found = section.robustness.findings
        first = section is tried[0]
        if first or len(found.quantities) > 1:
            tables.append(robustness_table(found, first))
    for section in study:
        tables += [*section.result.wording.other_tables(), *section.result.wording.test_tables()]
    different = [table for place, table in enumerate(tables) if table not in tables[:place]]
    keys = [table.key for table in different]
    return [
        replace(table, key=f"{table.key}{place}") if table.key in keys[:place] else table
        for place, table in enumerate(different)
    ]


def _paragraphs(texts: Iterable[str]) -> list[str]:
    return [f"{for_latex(text)}\n" for text in texts if text]


def _tables(tables: Iterable[PrintedTable], prefix: str) -> list[str]:
    return [table_latex(page, prefix) for page in in_pages(tables)]


def _figures(figures: Mapping[str, Figure]) -> list[str]:
    return [
        r"\begin{figure}[htbp]\centering"
        rf"\includegraphics[width=8.5cm,height=0.85\textheight,keepaspectratio]{{{name}.pdf}}"
        rf"\caption{{{for_latex(figure.title)}}}\label{{fig:{name.replace('_', '-')}}}"
        r"\par\smallskip\parbox{\linewidth}{\footnotesize\emph{Notes.} "
        rf"{for_latex(figure.notes)}}}\end{{figure}}"
        for name, figure in figures.items()
    ]
