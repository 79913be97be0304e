"""The methods paragraph for a paper."""

from rdexplore.reports.subjects import Reportable, methods_of


def methods_text(fit: Reportable) -> str:
    """A methods paragraph that says what was done.

    Parameters
    ----------
    fit : Analysis, or any fit

    Returns
    -------
    str
        The paragraph, a blank line, and a line per reference.

    Examples
    --------
    >>> print(rd.methods_text(rd.fit_tree(*rd.load_sample("senate"))))
    We estimate the effect of treatment on vote in a sharp regression discontinuity design...
    """
    paragraph, references = methods_of(fit)
    return "\n".join([paragraph, "", *references]) + "\n"
