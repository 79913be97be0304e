"""Scripts that redo a fit: whole in Python, and leaf by leaf in R and Stata."""

from rdexplore.reports.scripts.cross_checks import ROWS_FILE, r_script, stata_script
from rdexplore.reports.scripts.python import Origin, python_script

__all__ = ["ROWS_FILE", "Origin", "python_script", "r_script", "stata_script"]
