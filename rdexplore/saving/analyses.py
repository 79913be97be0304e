"""A fit of any kind as a saved analysis, and back."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rdexplore.engine.forest.ranking import Ranking
from rdexplore.fitting.all_rows import AllRows, Refused
from rdexplore.fitting.forest import estimate_forest
from rdexplore.fitting.groups import estimate_chosen
from rdexplore.fitting.scan_tree import ScanContext, estimate_scan_tree
from rdexplore.fitting.tree import estimate_tree
from rdexplore.results.kinds.branching import GrownFor
from rdexplore.results.kinds.chosen_groups import ChosenGroups
from rdexplore.results.kinds.forest import HonestForest
from rdexplore.results.kinds.numbers import Halves, Numbers
from rdexplore.results.kinds.scan_tree import ScanTree
from rdexplore.results.kinds.tree import HonestTree
from rdexplore.saving import parts
from rdexplore.saving.document import damaged, seal, unseal
from rdexplore.saving.packing import pack, unpack
from rdexplore.saving.parts import Json
from rdexplore.saving.scan_trees import pack_scan_tree, unpack_scan_tree
from rdexplore.specification.by import checked_by
from rdexplore.specification.options import ForestOptions, GroupOptions, TreeOptions
from rdexplore.validation.sample import Sample


class Saved(NamedTuple):
    numbers: Numbers
    outcomes: pd.DataFrame | None
    tried: tuple[int, int] | None  # the dashboard's count of specifications and seeds
    all_rows: AllRows | None = None  # of one that was opened


class SavedAnalysis(NamedTuple):
    options: TreeOptions
    parts: dict[str, Saved | Refused]  # the scan tree, then the honest tree
    lead: str
    checked: bool
    tried: tuple[int, int] | None


def to_json(saved: Saved) -> str:
    sample = parts.pack_sample(saved.numbers.sample)
    return seal({"sample": sample, "tried": saved.tried} | _pack_fit(saved))


def analysis_to_json(saved: SavedAnalysis) -> str:
    """The trees share one copy of the rows."""
    sample = next(each.numbers.sample for each in saved.parts.values() if isinstance(each, Saved))
    trees = {
        name: _pack_fit(each) if isinstance(each, Saved) else each.reason
        for name, each in saved.parts.items()
    }
    return seal(
        {"kind": "analysis", "options": dataclasses.asdict(saved.options), "tried": saved.tried}
        | {"sample": parts.pack_sample(sample), "lead": saved.lead, "checked": saved.checked}
        | trees
    )


def _pack_fit(saved: Saved) -> Json:
    fit = saved.numbers
    shared = {
        "kind": fit.kind,
        "options": dataclasses.asdict(fit.options),
        "outcomes": _pack_outcomes(saved.outcomes),
    }
    if isinstance(fit, ScanTree):  # its adjustments have no seed, so they are made again
        return shared | pack_scan_tree(fit) | {"grown_for": _pack_grown_for(fit.grown_for)}
    adjusted = parts.pack_adjusted(fit.rows, fit.sample)
    return shared | {"adjusted": adjusted, "absorbed": fit.rows.fixed is not None} | _pack_own(fit)


def from_json(content: bytes) -> Saved | SavedAnalysis:
    body = unseal(content)
    try:
        tried = body["tried"] and (int(body["tried"][0]), int(body["tried"][1]))
        options, sample = (
            _OPTIONS[body["kind"]](**body["options"]),
            parts.unpack_sample(body["sample"]),
        )
        all_rows = AllRows(sample, options.for_all_rows())
        if body["kind"] != "analysis":
            return _unpack_fit(body, all_rows)._replace(tried=tried)
        trees = {name: _unpack_part(body, name, all_rows) for name in ("scan_tree", "tree")}
        parts.require(isinstance(trees[body["lead"]], Saved), "it has no tree")
        return SavedAnalysis(options, trees, body["lead"], bool(body["checked"]), tried)
    except Exception as error:  # any part of an edited file may be of any shape
        raise damaged(error) from error


def _unpack_part(body: Json, name: str, all_rows: AllRows) -> Saved | Refused:
    if isinstance(own := body[name], str):
        return Refused(own)
    parts.require(own["kind"] == name, "its trees are mixed up")
    return _unpack_fit(body | own, all_rows)


def _unpack_fit(body: Json, all_rows: AllRows) -> Saved:
    sample = all_rows.sample
    if body["kind"] == "scan_tree":
        grown_for = body["grown_for"] and _unpack_grown_for(body["grown_for"], sample)
        context = ScanContext(all_rows, GroupOptions(**body["options"]))
        fit: Numbers = estimate_scan_tree(context, *unpack_scan_tree(body, sample), grown_for)
    else:
        fit = _UNPACK[body["kind"]](body, sample)
    fit = dataclasses.replace(fit, saved_in_format_2=body["saved_in_format_2"])
    return Saved(fit, _unpack_outcomes(body["outcomes"]), None, all_rows)


def _pack_outcomes(outcomes: pd.DataFrame | None) -> Json | None:
    if outcomes is None:
        return None
    return {
        name: pack(column.to_numpy()) if column.dtype == float else column.tolist()
        for name, column in outcomes.items()
    }


def _unpack_outcomes(packed: Json | None) -> pd.DataFrame | None:
    if not packed:
        return None
    return pd.DataFrame(
        {name: each if isinstance(each, list) else unpack(each) for name, each in packed.items()}
    )


def _pack_own(fit: Numbers) -> Json:
    if isinstance(fit, HonestTree):
        halves = {name: pack(getattr(fit.halves, name)) for name in ("training", "estimation")}
        shown = {"view": fit.view, "grown_for": _pack_grown_for(fit.grown_for)}
        return parts.pack_search(fit.search) | halves | shown
    if isinstance(fit, HonestForest):
        ranking = vars(fit.ranking) | {"group": pack(fit.ranking.group)}
        return parts.pack_forest(fit.forest) | {"fold": pack(fit.fold), "ranking": ranking}
    assert isinstance(fit, ChosenGroups)
    return {
        "by": list(fit.plain_by().items()),
        "by_columns": parts.pack_features(*zip(*fit.by_columns, strict=True)),
        "bandwidth": fit.bandwidth,
        "selected": fit.selected,
        "exploratory": fit.exploratory,
    }


def _pack_grown_for(of: GrownFor | None) -> list[Any] | None:
    return (
        None if of is None else [of.outcome, of.transform, of.bandwidth, of.pilot, pack(of.halves)]
    )


def _unpack_grown_for(packed: list[Any], sample: Sample) -> GrownFor:
    """Version 2 has only the outcome and its transform."""
    outcome, transform, *added = packed
    bandwidth, pilot, halves = added or (None, None, None)
    return GrownFor(
        outcome, transform, bandwidth, pilot, unpack(halves, np.int64, sample.kept.shape)
    )


def _unpack_tree(body: Json, sample: Sample) -> Numbers:
    rows = parts.unpack_adjusted(body, sample)
    halves = (unpack(body[name], bool, (len(rows),)) for name in ("training", "estimation"))
    return estimate_tree(
        sample,
        TreeOptions(**body["options"]),
        Halves(rows, *halves),
        parts.unpack_search(body, sample),
        (body["view"][0], body["view"][1]),
        body["grown_for"] and _unpack_grown_for(body["grown_for"], sample),
    )


def _unpack_forest(body: Json, sample: Sample) -> Numbers:
    options = ForestOptions(**body["options"])
    rows = parts.unpack_adjusted(body, sample)
    fold, group = (
        unpack(each, np.int64, (len(rows),)) for each in (body["fold"], body["ranking"]["group"])
    )
    forest = parts.unpack_forest(body, sample, options.n_trees)
    ranking = Ranking(**body["ranking"] | {"group": group})
    return estimate_forest(sample, options, rows, forest, fold, ranking)


def _unpack_groups(body: Json, sample: Sample) -> Numbers:
    by, options = checked_by(dict(body["by"]), sample.design), GroupOptions(**body["options"])
    columns = list(zip(*parts.unpack_features(body["by_columns"], len(sample.rows)), strict=True))
    rows = parts.unpack_adjusted(body, sample)
    groups = estimate_chosen(sample, by, columns, options, rows, float(body["bandwidth"]))
    return dataclasses.replace(
        groups, selected=bool(body["selected"]), exploratory=bool(body["exploratory"])
    )


_UNPACK = {"tree": _unpack_tree, "forest": _unpack_forest, "groups": _unpack_groups}
_OPTIONS: dict[str, Any] = {
    "analysis": TreeOptions,
    "tree": TreeOptions,
    "scan_tree": GroupOptions,
    "forest": ForestOptions,
    "groups": GroupOptions,
}
