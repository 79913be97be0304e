"""Which figures describe a fit. They are only named here; `reports.gallery` draws them."""

from typing import Any, Literal, NamedTuple

from rdexplore.results.groups import Groups
from rdexplore.results.numbers import Numbers
from rdexplore.wording.names import NOUNS, name_of

# A report's first pages, its appendix, or only the page that saves figures.
Place = Literal["answer", "appendix", "export"]

_MOST_PANELS = 8  # more than that would fill the answer's pages


class Drawing(NamedTuple):
    """A figure of a fit: a function of `rd.figures`, and what to give it."""

    title: str
    figure: str
    given: tuple[Any, ...] = ()  # after the first argument
    of: Literal["fit", "overall effect", "root test"] = "fit"  # the first argument
    place: Place = "appendix"
    wide: bool = False
    marks_stability: bool = False  # whether it takes the honest tree's refits too


def overall_drawings(fit: Numbers, leads: bool) -> list[Drawing]:
    """`leads` puts the outcome's plot in the answer."""
    return [
        Drawing(
            f"{title}: all rows",
            "overall_plot",
            (first_stage,),
            "overall effect",
            "answer" if leads and not first_stage else "appendix",
        )
        for title, first_stage in _plots(fit).items()
    ]


def group_drawings(fit: Groups) -> list[Drawing]:
    """They include the figures of the overall effect."""
    leaves = NOUNS[fit.role][1]
    several = fit.n_leaves > 1
    in_answer = several and fit.n_leaves <= _MOST_PANELS
    place: Place = "appendix" if several else "export"  # one leaf would only repeat the table
    drawings = [
        *overall_drawings(fit, leads=not in_answer),
        Drawing(f"{leaves.capitalize()} side by side", "forest_plot", place=place, wide=True),
    ]
    for title, first_stage in _plots(fit).items():
        for node in fit.root_and_leaves:
            name = f"{title}: {name_of(fit.subject(node), fit.labels)}"
            drawings.append(Drawing(name, "rd_plot", (node, first_stage), place="export"))
        if several:
            place = "answer" if in_answer and not first_stage else "appendix"
            name = f"{title}: all {leaves}"
            drawings.append(Drawing(name, "leaf_panels", (first_stage,), place=place, wide=True))
    return drawings


def tree_drawing(fit: Groups, marks_stability: bool = False) -> Drawing:
    place: Place = "answer" if fit.n_leaves > 1 else "export"
    return Drawing("The tree", "tree_diagram", (), "fit", place, True, marks_stability)


def bandwidth_drawings(candidates: int) -> list[Drawing]:
    if candidates == 1:
        return []
    return [
        Drawing("Error by bandwidth", "emse_plot"),
        Drawing("Parts of the error", "emse_terms_plot"),
    ]


def _plots(fit: Numbers) -> dict[str, bool]:
    """Each RD plot's title, and whether it is of the first stage."""
    return {"RD plot": False, "First stage": True} if fit.design.fuzzy else {"RD plot": False}
