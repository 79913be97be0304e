"""Run the manual's examples, and write their output and figures into it: python -m docs.refresh

A `text` block after a `python` block is what that prints. An image after it is its `figure`.
It also writes reference.md, and retakes the README's picture.
"""

import contextlib
import io
import json
import re
import tempfile
import textwrap
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from PIL import Image, PngImagePlugin

from docs import reference

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_WIDTH = 100
_FIGURE_WIDTH = 900
_EXAMPLE = re.compile(
    r"```python\n(?P<code>[^`]*)```\n(?:\n```text\n(?P<shown>[^`]*)```\n)?"
    r"(?:\n!\[.*\]\((?P<image>.*)\))?"
)


@dataclass(frozen=True)
class Refreshed:
    text: str
    figures: dict[Path, go.Figure]
    names: dict[str, Any]  # that its examples have defined


def refreshed(page: Path) -> Refreshed:
    names: dict[str, Any] = {}
    figures = {}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example["code"], names)
        if example["image"]:
            figures[page.parent / example["image"]] = names.pop("figure")
        if example["shown"] is None:
            return example[0]
        lines = (textwrap.fill(line, _WIDTH) for line in printed.getvalue().splitlines())
        start, end = (place - example.start() for place in example.span("shown"))
        return example[0][:start] + "\n".join(lines) + "\n" + example[0][end:]

    display = pd.option_context(
        "display.width", _WIDTH, "display.max_colwidth", _WIDTH, "display.max_columns", None
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), display:
        return Refreshed(_EXAMPLE.sub(run, page.read_text(encoding="utf-8")), figures, names)


def digest(figure: go.Figure) -> list[float]:
    """The size of its numbers and of its text. A hash would move with a float's last digit."""
    sizes = [0.0, 0.0]

    def add(value: Any) -> None:
        if isinstance(value, str):
            sizes[1] += sum(map(ord, value))
        elif hasattr(value, "__len__"):
            for entry in value.values() if isinstance(value, dict) else value:
                add(entry)
        elif pd.notna(value):
            sizes[0] += abs(float(value))

    add(
        [
            [trace.to_plotly_json() for trace in figure.data],
            figure.layout.to_plotly_json() | {"template": None},
        ]
    )
    return sizes


def stored_digest(path: Path) -> list[float]:
    with Image.open(path) as image:
        return list(json.loads(image.info["digest"]))


def _save(screenshot: bytes, path: Path, figure: go.Figure | None = None) -> None:
    notes = PngImagePlugin.PngInfo()
    if figure:
        notes.add_text("digest", json.dumps(digest(figure)))
    path.parent.mkdir(exist_ok=True)
    image = Image.open(io.BytesIO(screenshot)).convert("RGB")
    image.quantize(method=Image.Quantize.FASTOCTREE).save(path, pnginfo=notes, optimize=True)


def main() -> None:
    from playwright.sync_api import sync_playwright

    from tests.browser.driver import QUIET_FLAGS, Visitor, find_chromium, serve

    warnings.simplefilter("ignore")
    figures: dict[Path, go.Figure] = {}
    (ROOT / "docs" / "reference.md").write_text(reference.text(), encoding="utf-8")
    for page in PAGES:
        found = refreshed(page)
        page.write_text(found.text, encoding="utf-8")
        figures |= found.figures
    analysis = refreshed(ROOT / "README.md").names["analysis"]
    with sync_playwright() as playwright, serve() as url:
        chromium = find_chromium(playwright)
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)
        tab = browser.new_page(device_scale_factor=1.5)
        for path, figure in figures.items():
            drawn = go.Figure(figure).update_layout(width=_FIGURE_WIDTH, paper_bgcolor="white")
            tab.set_content(drawn.to_html(config={"staticPlot": True}))
            _save(tab.locator(".main-svg").first.screenshot(), path, figure)
        visitor = Visitor(browser, url, viewport={"width": 1366, "height": 1130}).open()
        saved = {"name": "Simulated schools.json", "mimeType": "application/json"}
        upload: Any = saved | {"buffer": analysis.to_json().encode()}
        visitor.main.locator("input[type=file]").set_input_files(upload)
        visitor.see(analysis.verdict()).settle()
        _save(visitor.page.screenshot(), ROOT / "docs" / "figures" / "dashboard.png")


if __name__ == "__main__":
    main()
