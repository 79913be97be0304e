"""Every kind's panel, and the choice among a visitor's results."""

from collections.abc import Mapping

from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.panels import crossed_groups, forest, on_show, slopes, subgroups
from rdexplore.dashboard.panels.interface import Panel
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace

NAMED_PANELS = {
    "subgroups": subgroups.PANEL,
    "groups": crossed_groups.PANEL,
    "slopes": slopes.PANEL,
}
# These have checks and robustness.
GROUPED_PANELS = {"tree": Panel(title="Tree", table_title="Leaves"), **NAMED_PANELS}
PANELS = {**GROUPED_PANELS, "forest": forest.PANEL}


def chosen_result(workspace: Workspace, panels: Mapping[str, Panel], purpose: str) -> StudyResult:
    """Give one of the visitor's results of these kinds, and offer a choice if there are several."""
    shown = workspace.on_show(panels)
    kind = next(iter(shown), "tree")
    if len(shown) > 1:
        titles = {offered: panels[offered].title for offered in shown}
        kind = Fields(workspace).select(on_show.LAST_SEEN, "Result", titles, width=240)
    if kind == "tree":  # it has a switch between two trees, and offers to fit them if they lack
        return on_show.tree_result(workspace, purpose)
    on_show.provenance(workspace, shown[kind])
    return shown[kind]
