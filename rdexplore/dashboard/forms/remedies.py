"""A button for each notice on a design that one change can mend."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import streamlit as st

import rdexplore as rd
from rdexplore.base.text import for_markdown, shorten
from rdexplore.dashboard import shell, visitor
from rdexplore.dashboard.state import filter_lines
from rdexplore.dashboard.state.form import value_key
from rdexplore.dashboard.state.workspace import Workspace
from rdexplore.findings.notes import Note

Remedy = tuple[str, Callable[[], None]]


def offer(workspace: Workspace, design: rd.Design, notes: Iterable[Note]) -> None:
    offered = (_remedy(workspace, design, note) for note in notes)
    remedies = [remedy for remedy in offered if remedy]
    with st.container(horizontal=True):
        for label, apply in remedies:
            if shell.study_button(for_markdown(shorten(label, 60)), icon=":material/build:"):
                visitor.tab().do(apply)
                st.rerun()


def _remedy(workspace: Workspace, design: rd.Design, note: Note) -> Remedy | None:
    facts = dict(note.facts)
    setup = workspace.setup
    assert setup is not None

    def choosing(changes: dict[str, Any]) -> Callable[[], None]:
        return partial(workspace.edit, changes)

    match note.code:
        case "shared noise":
            unit = facts["unit"] or design.running
            return f"Cluster by {unit}", choosing({"cluster": unit})
        case "heaps":
            condition = (design.running, "not in", facts["values"])
            place = filter_lines.count(setup.form)
            line = filter_lines.lines_of([condition], setup.dataset.table, place)
            return "Leave the heaps out", choosing(line)
        case "rounding at the cutoff" if facts["value"] is not None:
            value = workspace.notation.text(facts["value"])
            return f"Take {value} as the cutoff", choosing({"cutoff": value})
        case "coded take-up":
            value = facts["likely"]
            return f"Take {value} as treated", choosing({value_key(design.treatment): value})
        case "dates as numbers":
            return f"Read {design.running} as a date", partial(_as_date, workspace, design)
    return None


def _as_date(workspace: Workspace, design: rd.Design) -> None:
    assert workspace.dataset is not None
    options = workspace.dataset.read_options
    types = options.get("types", {}) | {design.running: "date"}
    workspace.read(workspace.dataset.file, options | {"types": types})
    digits = f"{design.cutoff:.0f}01"
    workspace.edit({"cutoff": f"{digits[:4]}-{digits[4:6]}-{digits[6:8]}"})
