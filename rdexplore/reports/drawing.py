"""Draws figures in another process, which works meanwhile and can be ended if it stalls."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Self

import plotly.graph_objects as go
from plotly.io.json import to_json_plotly

from rdexplore.base.processes import python_command, python_environment
from rdexplore.base.progress import Progress
from rdexplore.reports import drawing_child
from rdexplore.reports.figure_files import for_print

SECONDS_FOR_A_FIGURE = 60
_SECONDS_TO_CLOSE = 5


class NoBrowser(Exception):
    """The figures could not be drawn. The message says why, and what to do."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            "The figures are missing: they are drawn by Chrome, Chromium or Edge, and none could "
            f"be used ({cause}). Install one, or run kaleido_get_chrome; Ubuntu's snap of Chromium "
            "may not work. RDEXPLORE_CHROMIUM can give a browser's path."
        )


class Drawer:
    """A browser that starts at once, and draws each different figure once."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._path = Path(self._folder.name)
        self._numbers: dict[str, int] = {}  # by the figure's JSON
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        with contextlib.suppress(OSError):  # `images` then says so
            self._process = subprocess.Popen(
                python_command(drawing_child.__name__, "draw"),
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=self._path,
                env=python_environment(),
                start_new_session=True,  # Ctrl-C must leave it to us to end the browser
            )
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._close_input()
            _end_with_its_browser(self._process, self._path / "browser")
        self._folder.cleanup()

    def add(self, figure: go.Figure) -> int:
        """Return its number. Only that goes through the pipe, which therefore never fills."""
        text = to_json_plotly(for_print(figure))
        if text not in self._numbers:
            number = self._numbers[text] = len(self._numbers)
            (self._path / str(number)).write_text(text, encoding="utf-8")
            if self._process and self._process.stdin:
                with contextlib.suppress(OSError):  # it has ended
                    self._process.stdin.write(f"{number}\n".encode())
        return self._numbers[text]

    def images(self, progress: Progress) -> list[dict[str, bytes]]:
        """Wait for each figure in each format. Raises NoBrowser."""
        if self._process is None:
            raise NoBrowser("Python could not start another process")
        self._close_input()
        images = []
        for number in self._numbers.values():
            paths = {form: self._path / f"{number}.{form}" for form in drawing_child.FORMATS}
            self._wait_for(self._process, [*paths.values()][-1], progress, number)
            images.append({form: path.read_bytes() for form, path in paths.items()})
        with contextlib.suppress(subprocess.TimeoutExpired):  # the browser then tidies up
            self._process.wait(_SECONDS_TO_CLOSE)
        return images

    def _wait_for(
        self, process: "subprocess.Popen[bytes]", path: Path, progress: Progress, done: int
    ) -> None:
        deadline = time.monotonic() + SECONDS_FOR_A_FIGURE
        while not path.exists():
            progress(done / len(self._numbers), "Drawing the figures")
            if process.poll() is not None and not path.exists():
                failure = self._path / "failure"
                raise NoBrowser(failure.read_text("utf-8") if failure.exists() else "it crashed")
            if time.monotonic() > deadline:
                raise NoBrowser("it stalled")
            time.sleep(0.02)

    def _close_input(self) -> None:
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.close()


def _end_with_its_browser(process: "subprocess.Popen[bytes]", noted: Path) -> None:
    """`noted` has the number of the browser's process."""
    if process.poll() is not None:
        return
    with contextlib.suppress(OSError, ValueError, subprocess.TimeoutExpired):
        if sys.platform == "win32":
            command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
            subprocess.run(command, capture_output=True, timeout=_SECONDS_TO_CLOSE, check=False)
        else:
            os.killpg(int(noted.read_text("utf-8")), signal.SIGKILL)
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        process.kill()
        process.wait(_SECONDS_TO_CLOSE)
