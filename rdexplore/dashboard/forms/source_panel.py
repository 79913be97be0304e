"""Choosing the data, and telling the reader how to read it."""

from typing import Any

import pandas as pd
import streamlit as st

from rdexplore.base.text import for_markdown, shorten
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.launcher import drop_uploads
from rdexplore.dashboard.state.read_options import OF_LAYOUT, with_type
from rdexplore.dashboard.state.records import Dataset, File
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.errors import RDExploreError
from rdexplore.reading.columns.notation import Notation
from rdexplore.reading.examples import EXAMPLES
from rdexplore.reading.request import COLUMN_TYPES, PROBLEMS, VARIABLE_LABELS
from rdexplore.validation.columns import is_category, is_date, is_text

_PREVIEW_ROWS = 100
_PREVIEW_COLUMNS = 200
ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "mac-roman",
    "gb18030",
    "shift-jis",
)


def choose_source(workspace: Workspace, with_samples: bool = True) -> None:
    _uploader(workspace)
    if not with_samples:
        return
    slots = [column for _ in range(0, len(EXAMPLES), 3) for column in st.columns(3)]
    for column, (name, sample) in zip(slots, EXAMPLES.items(), strict=False):
        with column.container(border=True, height="stretch"):
            st.markdown(f"**{sample.title}**  \n:small[{sample.description}]")
            st.space("stretch")
            st.button(
                "Use this sample",
                key=f"sample {name}",
                width="stretch",
                on_click=visitor.tab().do,
                args=(workspace.open_sample, name),
            )


def _uploader(workspace: Workspace) -> None:
    key = f"upload {st.session_state.get('uploads', 0)}"
    file = st.file_uploader(
        (
            "Upload CSV, Excel, Stata, SPSS, SAS, R, Parquet or a saved analysis; or start with a "
            "sample below."
        ),
        key=key,
        help="One row per unit, one column per variable. The file stays on the machine that runs "
        "rdexplore.",
    )
    if file is not None:
        with st.spinner("Reading the file"):
            saved = visitor.tab().do(workspace.open, file.name, file.getvalue())
        # The uploader and the server would each keep a copy.
        drop_uploads()
        st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
        if saved:
            shell.show_result(saved)
        st.rerun()


def show_unopened_file(workspace: Workspace) -> None:
    """Its container is always there, so that what is below keeps its place."""
    with st.container():
        unopened = workspace.unopened
        if unopened is None:
            return
        with st.container(horizontal=True, vertical_alignment="center"):
            shell.show_error(unopened.message)
            if st.button("Dismiss", icon=":material/close:"):
                workspace.unopened = None
                st.rerun()
        if unopened.file is not None and unopened.file.kind == "file":
            with st.expander("Tell rdexplore how to read it"):
                fields = Fields(workspace, "refused ", workspace.reading)
                _reading_options(fields, unopened.file, unopened.read_options, unopened.sheets)


def column_labels(data: pd.DataFrame) -> dict[str, str]:
    labels = data.attrs.get(VARIABLE_LABELS, {})
    return {
        name: f"{name} ({shorten(labels[name], 60)})" if name in labels else name
        for name in data.columns
    }


def _kind(column: pd.Series) -> str:
    if is_date(column):
        return "date"
    if is_text(column) or is_category(column):
        return "category"
    return "yes/no" if column.dtype.kind == "b" else "number"


def _overview(data: pd.DataFrame) -> pd.DataFrame:
    problems = data.attrs.get(PROBLEMS, {})
    labels = data.attrs.get(VARIABLE_LABELS, {})
    table = pd.DataFrame(
        [
            (
                name,
                "needs attention" if name in problems else _kind(column),
                int(column.isna().sum()),
                column.nunique(),
                labels.get(name, ""),
            )
            for name, column in data.items()
        ],
        columns=["Column", "Type", "Missing", "Distinct values", "Label"],
    )
    return table if labels else table.drop(columns="Label")


