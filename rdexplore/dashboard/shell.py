"""What every page shares: navigation, the visitor's workspace, running jobs, and errors."""

import contextlib
import functools
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import streamlit as st

from rdexplore.base.paths import app_folder
from rdexplore.base.text import for_markdown
from rdexplore.dashboard import cookie, sidebar, visitor
from rdexplore.dashboard.launcher import (
    drop_fragments,
    keep_uploads_in_memory,
    stay_offline,
)
from rdexplore.dashboard.races import make_polls_safe, of_this_page
from rdexplore.dashboard.state import engine
from rdexplore.dashboard.state.jobs import UNEXPECTED, drawing_a_page, poll_seconds
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.errors import RDExploreError, RDExploreWarning
from rdexplore.findings.notes import Note
from rdexplore.specification.labels import Labels
from rdexplore.wording.notes import remark_texts, warning_texts

# By the sidebar's entry, which leads to its first page. A page's file name is also its URL.
PAGES = {
    "Data and design": {"data": ("Data and design", "table")},
    "Result": {
        "tree": ("Result", "account_tree"),
        "leaves": ("Inside each leaf", "scatter_plot"),
        "bandwidth": ("Bandwidth-EMSE curves", "tune"),
    },
    "Your own groups": {"groups": ("Your own groups", "group")},
    "Can I trust it?": {
        "checks": ("Checks", "fact_check"),
        "robustness": ("Robustness", "rule"),
        "stability": ("Stability", "casino"),
    },
    "Is it gradual?": {
        "forest": ("Forest", "forest"),
        "features": ("Effect along a feature", "show_chart"),
    },
    "Export": {"export": ("Export", "download")},
    "Classroom": {
        "classroom": ("Lessons", "school"),
        "simulation": ("Monte Carlo study", "science"),
    },
}
_EVICTED = (
    "The server ran short of room and cleared your work, as the visit that had been idle longest."
)
_OVERTAKEN = (
    "Another tab has changed the data or the settings, and this page now shows that. Check it "
    "before you fit."
)
_SECTIONS = {name: section for section, names in PAGES.items() for name in names}
# Streamlit greys captions and chart labels out, which a projector washes away. The figure to
# save is black on white in both themes, so it is left alone. Beside a tall tree, the selected
# node's details stay in view. The server cannot know a screen's width, so some figures go in two
# layouts.
_STYLE = """<style>
[data-testid=stCaptionContainer] { opacity: 0.85; }
.stElementContainer:not([class*=st-key-figure]) :is(.xtick, .ytick, .infolayer) text {
  fill: currentColor !important;
  fill-opacity: 1 !important;
  opacity: 1 !important;
}
[data-testid=stColumn]:has(.st-key-detail) { position: sticky; top: 4rem; align-self: start; }
[data-testid=stMainBlockContainer] { padding-left: 2.5rem; padding-right: 2.5rem; }
[class*=st-key-tree-on-show] [aria-checked=true] p { font-weight: 600; }
[class*=st-key-tree-on-show] button { color: inherit !important; }
.st-key-heading h1 { padding: 0; }
.st-key-unseen { display: none; }
.st-key-answers [data-testid=stMetricValue] { font-size: 1.55rem; }
.stElementContainer:has(.working), .st-key-cookie,
[data-testid=stLayoutWrapper]:has(.working, .st-key-cookie):not(
  :has([data-testid=stProgress], .stAlert)
) {
  display: none;
}
@media (min-width: 641px) { .st-key-narrow-tree { display: none; } }
@media (min-width: 1001px) { .st-key-narrow-panels { display: none; } }
@media (max-width: 1000px) { .st-key-wide-panels { display: none; } }
@media (max-width: 640px) {
  .st-key-wide-tree { display: none; }
  [data-testid=stMainBlockContainer] { padding-left: 1rem; padding-right: 1rem; }
  [data-testid=stColumn]:has(.st-key-detail) { position: static; }
  .st-key-heading > :has(h1) { min-width: 100%; }
  .st-key-answers [data-testid=stColumn] { min-width: 45%; }
  .st-key-answers [data-testid=stMetricValue] { font-size: 1.2rem; }
}
.st-key-answers [data-testid=stMetric] * { white-space: normal; }
</style>"""
# Streamlit lights only the entry of the very page that is open.
_LIT = """<style>
[data-testid=stSidebarNavLink][href$="/{0}"] {{ background: rgba(151,166,195,.25); }}
[data-testid=stSidebarNavLink][href$="/{0}"] :is(p, span) {{ font-weight: 600; }}</style>"""


def page(name: str) -> st.Page:
    section = _SECTIONS[name]
    title, icon = PAGES[section][name]
    first = name == next(iter(PAGES[section]))
    home = name == "data"
    return st.Page(
        app_folder() / "pages" / f"{name}.py",
        title=section if first else title,
        icon=f":material/{icon}:",
        url_path="start" if home else name,
        default=home,
        visibility="visible" if first else "hidden",
    )


