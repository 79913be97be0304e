"""The methods paragraph for a paper."""

from rdexplore.api.result import Result, wording_of
from rdexplore.base.arguments import yes_or_no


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
    told = wording_of(fit).methods()
    detail = ["", told.appendix] if yes_or_no("appendix", appendix) else []
    return "\n".join([told.paragraph, "", *told.references, *detail]) + "\n"
