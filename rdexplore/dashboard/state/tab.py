"""One browser tab's view of a workspace that other tabs can change too. No Streamlit here."""

from collections.abc import Callable
from typing import Any

from rdexplore.dashboard.state.workspace import Workspace


class Tab:
    """Tells this tab's own edits from those that its screen has not shown.

    A button that fits or edits a study is keyed by `screen`, so a press is lost if its screen was
    out of date.
    """

    def __init__(self, workspace: Workspace, screen: int = 0) -> None:
        self.workspace = workspace
        self.screen = screen
        self.overtaken = False  # whether the visitor is to be told of another tab's edit
        self._edits = workspace.edits

    def catch_up(self) -> bool:
        """Call it before drawing. True if another tab has made an edit since the last time."""
        behind = self._edits != self.workspace.edits
        self._edits = self.workspace.edits
        if behind:
            self.screen = self.screen + 1
            self.overtaken = True
        return behind

    def do(self, edit: Callable[..., Any], *arguments: Any) -> Any:
        self.overtaken = self.catch_up()
        try:
            return edit(*arguments)
        finally:
            self._edits = self.workspace.edits
