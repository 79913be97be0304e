"""R's serialisation, as "R Internals" describes it. Vectors are kept, and code is stepped over.

The rdata package gives up on a whole workspace that also holds a fitted model or compiled function.
"""

import codecs
import re
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rdexplore.reading.formats.encodings import Decoder
from rdexplore.reading.request import check_shape

SYMBOL = 1
PAIRS = 2
ENVIRONMENT = 4
CHARACTERS = 9
LOGICAL = 10
INTEGER = 13
REAL = 14
COMPLEX = 15
STRINGS = 16
LIST = 19
EXPRESSION = 20
BYTECODE = 21
POINTER = 22
WEAK = 23
RAW = 24
S4 = 25
_LINKED = (PAIRS, 3, 5, 6, 17)
_BUILT_IN = (7, 8)
_ALTERNATIVE = 238
_REFERENCE = 255
_NAMED_SPACES = (247, 248, 249)
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)
_CALL_DEFINED = 244
_CALL_AGAIN = 243
_CALLS_WITH_ATTRIBUTES = (239, 240)
_CALLS = (PAIRS, 6, _CALL_DEFINED, _CALL_AGAIN, *_CALLS_WITH_ATTRIBUTES)
_HAS_ATTRIBUTES = 0x200
_HAS_TAG = 0x400
_LATIN1 = 0x4000
_UTF8 = 0x8000
MISSING_INTEGER = -(2**31)


class Unsupported(Exception):
    """A sound file with something in it that cannot be stepped over."""


@dataclass
class RObject:
    """One object of an R file.

    `value` is an array, or a list: of strings, of objects, or of (name, object) for pairs.
    """

    kind: int
    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> Any:
        found = self.attributes.get(name)
        return [] if found is None or found.value is None else found.value


class _Binary:
    """A reader of R's binary serialisation."""

    def __init__(self, content: bytes, position: int, order: str) -> None:
        self.content = content
        self.position = position
        self.order = order
        self._integer = struct.Struct(f"{order}i").unpack_from

    def integer(self) -> int:
        self.position += 4
        return int(self._integer(self.content, self.position - 4)[0])

    def array(self, dtype: str, count: int) -> Any:
        values = np.frombuffer(self.content, self.order + dtype, count, self.position)
        self.position += values.nbytes
        return values.astype(dtype)

    def string(self, count: int) -> bytes:
        self.position += count
        if count < 0 or self.position > len(self.content):
            raise EOFError("the file ends early")
        return self.content[self.position - count : self.position]


class _Ascii:
    """A reader of R's text serialisation."""

    def __init__(self, content: bytes, position: int) -> None:
        self.lines = iter(re.split(rb"\r?\n", content[position:].lstrip()))

    def integer(self) -> int:
        word = next(self.lines)
        return MISSING_INTEGER if word == b"NA" else int(word)

    def array(self, dtype: str, count: int) -> Any:
        if dtype == "i4":
            return np.array([self.integer() for _ in range(count)], dtype)
        words = [next(self.lines).decode().replace("NA", "nan") for _ in range(count)]
        if dtype == "u1":
            return np.array([int(word, 16) for word in words], dtype)
        return np.array([float.fromhex(word) if "x" in word else float(word) for word in words])

    def string(self, _count: int) -> bytes:
        escaped = next(self.lines).replace(b"\\?", b"?")
        return codecs.decode(escaped, "unicode_escape").encode("latin-1")


