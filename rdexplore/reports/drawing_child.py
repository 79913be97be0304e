"""The process that has a browser draw figures. It imports none of the statistics."""

import asyncio
import json
import os
import socket
import sys
from pathlib import Path
from typing import Any

FORMATS = ("pdf", "png")
_PNG_SCALE = 4


def draw() -> None:
    """Each line of standard input names a figure's file, in the working folder."""
    try:
        asyncio.run(_draw())
    except Exception as error:  # whatever keeps a browser from starting or drawing
        Path("failure").write_text(type(error).__name__, encoding="utf-8")
    os._exit(0)  # a failed start leaves threads that would keep Python alive


async def _draw() -> None:
    from kaleido import Kaleido

    class OnePage(Kaleido):
        """kaleido reloads its page after each image, which takes longer than the drawing.

        Should a later kaleido rename this private method, it is merely slower again.
        """

        async def _return_kaleido_tab(self, tab: Any) -> None:
            await self.tabs_ready.put(tab)

    # The browser's own errands go to a port that we hold and never answer, and not to the web.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        settings = {"proxy_server": f"127.0.0.1:{closed.getsockname()[1]}"}
        if path := os.environ.get("RDEXPLORE_CHROMIUM"):
            settings["path"] = path
        browser = OnePage(mathjax=False, timeout=None, **settings)
        noting = asyncio.create_task(_note_its_process(browser))
        async with browser:
            await asyncio.wait([noting], timeout=1)
            for name in map(str.strip, sys.stdin):
                figure = json.loads(Path(name).read_text(encoding="utf-8"))
                for form in FORMATS:
                    image = await browser.calc_fig(figure, _options(figure, form))
                    Path("draft").write_bytes(image)
                    Path("draft").replace(f"{name}.{form}")


async def _note_its_process(browser: Any) -> None:
    """It has a session of its own, so ending this process would not end a browser that stalls."""
    while not hasattr(browser, "subprocess"):
        await asyncio.sleep(0.01)
    Path("browser").write_text(str(browser.subprocess.pid), encoding="utf-8")


def _options(figure: dict[str, Any], form: str) -> Any:
    size = {side: figure["layout"][side] for side in ("width", "height")}
    return size | {"format": form, "scale": _PNG_SCALE if form == "png" else 1}
