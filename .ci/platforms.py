"""Check that an install on each supported platform needs no compiler."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
LOWEST_MACOS = "12.0"  # as docs/installing.md says
SUPPORTED = {
    "x86_64-pc-windows-msvc": PYTHONS,
    "aarch64-apple-darwin": PYTHONS,
    "x86_64-apple-darwin": PYTHONS[:3],
    "x86_64-manylinux_2_28": PYTHONS,
    "aarch64-manylinux_2_28": PYTHONS,
}


def problem(platform: str, python: str) -> str:
    """pip takes the newest version even if it has no wheel, so resolve first and ask afterwards."""
    target = ["--python-platform", platform, "--python-version", python]
    resolve = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header", *target]
    found = ""
    for arguments in (["pyproject.toml"], ["-", "--no-deps", "--only-binary", ":all:"]):
        run = subprocess.run(
            [*resolve, *arguments],
            cwd=Path(__file__).parents[1],
            env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": LOWEST_MACOS},
            input=found,
            capture_output=True,
            text=True,
            timeout=900,
        )
        if run.returncode:
            return f"{platform}, Python {python}: {run.stderr}"
        found = run.stdout
    return ""


cases = [(platform, python) for platform, pythons in SUPPORTED.items() for python in pythons]
with ThreadPoolExecutor(4) as pool:
    problems = list(filter(None, pool.map(lambda case: problem(*case), cases)))
if problems:
    sys.exit("\n".join(problems))
print(f"All {len(cases)} pairs of a platform and a Python resolve to wheels.")
