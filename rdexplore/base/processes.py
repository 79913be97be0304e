"""Starting another Python that imports what this one does."""

import os
import sys
from pathlib import Path


def python_command(module: str, function: str) -> list[str]:
    return [sys.executable, "-P", "-c", f"import {module} as child; child.{function}()"]


def python_environment() -> dict[str, str]:
    # Notebooks often put a Path in sys.path. Imports ignore it, and so does this.
    folders = [os.path.abspath(folder) for folder in sys.path if folder and isinstance(folder, str)]
    folders.append(str(Path(__file__).parents[2]))  # it may have been found in the working folder
    return os.environ | {"PYTHONPATH": os.pathsep.join(folders), "OPENBLAS_NUM_THREADS": "1"}
