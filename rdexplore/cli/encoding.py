"""Printing where the encoding lacks some letters, as a file or a pipe on Windows may."""

import codecs
import sys

_PLAIN_SIGNS = {"≤": "<=", "≠": "!=", "−": "-", "–": "-", "∞": "inf", "…": "..."}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Our signs get their plain spelling. Users' letters get an escape, which loses nothing."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _PLAIN_SIGNS.get(letter) or ascii(letter)[1:-1], error.start + 1


def print_any_letter() -> None:
    codecs.register_error("rdexplore", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="rdexplore")
