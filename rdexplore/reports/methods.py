"""The methods paragraph for a paper."""

from rdexplore.api.result import Result, wording_of
from rdexplore.base.arguments import yes_or_no
from rdexplore.wording.methods import Methods


def methods_text(fit: Result, appendix: bool = False) -> str:
    """A methods paragraph that says what was done.

    Parameters
    ----------
    fit : Analysis, or any fit
    appendix : bool, default False
        Add the detail, as a last paragraph.

    Returns
    -------
    str
        The paragraph, a blank line, and a line per reference.

    Examples
    --------
    >>> print(rd.methods_text(rd.fit_tree(*rd.load_sample("senate"))))
    We estimate the effect of treatment on vote in a sharp regression discontinuity design...
    """
    return as_text(wording_of(fit).methods(), yes_or_no("appendix", appendix))


def as_text(told: Methods, appendix: bool) -> str:
    detail = ["", told.appendix] if appendix else []
    return "\n".join([told.paragraph, "", *told.references, *detail]) + "\n"
