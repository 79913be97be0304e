"""The criteria: a module each, behind `interface.Criterion`."""

from rdexplore.engine.search.criteria.centered import CENTERED
from rdexplore.engine.search.criteria.paper import PAPER
from rdexplore.engine.search.criteria.steady import STEADY

CRITERIA = {"steady": STEADY, "centered": CENTERED, "paper": PAPER}
