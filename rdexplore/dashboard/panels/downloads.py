"""The export page's downloads. Each file is made only when its button is pressed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.analysis.whole import Analysis
from rdexplore.base.progress import SILENT, Progress
from rdexplore.base.text import listed
from rdexplore.dashboard import shell
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.panels.registry import GROUPED_PANELS, PANELS
from rdexplore.dashboard.state.exports import ExportRequest
from rdexplore.dashboard.state.requests import ChecksRequest, StabilityRequest
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.reports import scripts, tables
from rdexplore.reports.folder import folder_of
from rdexplore.reports.gallery import draw, gallery
from rdexplore.reports.html import full_report
from rdexplore.reports.methods import as_text
from rdexplore.reports.word import tables_and_methods

_ROWS_OF_A_QUICK_REPORT = 50_000
_TYPES = {"html": "text/html", "csv": "text/csv", "json": "application/json"}
_TYPES["zip"] = "application/zip"
_TYPES["docx"] = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


def download_button(
    label: str,
    file_name: str,
    make: Callable[[], Any],
    primary: bool = False,
    width: Any = "stretch",
) -> None:
    extension = file_name.rpartition(".")[2]
    # Excel needs the byte-order mark to read the rules' "≤"; R and Stata do better without it.
    mark = "\ufeff" if file_name == "rdexplore_leaves.csv" else ""
    st.download_button(
        label,
        lambda: mark + make() if mark else make(),
        file_name,
        _TYPES.get(extension, "text/plain"),
        on_click="ignore",
        type="primary" if primary else "secondary",
        icon=":material/download:",
        width=width,
    )


def _job_then_download(
    workspace: Workspace,
    request: ExportRequest,
    label: str,
    file_name: str,
    make: Callable[[Progress], Any],
    primary: bool = False,
) -> None:
    """Streamlit gives up on a download that takes three minutes to make, so a job makes it."""
    content = workspace.exported(request)
    if content is not None:
        download_button(f"Ready: save {file_name}", file_name, lambda: content, primary=True)
        return
    if st.button(
        label,
        type="primary" if primary else "secondary",
        icon=":material/build:",
        width="stretch",
        disabled=workspace.jobs.awaits(request.job),
    ):
        workspace.start_export(request, lambda callback: make(Progress(callback)))
        st.rerun()


def whole_of(workspace: Workspace, result: StudyResult) -> Any:
    """A tree stands for the analysis that it leads."""
    return workspace.on_show([result.kind])[result.kind].exported


def show_zip(fields: Fields, result: StudyResult) -> None:
    """The zip holds every result of the chosen one's study."""
    workspace = fields.workspace
    dataset = result.dataset
    alike = {PANELS[kind].title: shown for kind, shown in workspace.on_show(PANELS).items()}
    results = tuple(shown.exported for shown in alike.values())
    with st.container(border=True):
        button, switch = st.columns([1, 2], vertical_alignment="center")
        with switch:
            rows = fields.toggle("rows", "Put the rows of the data in it")
        origin = dataset.origin()
        tried = workspace.tried_on(dataset).counts()

        def zipped(progress: Progress) -> bytes:
            return folder_of(results, rows, origin, progress, tried).zipped()

        with button:
            request = ExportRequest("zip", "Making the zip", results, (rows, tried))
            label = "Everything for a paper (zip)"
            _job_then_download(workspace, request, label, "rdexplore_section.zip", zipped, True)
        st.caption(
            "Tables, checks and robustness for LaTeX, Word and spreadsheets, figures, methods and "
            f"scripts, for: {listed(alike).lower()}. It takes a moment. Its README.txt explains "
            "each file, and names anything that could not be made."
        )


