"""What the commands print: progress and notes to standard error, results to standard output."""

import errno
import json
import math
import os
import re
import sys
import time
from typing import Any

import pandas as pd

_SECONDS_BETWEEN_LINES = 5.0


def printable(text: str) -> str:
    """Users' text cannot send control sequences to the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


def print_result(text: str) -> None:
    """The reader of a pipe may have left, as `head` does. Windows calls that a bad argument."""
    try:
        print(printable(text), flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise
        # Python would try to flush the rest again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class ProgressLine:
    """A progress callback that rewrites one line on a terminal, or adds a few to a log."""

    def __init__(self) -> None:
        self.terminal = sys.stderr.isatty()
        self.shown = ""
        self.last = -math.inf

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self.terminal:
            print(f"\r{' ' * len(self.shown)}\r", end="", file=sys.stderr, flush=True)

    def __call__(self, done: float, step: str) -> None:
        if time.monotonic() - self.last < (0.1 if self.terminal else _SECONDS_BETWEEN_LINES):
            return
        self.last = time.monotonic()
        line = f"{done:4.0%} {step}"
        if self.terminal:
            print(f"\r{line.ljust(len(self.shown))}", end="", file=sys.stderr, flush=True)
        else:
            say(line)
        self.shown = line


def print_json(value: Any) -> None:
    """Strict JSON: NaN and infinity become null."""
    print_result(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, dict | pd.Series):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
