"""The export page's downloads. Each file is made only when its button is pressed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.analysis.whole import Analysis
from rdexplore.base.progress import SILENT
from rdexplore.base.text import listed
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import views
from rdexplore.dashboard.panels.registry import GROUPED_PANELS, PANELS
from rdexplore.dashboard.state.requests import ChecksRequest, StabilityRequest
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.reports import scripts, tables
from rdexplore.reports.folder import folder_of
from rdexplore.reports.gallery import draw, gallery
from rdexplore.reports.html import full_report, tried_text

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


def whole_of(workspace: Workspace, result: StudyResult) -> Any:
    """A tree stands for the analysis that it leads."""
    return workspace.on_show([result.kind])[result.kind].exported


def show_zip(fields: Fields, result: StudyResult) -> None:
    """The zip holds every result of the chosen one's study."""
    workspace = fields.workspace
    dataset = result.dataset
    alike = {PANELS[kind].title: shown for kind, shown in workspace.on_show(PANELS).items()}
    results = [shown.exported for shown in alike.values()]
    with st.container(border=True):
        button, switch = st.columns([1, 2], vertical_alignment="center")
        with switch:
            rows = fields.toggle("rows", "Put the rows of the data in it")
        with button:
            download_button(
                "Everything for a paper (zip)",
                "rdexplore_section.zip",
                lambda: folder_of(results, rows, dataset.origin(), SILENT).zipped(),
                True,
            )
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

    def report() -> str:
        checked = whole.with_checks(checks or True) if isinstance(whole, Analysis) else whole
        return full_report(checked, dataset.title, checks, stability, tried)

    # A reopened analysis's table lacks the dropped rows that the fit still lists.
    data = dataset.table.data if len(dataset.table.data) == len(fit.numbers.sample.kept) else None
    share, table, code = (
        column.container(border=True, height="stretch") for column in st.columns(3)
    )
    with share:
        st.markdown("**Share and keep**")
        download_button("Report (HTML)", "rdexplore_report.html", report)
        st.caption(f"One file that opens offline, and prints. {tried_text(tried)}")
        download_button("Analysis (JSON)", "rdexplore_analysis.json", lambda: whole.to_json(tried))
        st.caption("Upload it to reopen this result. It contains the rows you used.")
    with table:
        st.markdown("**Tables**")
        download_button("Tables (LaTeX)", "rdexplore_tables.tex", partial(rd.latex_tables, whole))
        download_button(
            "Tables and methods (Word)", "rdexplore_tables.docx", partial(rd.word_document, whole)
        )
        main_table = getattr(fit, panel.table_method)
        download_button(
            f"{panel.table_title} (CSV)", panel.table_file, lambda: tables.to_csv(main_table())
        )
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


def show_methods(workspace: Workspace, result: StudyResult) -> None:
    whole = whole_of(workspace, result)
    st.code(rd.methods_text(whole), language=None, wrap_lines=True)
    with st.expander("The detail, for an appendix"):
        st.code(whole.wording.methods().appendix, language=None, wrap_lines=True)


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
