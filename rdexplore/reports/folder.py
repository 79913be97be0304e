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
from rdexplore.base.progress import Progress, ProgressCallback
from rdexplore.base.version import __version__
from rdexplore.reports.document import Figures, document
from rdexplore.reports.drawing import Drawer, NoBrowser
from rdexplore.reports.scripts import Origin
from rdexplore.reports.section import Figure, Section, figures_of_the_answer
from rdexplore.reports.writing import made_folder, write_into
from rdexplore.wording.methods import Tally

Files = dict[str, str | bytes]

_GUIDE = f"""Written by rdexplore {__version__}. A file's name starts with its result's.

section.tex     The answer, then an appendix. Compile it with pdflatex, in this folder.
findings.txt    What was found, whether it survives other specifications, and every warning.
methods.txt     A methods paragraph, its references, and the detail for an appendix.
tables          For LaTeX, which needs only booktabs, and for Word.
.csv            The same numbers in full precision, each with any caution.
figure          In black and white, legible at a column's width of 8.5 cm.
reproduce.py    Gives the same numbers from the data file.
"""
_WITH_ROWS = (
    "rows.csv and saved.json hold the rows of the data. Publish them only if you may.\n"
    "check.R and check.do redo the estimates in R and Stata, from rows.csv."
)
_WITHOUT_ROWS = (
    "The rows of the data are left out, and so are the R and Stata scripts, which read them."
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
        It is made if need be. An earlier run's files are replaced, and a warning names any that
        are left. If a file of your own is in the way, all goes into a folder inside this one.
    rows : bool, default False
        Add the rows of the data, the saved analysis, which holds them, and R and Stata scripts.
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
    written, warnings = write_into(path, found.files)
    return written, [*found.missing, *warnings]


def folder_of(
    results: Sequence[Result],
    rows: bool,
    origin: Origin | None,
    progress: Progress,
    tried: Tally = None,
) -> Folder:
    files = Files()
    sections = list[Section]()
    known = [dict[str, Any]() for _ in results]
    with Drawer() as drawer:
        # The browser draws these while the checks and the robustness are computed.
        figures = {
            name: _queued(drawer, figures_of_the_answer(result))
            for name, result in zip(_names(results), results, strict=True)
        }
        for place, (name, result) in enumerate(zip(figures, results, strict=True)):
            part = progress.part(0.7 * place / len(results), 0.7 * (place + 1) / len(results))
            first = next(own for own in range(place + 1) if _same_overall(results[own], result))
            section = Section.of(name, result, known[first], part, tried)
            figures[name] += _queued(drawer, section.figures_of_doubts(first == place))
            sections.append(section)
        for section in sections:
            usual = Origin("analysis", section.saved_file) if rows else Origin("file", "data.csv")
            files |= section.files(origin or usual) | (section.files_with_rows() if rows else {})
        try:
            images = drawer.images(progress.part(0.7, 1.0))
            missing = []
        except NoBrowser as error:
            figures = {name: [] for name in figures}
            images = []
            missing = [str(error)]
    files["section.tex"] = document(sections, _add_figures(figures, images, files))
    files["README.txt"] = "\n".join([_GUIDE, _WITH_ROWS if rows else _WITHOUT_ROWS, *missing, ""])
    progress(1.0, "Done")
    return Folder(files, missing)


def _names(results: Sequence[Result]) -> list[str]:
    used = Counter[str]()
    names = []
    for result in results:
        kind = "analysis" if isinstance(result, Analysis) else result.fits[0].numbers.kind
        used[kind] += 1
        names.append(kind if used[kind] == 1 else f"{kind}{used[kind]}")
    return names


def _same_overall(first: Result, second: Result) -> bool:
    one, other = (result.fits[0] for result in (first, second))
    return first is second or (
        one.design == other.design
        and one.all_rows.options == other.all_rows.options
        and one.numbers.sample.to_frame().equals(other.numbers.sample.to_frame())
    )


def _queued(drawer: Drawer, figures: list[Figure]) -> list[tuple[int, Figure]]:
    return [(drawer.add(figure.drawn), figure) for figure in figures]


def _add_figures(
    figures: Mapping[str, list[tuple[int, Figure]]], images: list[dict[str, bytes]], files: Files
) -> Figures:
    """Every result gets its files. The document gets each different figure once."""
    in_document: dict[str, dict[str, Figure]] = {name: {} for name in figures}
    seen = set[int]()
    for name, own in figures.items():
        for place, (number, figure) in enumerate(own, 1):
            stem = f"{name}_figure{place}"
            files |= {f"{stem}.{form}": image for form, image in images[number].items()}
            if number not in seen:
                in_document[name][stem] = figure
            seen.add(number)
    return in_document
