"""Reopening a saved analysis of any kind."""

from typing import Any

from rdexplore.analysis.whole import NOT_ASKED, UNFINISHED, Analysis
from rdexplore.api.crossed_groups import GroupFit
from rdexplore.api.fit import Fit
from rdexplore.api.forest import ForestFit
from rdexplore.api.scan_tree import ScanTreeFit
from rdexplore.api.slopes import SlopeFit
from rdexplore.api.subgroups import SubgroupFit
from rdexplore.api.tree import TreeFit
from rdexplore.fitting.all_rows import Absence, AllRows
from rdexplore.reading.source import Source, read_bytes
from rdexplore.saving.document import damaged, unseal
from rdexplore.saving.parts import Json, require, unpack_sample
from rdexplore.specification.options import TreeOptions

_FITS: dict[str, type[Fit[Any]]] = {
    "tree": TreeFit,
    "scan_tree": ScanTreeFit,
    "forest": ForestFit,
    "groups": GroupFit,
    "subgroups": SubgroupFit,
    "slopes": SlopeFit,
}


def load(source: Source) -> Any:
    """Reopen what `save` wrote, with this release or an earlier one.

    Parameters
    ----------
    source : path, bytes or open file

    Returns
    -------
    Analysis, or any fit
        Whichever was saved.

    Examples
    --------
    >>> fit = rd.fit_tree(*rd.load_sample("senate"))
    >>> fit.save("senate.json")
    >>> rd.load("senate.json").summary() == fit.summary()
    True
    """
    opened = load_with_history(source)[0]
    if isinstance(opened, Analysis) and opened.findings.absent["checks"] is UNFINISHED:
        return opened.with_checks(True)
    return opened


def load_with_history(source: Source) -> tuple[Fit[Any] | Analysis, tuple[int, int] | None]:
    """Also return how many specifications and seeds were tried. An analysis has no checks yet."""
    body = unseal(read_bytes(source))
    try:
        tried = body["tried"] and (int(body["tried"][0]), int(body["tried"][1]))
        whole = body["kind"] == "analysis"
        options = (TreeOptions if whole else _FITS[body["kind"]].kind.options)(**body["options"])
        all_rows = AllRows.of(unpack_sample(body["sample"]), options)
        if not whole:
            return _FITS[body["kind"]].unpacked(body, all_rows), tried
        trees = {name: _tree(body, name, all_rows) for name in ("scan_tree", "tree")}
        require(not isinstance(trees[body["lead"]], Absence), "it has no tree")
        checked = UNFINISHED if body["checked"] else NOT_ASKED
        return Analysis(options, trees["scan_tree"], trees["tree"], checked, body["lead"]), tried
    except Exception as error:  # any part of an edited file may be of any shape
        raise damaged(error) from error


def _tree(body: Json, name: str, all_rows: AllRows) -> Any:
    own = body[name]
    if isinstance(own, str):  # formats 3 and 4 hold only the sentence
        return UNFINISHED if own == UNFINISHED.reason else Absence(own)
    if "absent" in own:
        return Absence(**own["absent"])
    require(own["kind"] == name, "its trees are mixed up")
    return _FITS[name].unpacked(body | own, all_rows)
