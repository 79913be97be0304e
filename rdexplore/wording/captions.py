"""The notes beneath a paper's figures, by the name of the function that draws each."""

from typing import Any

from rdexplore.base.text import percent
from rdexplore.findings.facts import Findings


def caption_notes(figure: str, found: Findings[Any]) -> str:
    level = percent(found.confidence)
    bins = "Points are means in bins of the running variable."
    return {
        "overall_plot": (
            f"{bins} The lines are the local fits inside the shaded bandwidth, and their gap at "
            "the cutoff is the jump before any bias correction at a wider bandwidth."
        ),
        "leaf_panels": f"{bins} The lines are each group's local fits, inside its bandwidth.",
        "subgroup_plot": (
            f"Bars are {level} intervals. The dashed line is the overall effect, in its interval's "
            "band. A p-value tests that feature's groups for equal effects, and allows for the "
            "other features."
        ),
        "slope_plot": (
            f"The line is the fitted effect, in its {level} band. Points are the effects of groups "
            "along the column, which follow the line if a line fits."
        ),
        "tree_diagram": (
            f"Each box is a group, with its effect and {level} interval. A group is divided into "
            "the two beneath it."
        ),
        "ranked_groups_plot": (
            f"Bars are {level} intervals, for rows that had no part in growing the forest that "
            "ranks them."
        ),
        "robustness_plot": (
            f"Bars are {level} intervals. The square and the dotted line are the reported estimate."
        ),
        "check_plot": f"Bars are {level} intervals. The jump should be steady before the change.",
    }.get(figure, "")