def show_files(workspace: Workspace, result: StudyResult) -> None:
    """A tree's report, tables, script and saved file are of the analysis that it leads."""
    fit = result.value
    panel = PANELS[result.kind]
    dataset = result.dataset
    tried = workspace.tried_on(dataset).counts()
    whole = whole_of(workspace, result)
    checks = workspace.follow_up(ChecksRequest, result)
    stability = workspace.follow_up(StabilityRequest, workspace.on_show([result.kind])[result.kind])

    def report(progress: Progress = SILENT) -> str:
        checked = whole.with_checks(checks or True) if isinstance(whole, Analysis) else whole
        return full_report(checked, dataset.title, checks, stability, tried, progress)

    # A reopened analysis's table lacks the dropped rows that the fit still lists.
    data = dataset.table.data if len(dataset.table.data) == len(fit.numbers.sample.kept) else None
    share, table, code = (
        column.container(border=True, height="stretch") for column in st.columns(3)
    )
    with share:
        st.markdown("**Share and keep**")
        if len(dataset.table.data) > _ROWS_OF_A_QUICK_REPORT:
            request = ExportRequest("report", "Making the report", (whole,), tried)
            _job_then_download(workspace, request, "Report (HTML)", "rdexplore_report.html", report)
        else:
            download_button("Report (HTML)", "rdexplore_report.html", report)
        st.caption("One file that opens offline, and prints.")
        download_button("Analysis (JSON)", "rdexplore_analysis.json", lambda: whole.to_json(tried))
        st.caption("Upload it to reopen this result. It contains the rows you used.")
    with table:
        st.markdown("**Tables**")
        download_button("Tables (LaTeX)", "rdexplore_tables.tex", partial(rd.latex_tables, whole))
        download_button(
            "Tables and methods (Word)",
            "rdexplore_tables.docx",
            partial(tables_and_methods, whole.wording, tried),
        )
        numbers_button(result)
        download_button(
            "Rows (CSV)",
            panel.rows_file or scripts.ROWS_FILE,
            lambda: tables.to_csv(tables.rows_table(fit, data)),
        )
        st.caption(panel.rows_caption)
    with code:
        st.markdown("**Code**")
        download_button(
            "Python script",
            "rdexplore_reproduce.py",
            lambda: scripts.python_script(whole, dataset.origin()),
        )
        st.caption("Run it beside your data file to get the same numbers.")
        if result.kind in GROUPED_PANELS:
            download_button("R check", "rdexplore_check.R", lambda: scripts.r_script(fit))
            download_button("Stata check", "rdexplore_check.do", lambda: scripts.stata_script(fit))
            st.caption("These redo the estimates, from *Rows (CSV)*.")


def numbers_button(result: StudyResult, width: str = "stretch") -> None:
    fit = result.value
    panel = PANELS[result.kind]

    def numbers() -> str:
        own = panel.table_method
        return tables.to_csv(getattr(fit, own)() if own else tables.estimates_table(fit))

    download_button(f"{panel.table_title} (CSV)", panel.table_file, numbers, width=width)


def show_table_downloads(workspace: Workspace, result: StudyResult) -> None:
    """These go beneath a table on another page."""
    fit = result.value
    tried = workspace.tried_on(result.dataset).counts()
    with st.container(horizontal=True, vertical_alignment="center"):
        word = partial(tables_and_methods, fit.wording, tried)
        download_button("Table (Word)", "rdexplore_tables.docx", word, width="content")
        latex = partial(rd.latex_tables, fit)
        download_button("Table (LaTeX)", "rdexplore_tables.tex", latex, width="content")
        numbers_button(result, "content")
        st.page_link(shell.page("export"), label="More exports")


def show_methods(workspace: Workspace, result: StudyResult) -> None:
    tried = workspace.tried_on(result.dataset).counts()
    told = whole_of(workspace, result).wording.methods(tried)
    st.code(as_text(told, appendix=False), language=None, wrap_lines=True)
    with st.expander("The detail, for an appendix"):
        st.code(told.appendix, language=None, wrap_lines=True)


def show_figure(fields: Fields, result: StudyResult) -> None:
    drawings = {drawing.title: drawing for drawing in gallery(result.value)}
    left, right = st.columns([3, 1])
    with left:
        title = fields.select("figure", "Figure", list(drawings))
    with right:
        form = fields.select("format", "Format", {"svg": "SVG", "png": "PNG"})
    st.caption("Click the camera :material/photo_camera: at the figure's top right to save it.")
    figure = draw(result.value, drawings[title])
    top_margin = figure.layout.margin.t  # grows, to make room for the camera
    figure.update_layout(
        paper_bgcolor="white", plot_bgcolor="white", font_color="#16191d", margin_t=48
    )
    figure.update_layout(modebar={"color": "#1672b0", "activecolor": "#16191d", "bgcolor": "white"})
    figure.layout.height += 48 - top_margin
    image = {"format": form, "filename": "rdexplore_figure", "scale": 3 if form == "png" else 1}
    config = {
        "displayModeBar": True,
        "displaylogo": False,
        "modeBarButtons": [["toImage"]],
        "toImageButtonOptions": image,
    }
    views.chart(
        figure, "The figure to save", key=f"figure {title} {form}", theme=None, config=config
    )
