"""The saved form of a sample and of what the engine decided."""

import dataclasses
import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from rdexplore.base.arrays import FeatureColumn, Observations
from rdexplore.fitting.adjusting import with_controls
from rdexplore.results.numbers import GrownFor
from rdexplore.saving.packing import pack, pack_index, unpack, unpack_index
from rdexplore.specification.design import Design
from rdexplore.validation.features import Feature, marked_if_zero_or_one
from rdexplore.validation.sample import Sample, sides_of

Json = dict[str, Any]


def require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def pack_features(described: Sequence[Feature], columns: Sequence[FeatureColumn]) -> list[Json]:
    pairs = zip(described, columns, strict=True)
    return [
        dataclasses.asdict(feature) | {"values": pack(column.values)} for feature, column in pairs
    ]


def unpack_features(entries: list[Json], rows: int) -> tuple[list[Feature], list[FeatureColumn]]:
    described = [
        Feature(
            entry["name"],
            entry["kind"],
            tuple(entry["levels"]),
            zoned=entry.get("zoned", False),
            order=tuple(map(str, entry.get("order", ()))),
        )
        for entry in entries
    ]
    columns = [
        FeatureColumn(
            unpack(entry["values"], None, (rows,)),
            len(entry["levels"]) if entry["kind"] == "category" else None,
        )
        for entry in entries
    ]
    return list(map(marked_if_zero_or_one, described, columns)), columns


def pack_sample(sample: Sample) -> Json:
    design = dataclasses.asdict(sample.design)
    rows = sample.rows
    if isinstance(design["cutoff"], datetime.datetime):
        design["cutoff"] = design["cutoff"].isoformat()
    arrays = {"kept": sample.kept, "running": sample.running, "outcome": rows.outcome}
    arrays |= {"treatment": rows.treatment, "weight": rows.weight, "cluster": rows.cluster}  # type: ignore[dict-item]
    return {name: pack(array) for name, array in arrays.items()} | {
        "after": pack(rows.after),
        "design": design,
        "index": pack_index(sample.index),
        "dropped": sample.dropped,
        "lost": _pack_rows(sample.lost),
        "hole": _pack_rows(sample.hole),
        "left_out": sample.left_out,
        "labels": sample.file_labels,
        "likely_unit": sample.likely_unit,
        "counted": sample.counted,
        "earlier_outcomes": sample.earlier_outcomes,
        "originals": [
            pack_features([feature], [column])[0] for feature, column in sample.originals
        ],
        "features": pack_features(sample.features, sample.columns),
        "adjustments": pack_features(sample.adjustments, sample.adjustment_columns),
    }


def unpack_sample(packed: Json) -> Sample:
    design = Design(**packed["design"])
    kept = unpack(packed["kept"], bool)
    shape = (int(kept.sum()),)

    running, outcome, treatment, weight = (
        unpack(packed[name], np.float64, shape)
        for name in ("running", "outcome", "treatment", "weight")
    )
    cluster = unpack(packed["cluster"], np.int64, shape)
    after = unpack(packed["after"], bool, shape)
    require((after is None) == (design.after is None), "the rows' periods do not match the design")
    rows = Observations(
        *sides_of(running, design), outcome, treatment, weight, cluster, after=after
    )
    index = unpack_index(packed["index"])
    require(len(index) == len(kept), "the row labels do not match the rows")
    return Sample(
        design,
        index,
        kept,
        packed["dropped"],
        running,
        rows,
        *unpack_features(packed["features"], len(rows)),
        *unpack_features(packed["adjustments"], len(rows)),
        lost=packed["lost"] and Observations(*map(unpack, packed["lost"])),
        hole=packed["hole"] and Observations(*map(unpack, packed["hole"])),
        left_out=packed["left_out"],
        file_labels={name: str(label) for name, label in packed["labels"].items()},
        likely_unit=packed["likely_unit"] and str(packed["likely_unit"]),
        counted=packed["counted"] and int(packed["counted"]),
        earlier_outcomes=tuple(packed["earlier_outcomes"]),
        originals=list(zip(*unpack_features(packed["originals"], len(rows)), strict=True)),
    )


def _pack_rows(rows: Observations | None) -> list[Any] | None:
    return None if rows is None else list(map(pack, vars(rows).values()))


def pack_adjusted(rows: Observations, sample: Sample) -> Json:
    adjusted = None if rows is sample.rows else [pack(rows.outcome), pack(rows.treatment)]
    return {"adjusted": adjusted, "absorbed": rows.fixed is not None}


def unpack_adjusted(body: Json, sample: Sample) -> Observations:
    packed = body["adjusted"]
    if packed is None:
        return sample.rows
    outcome, treatment = (unpack(values, np.float64, (len(sample.rows),)) for values in packed)
    rows = dataclasses.replace(sample.rows, outcome=outcome, treatment=treatment)
    return with_controls(sample, rows) if body["absorbed"] else rows


def pack_grown_for(of: GrownFor | None) -> list[Any] | None:
    return (
        None if of is None else [of.outcome, of.transform, of.bandwidth, of.pilot, pack(of.halves)]
    )


def unpack_grown_for(packed: list[Any] | None, sample: Sample) -> GrownFor | None:
    """Version 2 has only the outcome and its transform."""
    if packed is None:
        return None
    outcome, transform, *added = packed
    bandwidth, pilot, halves = added or (None, None, None)
    return GrownFor(
        outcome, transform, bandwidth, pilot, unpack(halves, np.int64, sample.kept.shape)
    )
