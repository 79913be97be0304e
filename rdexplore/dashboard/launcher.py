"""Start the Streamlit server. Only this file and `races.py` use its private parts."""

import functools
import importlib
import os
import socket
import sys
import threading
import time
from pathlib import Path

from rdexplore.base.paths import app_folder
from rdexplore.dashboard.state import budget
from rdexplore.errors import RDExploreError

FILE_VARIABLE = "RDEXPLORE_FILE"


def launch(file: str | None, address: str, port: int | None, open_browser: bool) -> None:
    if file is not None:
        if not Path(file).is_file():
            raise RDExploreError(f"Cannot open '{file}': there is no such file. Check the path.")
        os.environ[FILE_VARIABLE] = str(Path(file).resolve())
    _check_address(address, port)
    budget.visits_bytes()  # a wrong setting is refused here, and not on each page
    settings = {
        "server.address": address,
        "server.headless": str(not open_browser).lower(),
        "logger.hideWelcomeMessage": "true",  # else Streamlit may lay an advert over the first page
    }
    if port is not None:
        settings["server.port"] = str(port)
    from streamlit import net_util
    from streamlit.web import bootstrap, cli

    everywhere = address in ("0.0.0.0", "::")
    settings["browser.serverAddress"] = str(net_util.get_internal_ip() if everywhere else address)
    stay_offline()
    bootstrap._print_url = _print_address
    threading.Thread(target=_import_first_page, daemon=True).start()
    flags = [f"--{name}={value}" for name, value in settings.items()]
    cli.main(["run", str(app_folder() / "app.py"), *flags], standalone_mode=False)


def _print_address(is_running_hello: bool) -> None:
    """Only once it listens does Streamlit know its port."""
    from streamlit import config
    from streamlit.web.server.server_util import get_url

    url = get_url(config.get_option("browser.serverAddress"))
    sys.stdout.write(f"rdexplore is running at {url}\nPress Ctrl+C to stop it.\n")
    sys.stdout.flush()


def _import_first_page() -> None:
    """Use the second in which the browser loads Streamlit's own scripts."""
    from streamlit import runtime

    deadline = time.monotonic() + 60
    while not runtime.exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    for module in ("dashboard.panels.views", "dashboard.forms.design_form", "figures.sample_plots"):
        importlib.import_module(f"rdexplore.{module}")


def stay_offline() -> None:
    """Streamlit asks a web service for this machine's address to vet a foreign page's request."""
    from streamlit import net_util

    net_util.get_external_ip = functools.cache(lambda: None)


def keep_uploads_in_memory() -> None:
    """The web server would put any upload over 1 MB in a temporary file."""
    from starlette.formparsers import MultiPartParser

    MultiPartParser.spool_max_size = sys.maxsize


def drop_uploads() -> None:
    """Free this tab's uploads, which Streamlit would keep until the tab closes."""
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_session_files(context.session_id)


def drop_fragments() -> None:
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    if context := get_script_run_ctx():
        context.fragment_storage.clear()


def drop_earlier_pages() -> None:
    """Free this tab's earlier pages, whose callbacks and fragments hold results."""
    from streamlit import runtime
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    drop_fragments()
    if context := get_script_run_ctx():
        context.session_state._state._new_widget_state.widget_metadata.clear()
    if runtime.exists():
        for _marks_then_removes_downloads in range(2):
            runtime.get_instance().media_file_mgr.remove_orphaned_files()


def _check_address(address: str, port: int | None) -> None:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        socket.create_server((address, port or 0), family=family).close()
    except (OSError, OverflowError) as error:
        raise RDExploreError(
            f"Cannot listen on {address}{f', port {port}' if port else ''}: {error}. "
            "Choose another --address or --port."
        ) from error
