"""The criteria: a module each, behind `interface.Criterion`.

The centered criterion departs from the paper's in these ways.

- Its split gain is the default's, not the drop in the EMSE. The average effect and shared curvature
  then cancel, and the conventional estimate is less noisy than the corrected one.
- Its shares are of kernel weight, not of all rows, since the effect is defined at the cutoff.
- Its search uses one residual variance per side, with 5 rows borrowed from the parent, and not the
  HC1 sandwich. That is steadier in small leaves, and never zero.
- It has a gate at level 0.10, since cross-validation alone keeps too many false splits. Features
  share that level by Bonferroni. A number's k-th cut counts as 1/√k of a test, and a grouping of
  categories as all groupings of its size. The root takes the default's test, by Hunter's bound.
- Its held-out score is the leaves' variance, less the covariance over leaves of the fitted and the
  held-out effects. A held-out effect is one Newton step, so no small fold is inverted. The paper's
  is the EMSE on the fold at a wider bandwidth, where a leaf too small to fit counts as its parent.
- Its bias is the root's on the whole half, plus the leaves' spread beyond its noise. The paper's
  biases, per leaf and on a fold, are mostly noise.
- Its grid is 0.75 to 1.75 MSE pilots, not 0.5 to 2 coverage-error pilots. A pilot suits the
  conventional estimate, and the corrected one has less bias and more variance.
- It allows 20 rows a side and 32 leaves, not 50 and 15, since the gate guards small leaves.
- It reports HC3 errors, since the paper's HC1 is too small in small leaves. Both report CR1.
"""

from rdexplore.engine.search.criteria.centered import CENTERED
from rdexplore.engine.search.criteria.paper import PAPER
from rdexplore.engine.search.criteria.steady import STEADY

CRITERIA = {"steady": STEADY, "centered": CENTERED, "paper": PAPER}
