"""Everything that a paper's section needs, as one folder or one zip file."""

import io
import os
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rdexplore.analysis.whole import Analysis
from rdexplore.api.calls import warn
from rdexplore.api.result import Result
from rdexplore.base.arguments import instance_of, yes_or_no
from rdexplore.base.files import checked_path, file_error, write_file
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.text import listed
from rdexplore.base.version import __version__
from rdexplore.errors import RDExploreError
from rdexplore.reports import figure_files
from rdexplore.reports.latex import latex_of
from rdexplore.reports.latex_text import for_latex
from rdexplore.reports.scripts import Origin
from rdexplore.reports.section import Section
from rdexplore.wording.paper_tables import PaperTable, in_pages

Files = dict[str, str | bytes]

_GUIDE = f"""Written by rdexplore {__version__}. A file's name starts with its result's.

section.tex     All of it as one document. Compile it with pdflatex, in this folder.
findings.txt    What was found, whether it survives other specifications, and every warning.
methods.txt     A methods paragraph, its references, and the detail for an appendix.
tables          For LaTeX, which needs only booktabs, and for Word.
.csv            The same numbers in full precision, each with any caution.
figure          In black and white, legible at a column's width of 8.5 cm.
reproduce.py    Gives the same numbers from the data file.
check.R, .do    Redo the estimates in R and Stata, from rows.csv.
"""
_WITH_ROWS = "rows.csv and saved.json hold the rows of the data. Publish them only if you may."
_WITHOUT_ROWS = (
    "The rows of the data are left out. To get rows.csv, write this again with the rows."
)


class Folder(NamedTuple):
    """The files by name, and a sentence for whatever is missing."""

    files: Files
    missing: list[str]

    def zipped(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in self.files.items():
                archive.writestr(name, content)
        return buffer.getvalue()

    def write(self, folder: Path) -> list[Path]:
        for name, content in self.files.items():
            write_file(folder / name, content)
        return [folder / name for name in self.files]


def write_results(
    result: Result | Sequence[Result],
    folder: str | os.PathLike[str],
    rows: bool = False,
    source: str | None = None,
    progress: ProgressCallback | None = None,
) -> list[Path]:
    """Write all that a paper's section needs: tables, figures, methods and scripts.

    It runs the checks and `check_robustness`. The figures need Chrome, Chromium or Edge; without
    one the rest is written, and a warning says so. `README.txt` explains each file.

    Parameters
    ----------
    result : Analysis, any fit, or a list of them
    folder : path
        It is made if need be. Files of the same names in it are replaced.
    rows : bool, default False
        Add the rows of the data, and the saved analysis, which holds them.
    source : str, optional
        The data file's name, for the Python script to read.
    progress : callable, optional
        Called with the share done and the name of the step. Return False to cancel.

    Returns
    -------
    list of pathlib.Path

    Examples
    --------
    >>> table = rd.fit_subgroups(*rd.load_sample("senate"))
    >>> paths = rd.write_results(table, "section")
    >>> [path.name for path in paths if path.suffix == ".tex"]
    ['subgroups_tables.tex', 'section.tex']
    """
    results: list[Any] = list(result) if isinstance(result, list | tuple) and result else [result]
    for given in results:
        instance_of("result", given, Result, "the result of a fit, or a list of them")
    instance_of("source", source, str | None, "a file's name")
    origin = Origin("file", source) if source else None
    paths, doubts = write_folder(
        results, folder, yes_or_no("rows", rows), origin, Progress(progress)
    )
    warn(doubts)
    return paths


def write_folder(
    results: Sequence[Result],
    folder: str | os.PathLike[str],
    rows: bool,
    origin: Origin | None,
    progress: Progress,
) -> tuple[list[Path], list[str]]:
    """Return any warnings too."""
    path = made_folder(folder)
    found = folder_of(results, rows, origin, progress)
    written = found.write(path)
    earlier = [file for end in ("rows.csv", "saved.json") for file in path.glob(f"*_{end}")]
    if not rows and earlier:
        names = listed(sorted(file.name for file in earlier))
        found.missing.append(f"The folder still has rows of the data from before, in {names}.")
    return written, found.missing


def made_folder(folder: str | os.PathLike[str]) -> Path:
    path = checked_path(folder)
    if path.is_file():
        raise RDExploreError(f"Cannot write into '{folder}': it is a file. Choose a folder.")
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("make the folder", folder, error, "Choose another path.") from error
    return path


def folder_of(
    results: Sequence[Result], rows: bool, origin: Origin | None, progress: Progress
) -> Folder:
    files = Files()
    sections = list[Section]()
    used = Counter[str]()
    for place, result in enumerate(results):
        kind = "analysis" if isinstance(result, Analysis) else result.fits[0].numbers.kind
        used[kind] += 1
        name = kind if used[kind] == 1 else f"{kind}{used[kind]}"
        part = progress.part(0.7 * place / len(results), 0.7 * (place + 1) / len(results))
        section = Section.of(name, result, part)
        sections.append(section)
        usual = Origin("analysis", section.saved_file) if rows else Origin("file", "data.csv")
        files |= section.files(origin or usual) | (section.files_with_rows() if rows else {})
    progress(0.7, "Drawing the figures")
    captions, missing = _add_figures(sections, files)
    files["section.tex"] = _document(sections, captions)
    files["README.txt"] = "\n".join([_GUIDE, _WITH_ROWS if rows else _WITHOUT_ROWS, *missing, ""])
    progress(1.0, "Done")
    return Folder(files, missing)


def _add_figures(sections: list[Section], files: Files) -> tuple[dict[str, str], list[str]]:
    """Return each different figure's title by its files' name, and what is missing."""
    wanted = {
        f"{section.name}_figure{number}": drawn
        for section in sections
        for number, drawn in enumerate(section.figures().items(), 1)
    }
    try:
        images = figure_files.rendered([figure for _, figure in wanted.values()])
    except figure_files.NoBrowser as error:
        return {}, [str(error)]
    first_names: dict[bytes, str] = {}
    for name, formats in zip(wanted, images, strict=True):
        files |= {f"{name}.{form}": content for form, content in formats.items()}
        first_names.setdefault(formats["png"], name)
    return {name: wanted[name][0] for name in first_names.values()}, []


def _document(sections: list[Section], captions: Mapping[str, str]) -> str:
    """What several results share, such as the overall effect's robustness, is set once."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[margin=2.5cm]{geometry}\usepackage{booktabs,graphicx}",
        r"\begin{document}\sloppy",
    ]
    references = list[str]()
    tables = list[PaperTable]()
    for section in sections:
        told = section.result.wording.methods()
        references += told.references
        lines.append(rf"\section*{{{for_latex(section.result.wording.heading())}}}")
        lines += [f"{for_latex(text)}\n" for text in (told.paragraph, *section.findings())]
        new = [table for table in section.tables if table not in tables]
        tables += new
        lines.append(latex_of(in_pages(new)))
        lines += [
            r"\begin{figure}[htbp]\centering"
            rf"\includegraphics[width=8.5cm,height=0.85\textheight,keepaspectratio]{{{name}.pdf}}"
            rf"\caption{{{for_latex(title)}}}\end{{figure}}"
            for name, title in captions.items()
            if name.startswith(f"{section.name}_figure")
        ]
        lines.append(r"\clearpage")
    lines += [
        r"\section*{References}",
        *(f"{for_latex(reference)}\n" for reference in sorted(set(references))),
    ]
    return "\n".join([*lines, "\\end{document}\n"])