def _navigate() -> st.Page:
    stay_offline()
    keep_uploads_in_memory()
    make_polls_safe()
    st.set_page_config(
        page_title="rdexplore",
        page_icon=app_folder() / "pages" / "icon.svg",
        layout="wide",
        initial_sidebar_state=240,
    )
    st.logo(str(app_folder() / "pages" / "logo.svg"), size="large")
    # The default page is served at "/" only, so "/data" needs an entry of its own.
    alias = st.Page(
        lambda: st.switch_page(page("data")), title="Data", url_path="data", visibility="hidden"
    )
    st.html(_STYLE)
    return st.navigation([*map(page, _SECTIONS), alias], expanded=True)


def run_app() -> None:
    warnings.simplefilter("ignore", RDExploreWarning)  # pages show these; the log is not the place
    current = _navigate()
    st.session_state["navigated"] = True
    try:
        with _errors_shown(), drawing_a_page():
            current.run()
    finally:
        engine.start()  # only now, so that it cannot slow the first page down


@contextlib.contextmanager
def _errors_shown() -> Iterator[None]:
    try:
        yield
    except RDExploreError as error:
        show_error(error)
    except Exception:
        logging.getLogger(__name__).exception("A page failed")
        st.error(UNEXPECTED)


def fragment(draw: Callable[..., None], run_every: float | None = None) -> Callable[..., None]:
    """A part of a page that is redrawn alone. Streamlit would hide the message of its error."""

    @functools.wraps(draw)
    def drawing(*arguments: Any) -> None:
        with _errors_shown():
            draw(*arguments)

    return st.fragment(drawing, run_every=run_every)


def open_page(name: str, jobs: tuple[str, ...] = ("tree",), title: str | None = None) -> Workspace:
    """Draw the page's heading, the progress of running jobs, and the errors of those in `jobs`."""
    if not st.session_state.pop("navigated", False):
        # On a cold server Streamlit runs the file in pages/ directly, without app.py.
        _navigate()
        engine.start()
    current = visitor.workspace()
    siblings = PAGES[_SECTIONS[name]]
    own = visitor.tab()
    if st.session_state.get("page") != name:
        own.overtaken = False
        drop_fragments()  # Streamlit keeps the last page's if this one stops early
    st.session_state["page"] = name
    own.catch_up()
    current.jobs.collect()
    fits = current.history.fits
    if st.session_state.pop("opens on a result", False) and name == "data" and fits:
        show_result(fits[-1])
    if name != "data":
        current.unopened = None
    sidebar.show(current)
    st.html(_LIT.format(next(iter(siblings))))
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        st.title(title or siblings[name][0], anchor=False, width="stretch")
        for other, (label, _) in siblings.items() if len(siblings) > 1 else ():
            st.page_link(page(other), label=label)
    with st.container():
        fragment(of_this_page(_remember_the_visit))()
        if current.jobs.running:
            awaited = any(map(current.jobs.awaits, list(current.jobs.running)))
            st.session_state["just collected"] = True
            seconds = poll_seconds() * (1 if awaited else 3)
            fragment(of_this_page(_monitor), run_every=seconds)(current)
        else:
            st.container()  # a poll that is already on its way still has its place
        if current.evicted:
            show_warnings([_EVICTED])
        elif own.overtaken and current.setup:
            st.warning(_OVERTAKEN, icon=":material/tab:")
        for job in jobs:
            if error := current.error(job):
                show_error(error)
    return current


def show_result(result: StudyResult) -> None:
    """Go to its page."""
    st.switch_page(page(result.request.page))


def study_button(label: str, **settings: Any) -> bool:
    """Use it for what fits or edits the study. A press on a screen that is out of date is lost."""
    own = visitor.tab()
    key = f"{settings.pop('key', label)} on screen {own.screen}"
    if pressed := st.button(label, key=key, **settings):
        own.overtaken = False
    return pressed


def _remember_the_visit() -> None:
    visitor.remember(_SECTIONS)
    if trouble := cookie.trouble():
        show_warnings([trouble])


def _monitor(current: Workspace) -> None:
    # Within a whole page's run, drawing anew would lose the press that began it.
    if not st.session_state.pop("just collected", False) and (
        current.jobs.collect() or not current.jobs.running
    ):
        st.rerun()
    st.html('<span class="working"></span>')
    for name, running in list(current.jobs.running.items()):
        job = running.job
        if job.unasked:
            continue
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.progress(job.done, for_markdown(f"{job.title}: {job.step}"))
            if st.button("Cancel", key=f"cancel {name}", icon=":material/close:"):
                current.jobs.cancel(name)
                st.toast("Cancelled. What is on the page stays.")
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


def show_notes(notes: Sequence[Note], labels: Labels, most: int = 2) -> None:
    """Warnings in boxes, the serious ones first; remarks in small print."""
    show_warnings(
        warning_texts(sorted(notes, key=lambda note: note.severity != "serious"), labels), most
    )
    for remark in remark_texts(notes, labels):
        st.caption(for_markdown(remark))
