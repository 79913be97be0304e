"""The methods paragraph for a paper."""

from rdexplore.reports.subjects import Reportable, methods_of


def methods_text(fit: Reportable) -> str:
    """The paragraph, a blank line, and a line per reference."""
    paragraph, references = methods_of(fit)
    return "\n".join([paragraph, "", *references]) + "\n"
