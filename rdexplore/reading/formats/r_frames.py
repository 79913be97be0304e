"""R's data frames, with each column read as its class says."""

from typing import Any

import numpy as np
import pandas as pd

from rdexplore.base.text import quoted_list
from rdexplore.errors import RDExploreError
from rdexplore.reading.formats import r_objects as r
from rdexplore.reading.formats.encodings import Decoder
from rdexplore.reading.formats.stored_dates import after_epoch
from rdexplore.reading.request import RawTable, ReadOptions, check_shape, choose_sheet

# Classes under which the stored values are the values.
_PLAIN = {"AsIs", "ts", "matrix", "array", "table", "labelled", "labelled_spss", "vctrs_vctr"}
_PLAIN |= {"haven_labelled", "haven_labelled_spss", "numeric", "double", "integer", "logical"}
_PLAIN |= {"character", "glue", "pseries"}


def read_r(content: bytes, options: ReadOptions) -> RawTable:
    raw = RawTable([], [])
    try:
        stored = r.Parser(content, Decoder(options.encoding, raw)).item()
    except (r.Unsupported, RecursionError) as error:
        raise RDExploreError(
            "The R file holds an object that rdexplore cannot step over, or is damaged. In R, "
            "save the data frame alone, with saveRDS."
        ) from error
    objects = {"data": stored}
    if stored.kind == r.PAIRS:
        objects = dict(stored.value)
    elif stored.kind == r.LIST and not _is_frame(stored):
        objects = dict(zip(stored.attribute("names"), stored.value, strict=False))
    frames = {str(name): stored for name, stored in objects.items() if _is_frame(stored)}
    if not frames:
        raise RDExploreError("The R file holds no data frame. Save one with saveRDS or save.")
    frame = frames[choose_sheet(list(frames), options.sheet, raw, "data frame")]
    labels = frame.attribute("row.names")
    compact = len(labels) == 2 and labels[0] == r.MISSING_INTEGER
    rows = abs(int(labels[1])) if compact else len(labels)
    check_shape(rows, len(frame.value))
    for name, column in zip(frame.attribute("names"), frame.value, strict=True):
        values = _values(name or "", column, raw)
        if values is None or (rows and len(values) != rows):
            raw.cautions.append(f"Left out column '{name}', which is not one value per row.")
        else:
            raw.names.append(name or "")
            raw.columns.append(values)
    if frame.value and not raw.names:
        raise RDExploreError(
            f"No column holds one value per row: {quoted_list(frame.attribute('names'))} hold "
            "lists or matrices. Flatten them, and save the file again."
        )
    return raw


def _is_frame(stored: r.RObject) -> bool:
    return stored.kind == r.LIST and "data.frame" in stored.attribute("class")


def _values(name: str, column: r.RObject, raw: RawTable) -> pd.Series | None:
    classes = list(column.attribute("class"))
    if "POSIXlt" in classes:
        return _clock_times(column)
    if column.kind not in (r.LOGICAL, r.INTEGER, r.REAL, r.STRINGS):
        return None
    _take_labels(name, column, raw)
    if "integer64" in classes:
        whole = column.value.view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == -(2**63)))
    values = _without_user_missing(column)
    if "factor" in classes:
        codes, levels = pd.factorize(np.array(column.attribute("levels"), dtype=object))
        positions = np.append(-1, codes)[values.fillna(0).to_numpy(dtype=np.int64)]
        return pd.Series(pd.Categorical.from_codes(positions, levels, ordered=True))
    if "Date" in classes:
        return after_epoch(values, "1970-01-01", 86_400)
    if "POSIXct" in classes:
        return _in_its_zone(name, after_epoch(values, "1970-01-01", 1), column, raw)
    if "difftime" in classes:
        raw.notes.append(f"Column '{name}' is a duration, in {column.attribute('units')[0]}.")
    elif unknown := [name for name in classes if name not in _PLAIN]:
        raw.cautions.append(
            f"Column '{name}' has the R class {quoted_list(unknown)}, which rdexplore does not "
            "know. It holds the stored values, which may not be what R shows."
        )
    return values


def _plain(column: r.RObject) -> pd.Series:
    if column.kind == r.STRINGS:
        return pd.Series(column.value, dtype=object)
    if column.kind == r.REAL:
        return pd.Series(np.where(np.isnan(column.value), np.nan, column.value))
    absent = column.value == r.MISSING_INTEGER
    values = pd.Series(column.value.astype(bool if column.kind == r.LOGICAL else np.int64))
    nullable = "boolean" if column.kind == r.LOGICAL else "Int64"
    return values.astype(nullable).mask(absent) if absent.any() else values


def _without_user_missing(column: r.RObject) -> pd.Series:
    """SPSS's codes for "refused" and the like, which haven keeps as values."""
    values = _plain(column)
    span = column.attribute("na_range")
    coded = values.isin(list(column.attribute("na_values")))
    coded |= values.between(*span).fillna(False) if len(span) == 2 else False
    return values.mask(coded) if coded.any() else values


def _take_labels(name: str, column: r.RObject, raw: RawTable) -> None:
    label = column.attributes.get("label")
    labels = column.attributes.get("labels")
    if label is not None and label.kind == r.STRINGS and any(label.value):
        raw.variable_labels[name] = label.value[0]
    if (
        labels is not None
        and labels.kind in (r.REAL, r.INTEGER, r.STRINGS)
        and labels.attribute("names")
    ):
        raw.value_labels[name] = dict(zip(labels.value, labels.attribute("names"), strict=True))


def _in_its_zone(name: str, times: pd.Series, column: r.RObject, raw: RawTable) -> pd.Series:
    zone = next(iter(column.attribute("tzone")), "")
    if zone in ("UTC", "GMT"):
        return times
    try:
        return times.dt.tz_localize("UTC").dt.tz_convert(zone or "unstated")
    except (KeyError, ValueError):
        raw.cautions.append(
            f"Column '{name}' states no time zone that rdexplore knows, so its times are in UTC, "
            "and may fall on another day than R shows. Give a cutoff with its offset, such as "
            "2020-01-01T00:00+01:00."
        )
        return times


def _clock_times(column: r.RObject) -> pd.Series:
    second, minute, hour, day, month, year = (
        _plain(part).astype(float) for part in column.value[:6]
    )
    parts: dict[str, Any] = {"year": year + 1900, "month": month + 1, "day": day}
    seconds = second + 60 * minute + 3_600 * hour
    return pd.to_datetime(pd.DataFrame(parts), errors="coerce") + pd.to_timedelta(seconds, "s")
