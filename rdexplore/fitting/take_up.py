"""Who takes the treatment up, in a fuzzy design."""

from dataclasses import replace

from rdexplore.base.arrays import Observations


def take_up_as_outcome(rows: Observations) -> Observations:
    """A sharp design, whose effect is the first stage."""
    assert rows.treatment is not None
    return replace(rows, outcome=rows.treatment, treatment=None)
