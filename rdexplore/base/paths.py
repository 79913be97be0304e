"""Where the dashboard's files are."""

import functools
from pathlib import Path


@functools.cache
def app_folder() -> Path:
    """The folder of app.py, pages/ and sample_data/: inside a wheel's package, or a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_app" if (package / "_app").is_dir() else package.parent
