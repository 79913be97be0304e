"""Reading a corrected file as the one before it was read. No Streamlit here."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import rdexplore as rd
from rdexplore.dashboard.state.read_options import OF_LAYOUT, ReadOptions, phrases, with_type
from rdexplore.dashboard.state.records import Dataset, File
from rdexplore.dashboard.state.study import Setup
from rdexplore.reading.request import PROBLEMS

_OF_NOTATION = ("decimal", "date_order", "latest_year")
# What to leave out, in the order in which to try that.
_LEFT_OUT = ((), ("sheet",), OF_LAYOUT, _OF_NOTATION, (*OF_LAYOUT, *_OF_NOTATION))


def read_after(before: Setup, file: File, chosen: ReadOptions) -> Dataset:
    """Use those of the earlier options that suit this file, beneath any that were `chosen` for it.

    The dataset names the rest. Raises RDExploreError if the file cannot be read at all.
    """
    earlier = before.dataset.read_options
    dataset = _as_a_correction(before, file, chosen) if earlier else None
    dataset = dataset or Dataset.read(file, dict(chosen))
    kept = phrases(dataset.read_options)
    lost = phrases({name: option for name, option in earlier.items() if name not in chosen})
    return replace(dataset, not_carried=tuple(phrase for phrase in lost if phrase not in kept))


def _as_a_correction(before: Setup, file: File, chosen: ReadOptions) -> Dataset | None:
    """Of the readings that have the earlier file's columns, take the one with the fewest faults."""
    best = None
    for options in _readings(before.dataset.read_options, chosen):
        with contextlib.suppress(rd.RDExploreError):
            dataset = Dataset.read(file, options)
            if before.carries_over_to(dataset) and (not best or _faults(dataset) < _faults(best)):
                best = dataset
        if best and not _faults(best):
            break
    return best and _with_types(best, before.dataset.read_options.get("types", {}))


def _readings(earlier: ReadOptions, chosen: ReadOptions) -> Iterator[dict[str, Any]]:
    tried = []
    for left_out in _LEFT_OUT:
        kept = {name: earlier[name] for name in earlier if name not in (*left_out, "types")}
        options = kept | dict(chosen)
        if options not in tried:
            tried.append(options)
            yield options


def _faults(dataset: Dataset) -> int:
    return len(dataset.table.data.attrs.get(PROBLEMS, ()))


def _with_types(dataset: Dataset, types: ReadOptions) -> Dataset:
    """Set them all at once, or failing that, each one that the column can take."""
    wanted = {name: kind for name, kind in types.items() if name in dataset.table.data}
    wanted |= dataset.read_options.get("types", {})
    if not wanted:
        return dataset
    with contextlib.suppress(rd.RDExploreError):
        return Dataset.read(dataset.file, dataset.read_options | {"types": wanted})
    for name, kind in wanted.items():
        with contextlib.suppress(rd.RDExploreError):
            dataset = Dataset.read(dataset.file, with_type(dataset.read_options, name, kind))
    return dataset