def show_table(workspace: Workspace, dataset: Dataset) -> None:
    """It is folded for a sample, since a browser takes most of a second over its first table."""
    data = dataset.table.data
    label = "The rows, their types, and how they were read"
    box = Fields(workspace).fold("table", label, "table", dataset.file.kind != "sample")
    if not box.open:
        return
    preview, types, reading = box.tabs(["Preview", "Column types", "How the file was read"])
    shown = data.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    preview.dataframe(
        shown, height=260, hide_index=True, placeholder="", alt="The first rows of the data"
    )
    with types:
        overview = workspace.remember("overview", dataset.key, lambda: _overview(data))
        st.dataframe(
            overview, height=260, hide_index=True, alt="Each column's type and missing values"
        )
        _change_type(workspace, dataset)
    with reading:
        notes = dataset.table.notes or ["Nothing had to be inferred or changed."]
        st.markdown("\n".join(f"- {for_markdown(note)}" for note in notes[:100]))
        if dataset.file.kind == "file":
            fields = Fields(workspace, "read ", workspace.reading)
            _reading_options(fields, dataset.file, dataset.read_options, dataset.table.sheets)


def _change_type(workspace: Workspace, dataset: Dataset) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        labels = column_labels(dataset.table.data)
        name = st.selectbox(
            "Column", list(labels), format_func=labels.__getitem__, key="retyped column"
        )
        kind = st.selectbox(
            "Read it as",
            [*COLUMN_TYPES, "inferred"],
            key="retyped kind",
            help="Cells that do not fit the type become missing, and a note counts them.",
        )
        if shell.study_button("Change type"):
            options = with_type(dataset.read_options, name, None if kind == "inferred" else kind)
            visitor.tab().do(workspace.read, dataset.file, options)
            st.rerun()


def _reading_options(fields: Fields, file: File, given: dict[str, Any], sheets: list[str]) -> None:
    """`given` are the options that the file was last read with."""
    workspace = fields.workspace
    options = dict[str, Any]()
    typed = {}

    def select(name: str, label: str, offered: Any, nothing: str = "Inferred") -> None:
        options[name] = fields.select(name, label, offered, nothing, given.get(name))

    def whole_number(name: str, label: str, what: str) -> None:
        text = fields.text(name, label, str(given.get(name, "")), placeholder="Inferred")
        typed[name] = text, what

    first, second, third = st.columns(3)
    with first:
        select("decimal", "Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"})
        select("date_order", "Date order", {"dmy": "Day first", "mdy": "Month first"})
        whole_number("latest_year", "Two-digit years end in", "The latest year")
    with second:
        marks = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Vertical bar", " ": "Space"}
        select("delimiter", "Delimiter", marks)
        select("encoding", "Text encoding", ENCODINGS)
    with third:
        whole_number("header_row", "Header row (0 for none)", "The header row")
        words = fields.text(
            "missing",
            "Also missing",
            "; ".join(given.get("missing", ())),
            placeholder="-99; refused",
            help="Put semicolons between several.",
        )
        options["missing"] = [word.strip() for word in words.split(";") if word.strip()] or None
    merging = "Merge spellings that differ only in case, spaces or a full stop"
    merged = fields.toggle("merge_spellings", merging, given.get("merge_spellings", False))
    if sheets:
        select("sheet", "Sheet", sheets, "The first")
    if not shell.study_button("Read the file again", key=fields.prefix, icon=":material/refresh:"):
        return
    try:
        options |= {
            name: Notation().whole_number(*entry) for name, entry in typed.items() if entry[0]
        }
    except RDExploreError as error:
        shell.show_error(error)
        return
    options["merge_spellings"] = merged or None
    if all(options.get(name) == given.get(name) for name in OF_LAYOUT):
        options["types"] = given.get("types")
    chosen = {name: value for name, value in options.items() if value is not None}
    visitor.tab().do(workspace.read, file, chosen)
    st.rerun()
