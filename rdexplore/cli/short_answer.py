"""What `rdexplore fit` prints by default: the verdict, and the groups."""

from typing import Any

from rdexplore.wording.cautions import Marks
from rdexplore.wording.paper.cells import interval_label
from rdexplore.wording.paper.columns import Column
from rdexplore.wording.paper.table import abreast
from rdexplore.wording.summary import blocks


def short_answer(result: Any) -> str:
    lead = result.fits[0].wording
    others = lead.outcomes_text() if lead.found.outcomes else ""
    return blocks(result.verdict(), _groups(result.columns()[0]), others)


def _groups(column: Column) -> str:
    panels = column.effects.panels
    if not any(panel.groups or panel.kind == "slopes" for panel in panels):
        return ""
    marks = Marks()
    table, _ = abreast(column, marks)
    level = interval_label(column.effects.everyone.confidence)
    names = ("Who", "Effect", "SE", level, "Anderson-Rubin set", "N", "p-value")
    table = table[[name for name in names if name in table]]
    width = int(table["Who"].str.len().max())
    table = table.assign(Who=table["Who"].str.ljust(width)).rename(columns={"Who": " " * width})
    lines = map(str.rstrip, table.to_string(index=False).splitlines())
    return "\n".join(filter(None, [*lines, marks.key()]))
