"""Frozen records of findings as plain JSON. Their annotations say how to read them back."""

import dataclasses
import math
import types
import typing
from typing import Any

import numpy as np


def packed_record(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {
            field.name: packed_record(getattr(value, field.name))
            for field in dataclasses.fields(value)
        }
    if isinstance(value, tuple | list):
        return list(map(packed_record, value))
    plain = value.item() if isinstance(value, np.generic) else value
    return str(plain) if isinstance(plain, float) and not math.isfinite(plain) else plain


def unpacked_record(packed: Any, annotation: Any) -> Any:
    """A field that the file lacks keeps its default."""
    arguments = typing.get_args(annotation)
    if packed is None:
        return None
    if typing.get_origin(annotation) in (types.UnionType, typing.Union):
        # Of the unions in findings, only the one of text and a record has two kinds of value.
        kinds = [kind for kind in arguments if kind is not types.NoneType]
        return unpacked_record(packed, kinds[-1] if isinstance(packed, dict) else kinds[0])
    if typing.get_origin(annotation) is tuple:
        kinds = [arguments[0]] * len(packed) if Ellipsis in arguments else list(arguments)
        return tuple(unpacked_record(*pair) for pair in zip(packed, kinds, strict=True))
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        fields = typing.get_type_hints(annotation)
        return annotation(**{name: unpacked_record(packed[name], fields[name]) for name in packed})
    return float(packed) if annotation is float else packed
