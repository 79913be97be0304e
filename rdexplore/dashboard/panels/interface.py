"""What the pages ask of a kind of result."""

from collections.abc import Callable
from dataclasses import dataclass

from rdexplore.dashboard.forms.fields import Fields
from rdexplore.dashboard.state.named_requests import NamedRequest
from rdexplore.dashboard.state.study_result import StudyResult
from rdexplore.dashboard.state.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class Panel:
    """How one kind of result is named and exported."""

    title: str
    table_title: str
    table_file: str = "rdexplore_leaves.csv"
    table_method: str | None = None  # of the fit; by default, the table has all its estimates
    rows_file: str | None = None  # by default, the one that its R and Stata scripts read
    rows_caption: str = "Every row, with its part in the fit."


@dataclass(frozen=True, kw_only=True)
class NamedPanel(Panel):
    """One of the ways on the page "Your own groups"."""

    way: str
    purpose: str
    button: str
    form: Callable[[Workspace], NamedRequest]  # it names nothing until some columns are chosen
    show: Callable[[Fields, StudyResult], None]  # its plot and its table
    show_more: Callable[[Fields, StudyResult], None] | None = None  # beneath the settings
