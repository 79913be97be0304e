"""How few rows or clusters are too few. Rows are counted on one side of the cutoff.

These are judgements, not derivations. The limit that users can set is the option `min_rows`.
"""

# A quadratic's three coefficients leave too little to measure a variance with: no check is run.
ROWS_FOR_A_CHECK = 10
# Below this an effect gets a warning, and a forest's held-out group is not compared.
ROWS_FOR_AN_EFFECT = 20
# rddensity fits a cubic, and by default wants 20 more rows than it has coefficients.
ROWS_FOR_A_DENSITY = 25
# The scan looks far into the tail of each comparison, where small groups are not yet normal.
ROWS_FOR_A_SCAN = 30
# With so many rows at each running value on average, a score counts as discrete.
ROWS_IN_A_COHORT = 10
# Two halves, two leaves, and twice the default `min_rows` in each: with fewer, expect one leaf.
ROWS_FOR_A_TREE = 2 * 2 * 2 * ROWS_FOR_AN_EFFECT

# With fewer events on a side, a rare outcome's sandwich cannot be trusted.
FEW_EVENTS = 10

# Each side of a leaf needs this many clusters, in each half.
CLUSTERS_FOR_A_SPLIT = 10
# With fewer in a group, CR1 errors are noticeably too small.
CLUSTERS_FOR_CR1 = 30
# The same, in degrees of freedom, for when a few of many clusters carry the estimate.
FREEDOM_FOR_CR1 = 20
BEYOND_DOUBT = 3.5  # standard errors, for a notice that every design is searched for
WORTH_DENOISING = 0.05  # the narrowing of intervals from which noise removal is advised