class Parser:
    """A parser of R's serialised objects, which runs none of their code."""

    def __init__(self, content: bytes, decoder: Decoder) -> None:
        start = content.index(b"\n") + 1 if content.startswith(b"RD") else 0
        form = content[start : start + 1]
        self.stream: _Ascii | _Binary = (
            _Ascii(content, start + 1)
            if form == b"A"
            else _Binary(content, start + 2, ">" if form == b"X" else "<")
        )
        self.integer = self.stream.integer
        self.decoder = decoder
        self.references: list[RObject] = []
        version, *_ = (self.integer() for _ in range(3))
        self.native = self.stream.string(self.integer()).decode() if version > 2 else None

    def item(self, flags: int | None = None) -> RObject:
        flags = self.integer() if flags is None else flags
        kind = flags & 0xFF
        found = RObject(kind)
        if kind == _REFERENCE:
            return self.references[(flags >> 8 or self.integer()) - 1]
        if kind in _LINKED:
            return self._pairs(flags)
        if kind == _ALTERNATIVE:
            return self._alternative()
        if kind in (SYMBOL, ENVIRONMENT, POINTER, WEAK, *_NAMED_SPACES):
            self.references.append(found)
        if kind not in _CONSTANTS:
            found.value = self._value(flags)
            found.attributes = _by_name(self.item()) if flags & _HAS_ATTRIBUTES else {}
        return found

    def _value(self, flags: int) -> Any:
        kind = flags & 0xFF
        if kind in (LOGICAL, INTEGER, REAL, COMPLEX, RAW):
            dtype = {REAL: "f8", COMPLEX: "f8", RAW: "u1"}.get(kind, "i4")
            parts = 2 if kind == COMPLEX else 1
            return self.stream.array(dtype, self._length() * parts)
        if kind == STRINGS:
            return [self._characters(self.integer()) for _ in range(self._length())]
        if kind in (LIST, EXPRESSION):
            return [self.item() for _ in range(self._length())]
        if kind in (SYMBOL, CHARACTERS, *_BUILT_IN):
            return self._characters(self.integer() if kind == SYMBOL else flags)
        if kind in (ENVIRONMENT, BYTECODE, *_NAMED_SPACES):
            self.integer()
        elif kind not in (POINTER, WEAK, S4):
            raise Unsupported(f"an object of R's internal type {kind}")
        if kind == BYTECODE:
            self._skip_code()
        parts = (
            self.integer() if kind in _NAMED_SPACES else {ENVIRONMENT: 4, POINTER: 2}.get(kind, 0)
        )
        for _ in range(parts):
            self.item()
        return None

    def _length(self) -> int:
        length = self.integer()
        return length if length >= 0 else (self.integer() << 32) + self.integer() % 2**32

    def _characters(self, flags: int) -> str | None:
        length = self.integer()
        if length < 0:
            return None
        declared = self.native
        if flags & _UTF8:
            declared = "utf-8"
        elif flags & _LATIN1:
            declared = "cp1252"
        return self.decoder.text(self.stream.string(length), declared)

    def _pairs(self, flags: int) -> RObject:
        entries = []
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            name = self.item().value if flags & _HAS_TAG else None
            entries.append((name, self.item()))
            flags = self.integer()
        self.item(flags)
        return RObject(PAIRS, entries)

    def _alternative(self) -> RObject:
        """R's compact forms of a vector, such as 1:n."""
        name = self.item().value[0][1].value
        state = self.item()
        found = RObject(_ALTERNATIVE, None, _by_name(self.item()))
        if name in ("compact_intseq", "compact_realseq"):
            count, start, step = state.value
            check_shape(int(count), 1)
            found.kind = INTEGER if name == "compact_intseq" else REAL
            found.value = (start + step * np.arange(count)).astype("f8" if "real" in name else "i8")
        elif name == "deferred_string" or name.startswith("wrap_"):
            inner = state.value[0][1] if state.kind == PAIRS else state.value[0]
            found.kind = inner.kind
            found.value = inner.value
            if name == "deferred_string":
                absent = (
                    np.isnan(inner.value) if inner.kind == REAL else inner.value == MISSING_INTEGER
                )
                pairs = zip(inner.value, absent, strict=True)
                found.kind = STRINGS
                found.value = [None if lacking else f"{value:.15g}" for value, lacking in pairs]
        return found

    def _skip_code(self) -> None:
        self.item()
        for _ in range(self.integer()):
            kind = self.integer()
            if kind == BYTECODE:
                self._skip_code()
            else:
                self._skip_call(kind)

    def _skip_call(self, kind: int) -> None:
        while kind in _CALLS:
            if kind in (_CALL_AGAIN, _CALL_DEFINED):
                self.integer()
                if kind == _CALL_AGAIN:
                    return
                kind = self.integer()
            for _ in range(2 if kind in _CALLS_WITH_ATTRIBUTES else 1):
                self.item()
            self._skip_call(self.integer())
            kind = self.integer()
        self.item()


def _by_name(pairs: RObject) -> dict[str, RObject]:
    return dict(pairs.value) if pairs.kind == PAIRS else {}
