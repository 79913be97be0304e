"""What every page shares: navigation, the visitor's workspace, running jobs, and errors."""

import logging
import os
import warnings
from pathlib import Path

import streamlit as st

from rdexplore.base.paths import app_folder
from rdexplore.base.text import for_markdown
from rdexplore.dashboard.jobs import UNEXPECTED, poll_seconds
from rdexplore.dashboard.launcher import FILE_VARIABLE, stay_offline
from rdexplore.dashboard.workspace import Workspace
from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.fitting import warmup
from rdexplore.reading.source import read_bytes

# A page's file name is also its URL.
PAGES = {
    "Analyse": {
        "data": ("Data and design", "table"),
        "tree": ("Tree", "account_tree"),
        "groups": ("Your own groups", "group"),
        "leaves": ("Leaves", "scatter_plot"),
        "bandwidth": ("Bandwidth", "tune"),
        "checks": ("Checks", "fact_check"),
        "stability": ("Stability", "casino"),
        "forest": ("Forest", "forest"),
        "features": ("Effect along a feature", "show_chart"),
        "export": ("Export", "download"),
    },
    "Teach": {
        "classroom": ("Classroom", "school"),
        "simulation": ("Monte Carlo study", "science"),
    },
}
_ENTRIES = {name: entry for section in PAGES.values() for name, entry in section.items()}
_IMPORT_EARLY = ("rdexplore.reports.html", "rdexplore.results.loading", "rddensity")
# Streamlit greys captions and chart labels out, which a projector washes away. The figure to
# save is black on white in both themes, so it is left alone. Beside a tall tree, the selected
# node's details stay in view.
_STYLE = """<style>
[data-testid=stCaptionContainer] { opacity: 0.85; }
.stElementContainer:not([class*=st-key-figure]) :is(.xtick, .ytick, .infolayer) text {
  fill: currentColor !important;
  fill-opacity: 1 !important;
  opacity: 1 !important;
}
[data-testid=stColumn]:has(.st-key-detail) { position: sticky; top: 4rem; align-self: start; }
</style>"""


def page(name: str) -> st.Page:
    title, icon = _ENTRIES[name]
    path = app_folder() / "pages" / f"{name}.py"
    home = name == "data"
    return st.Page(
        path,
        title=title,
        icon=f":material/{icon}:",
        url_path="start" if home else name,
        default=home,
    )


def _navigate() -> st.Page:
    stay_offline()
    st.set_page_config(
        page_title="rdexplore",
        page_icon=app_folder() / "pages" / "icon.svg",
        layout="wide",
    )
    sections = {section: [page(name) for name in names] for section, names in PAGES.items()}
    # The default page is served at "/" only, so "/data" needs an entry of its own.
    alias = st.Page(
        lambda: st.switch_page(page("data")), title="Data", url_path="data", visibility="hidden"
    )
    sections["Analyse"].append(alias)
    st.html(_STYLE)
    return st.navigation(sections, expanded=True)


def run_app() -> None:
    warnings.simplefilter("ignore", RDExploreWarning)  # pages show these; the log is not the place
    current = _navigate()
    st.session_state["navigated"] = True
    try:
        current.run()
    except RDExploreError as error:
        show_error(error)
    except Exception:
        logging.getLogger(__name__).exception("A page failed")
        st.error(UNEXPECTED)
    finally:
        warmup.start(_IMPORT_EARLY)  # only now, so that it cannot slow the first page down


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        fresh = st.session_state["workspace"] = Workspace()
        if path := os.environ.get(FILE_VARIABLE):
            fresh.open(Path(path).name, read_bytes(path))
    current: Workspace = st.session_state["workspace"]
    return current


def open_page(name: str, jobs: tuple[str, ...] = ("tree",), title: str | None = None) -> Workspace:
    """Draw the page's heading, the progress of running jobs, and the errors of those in `jobs`."""
    if not st.session_state.pop("navigated", False):
        # On a cold server Streamlit runs the file in pages/ directly, without app.py.
        _navigate()
        warmup.start(_IMPORT_EARLY)
    current = workspace()
    current.collect()
    st.title(title or _ENTRIES[name][0], anchor=False)
    with st.container():
        if current.jobs:
            st.fragment(_monitor, run_every=poll_seconds())(current)
        for job in jobs:
            if job in current.errors:
                show_error(current.errors[job])
    return current


def _monitor(current: Workspace) -> None:
    if current.collect() or not current.jobs:
        st.rerun()
    for name, (job, _) in list(current.jobs.items()):
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.progress(job.done, for_markdown(f"{job.title}: {job.step}"))
            if st.button("Cancel", key=f"cancel {name}", icon=":material/close:"):
                current.cancel(name)
                st.toast("Cancelled. Earlier results are unchanged.")
                st.rerun()


def show_error(error: object) -> None:
    st.error(for_markdown(str(error)), icon=":material/error:")


def show_warnings(messages: list[str], most: int = 2) -> None:
    """Long lists fold away after the first few."""
    shown = messages if len(messages) <= most + 1 else messages[:most]
    for message in shown:
        st.warning(for_markdown(message), icon=":material/warning:")
    if len(shown) < len(messages):
        with st.expander(f"{len(messages) - most} more warnings", icon=":material/warning:"):
            st.markdown("\n".join(f"- {for_markdown(message)}" for message in messages[most:]))
