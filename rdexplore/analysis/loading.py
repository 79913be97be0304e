"""Reopening a saved analysis of any kind."""

from typing import Any

import pandas as pd

from rdexplore.analysis.whole import Analysis
from rdexplore.api.fit import Fit
from rdexplore.api.forest import ForestFit
from rdexplore.api.groups import GroupFit
from rdexplore.api.scan_tree import ScanTreeFit
from rdexplore.api.tree import TreeFit
from rdexplore.findings.notes import note
from rdexplore.fitting.all_rows import Refused
from rdexplore.reading.source import Source, read_bytes
from rdexplore.saving.analyses import Saved, from_json
from rdexplore.wording.notes import caution

_FITS: dict[str, type[Fit[Any]]] = {
    "tree": TreeFit,
    "scan_tree": ScanTreeFit,
    "forest": ForestFit,
    "groups": GroupFit,
}


def load(source: Source) -> Any:
    """Reopen what `save` wrote, with this release or an earlier one.

    Parameters
    ----------
    source : path, bytes or open file

    Returns
    -------
    Analysis, TreeFit, ScanTreeFit, ForestFit or GroupFit
        Whichever was saved.

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("senate"))
    >>> fit.save("senate.json")
    >>> rd.load("senate.json").summary() == fit.summary()
    True
    """
    return load_with_history(source)[0]


def load_with_history(source: Source) -> tuple[Fit[Any] | Analysis, tuple[int, int] | None]:
    saved = from_json(read_bytes(source))
    if isinstance(saved, Saved):
        return _fit(saved), saved.tried
    scan_tree, tree = (
        each if isinstance(each, Refused) else _fit(each) for each in saved.parts.values()
    )
    return Analysis(saved.options, scan_tree, tree, saved.checked, saved.lead), saved.tried


def _fit(saved: Saved) -> Any:
    fit = _FITS[saved.numbers.kind](saved.numbers, saved.all_rows)
    fit.outcomes = saved.outcomes
    if saved.outcomes is not None and "caution" not in saved.outcomes:
        fit.outcomes = saved.outcomes.assign(caution=_early_cautions(fit, saved.outcomes))
    return fit


def _early_cautions(fit: Fit[Any], outcomes: pd.DataFrame) -> list[str]:
    """What format 2 got wrong in the outcomes after the first."""
    notes = [note("outdated test")] if isinstance(fit, ForestFit) else []
    if not isinstance(fit, GroupFit) and fit.options.chooses_bandwidth:
        notes.append(note("outdated bandwidth"))
    first = outcomes["outcome"].iloc[0]
    return ["" if name == first else caution(notes) for name in outcomes["outcome"]]
