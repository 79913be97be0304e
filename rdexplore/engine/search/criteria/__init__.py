"""The criteria: a module each, behind `interface.Criterion`."""

from rdexplore.engine.search.criteria.centered import CENTERED
from rdexplore.engine.search.criteria.paper import PAPER

CRITERIA = {"centered": CENTERED, "paper": PAPER}
