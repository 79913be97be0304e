"""Arrays and row labels as JSON values."""

import base64
import datetime
import math
import re
import zlib
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rdexplore.base import limits


def pack(array: NDArray[Any] | None) -> dict[str, Any] | None:
    if array is None:
        return None
    data = base64.b64encode(zlib.compress(np.ascontiguousarray(array).tobytes(), 1)).decode()
    return {"dtype": array.dtype.str, "shape": list(array.shape), "data": data}


def unpack(packed: Any, dtype: Any = None, shape: tuple[int, ...] | None = None) -> Any:
    """Return the array, or None. Raises ValueError unless it is numeric and of that shape."""
    if packed is None:
        return None
    stored = np.dtype(packed["dtype"])
    size = math.prod(packed["shape"]) * stored.itemsize
    if stored.kind not in "biuf" or not 0 <= size <= limits.MAX_FILE_BYTES:
        raise ValueError("an array has an impossible type or size")
    content = zlib.decompressobj().decompress(base64.b64decode(packed["data"]), size + 1)
    array = np.frombuffer(content, stored).reshape(packed["shape"])
    if shape is not None and array.shape != shape:
        raise ValueError("an array has the wrong length")
    return array.astype(dtype or stored.newbyteorder("="))


def pack_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        return {
            "levels": [pack_index(index.get_level_values(level)) for level in range(index.nlevels)]
        }
    named = {"name": None if index.name is None else str(index.name)}
    if isinstance(index, pd.RangeIndex):
        return named | {"range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.DatetimeIndex):
        fixed = None if index.tz is None else index.tz.utcoffset(None)
        zone = None if index.tz is None else str(index.tz)
        if fixed is not None:
            named["offset"] = fixed.total_seconds()
        return named | {"times": pack(index.asi8), "unit": index.unit, "zone": zone}
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biuf":
        return named | {"numbers": pack(index.to_numpy())}
    labels = [_plain_label(label) for label in index.tolist()]
    return named | {"labels": labels}


def unpack_index(packed: dict[str, Any]) -> pd.Index:
    if "levels" in packed:
        return pd.MultiIndex.from_arrays([unpack_index(level) for level in packed["levels"]])
    if "range" in packed:
        return pd.RangeIndex(*packed["range"], name=packed["name"])
    if "times" in packed:
        times = pd.DatetimeIndex(
            unpack(packed["times"]).view(f"M8[{packed['unit']}]"), name=packed["name"]
        )
        return times.tz_localize("UTC").tz_convert(_zone(packed)) if packed["zone"] else times
    return pd.Index(
        unpack(packed["numbers"]) if "numbers" in packed else packed["labels"], name=packed["name"]
    )


def _zone(packed: dict[str, Any]) -> datetime.tzinfo:
    """Times are stored in UTC, so even a zone that cannot be rebuilt leaves every instant right."""
    name = packed["zone"]
    offset = packed.get("offset")
    if match := re.fullmatch(r"tzoffset\(.*, (-?\d+)\)", name):
        offset = int(match[1])
    if offset is not None:
        return datetime.timezone(datetime.timedelta(seconds=offset))
    name = re.sub(r"\\+", "/", name)  # dateutil prints the path of the zone's file, also on Windows
    name = re.sub(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", r"\1", name)
    try:
        # By name, since pandas 2 and 3 keep a zone in different classes.
        zone: datetime.tzinfo = pd.DatetimeTZDtype(tz=zoneinfo.ZoneInfo(name).key).tz
        return zone
    except (ValueError, KeyError, OSError):
        hours = re.fullmatch(r"UTC([+-]\d\d:\d\d)", name)
        return (hours and datetime.datetime.strptime(hours[1], "%z").tzinfo) or datetime.UTC


def _plain_label(label: Any) -> int | str | None:
    if isinstance(label, int):
        return label
    return None if label is pd.NA or label != label else str(label)
