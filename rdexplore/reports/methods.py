"""The methods paragraph for a paper."""

from typing import Any

from rdexplore.api.fit import Fit
from rdexplore.base.arguments import instance_of
from rdexplore.wording.methods import methods


def methods_text(fit: Fit[Any]) -> str:
    """The paragraph, a blank line, and a line per reference."""
    instance_of("fit", fit, Fit, "the result of a fit")
    paragraph, references = methods(fit.findings)
    return "\n".join([paragraph, "", *references]) + "\n"
