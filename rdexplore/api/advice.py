"""`check_design`."""

from dataclasses import dataclass

import pandas as pd

from rdexplore.findings.design_notes import before_fitting
from rdexplore.findings.notes import Severity
from rdexplore.specification.design import Design
from rdexplore.validation.intake import make_sample
from rdexplore.wording.notes import note_texts

# Notes that have come to be told apart keep the topic that programs know them by.
_TOPICS = {
    "restating adjustment": "restating feature",
    "rounding at the cutoff": "rows at the cutoff",
}


@dataclass(frozen=True)
class Advice:
    """One thing to know about a design, from `check_design`."""

    topic: str
    message: str
    severity: Severity = "warning"


def check_design(data: pd.DataFrame, design: Design) -> list[Advice]:
    """What to know about a design before fitting it.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per unit. It is never changed.
    design : Design
        The columns' roles, and the cutoff.

    Returns
    -------
    list of Advice
        Each has a `topic`, a `message` and a `severity`: "serious", "warning" or "remark".

    Raises
    ------
    RDExploreError
        If the design cannot work at all.

    Examples
    --------
    >>> [advice.topic for advice in rd.check_design(*rd.load_sample("unemployment"))]
    ['mass points', 'rows at the cutoff']
    """
    sample = make_sample(data, design)
    return [
        Advice(
            _TOPICS.get(note.code, note.code), note_texts([note], sample.labels)[0], note.severity
        )
        for note in before_fitting(sample)
    ]
