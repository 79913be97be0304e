"""The envelope of a saved analysis: its format, version and checksum."""

import hashlib
import json
import math
import re
from typing import Any

from rdexplore.base import limits
from rdexplore.errors import RDExploreError

FORMAT = "rdexplore-analysis"
VERSION = 8
_SHAPE = re.compile(rb'"shape"\s*:\s*\[\s*(\d{1,18}(?:\s*,\s*\d{1,18}){0,9})\s*\]')
_REMEDY = "Save it again, or fit the analysis anew."


def seal(body: dict[str, Any]) -> str:
    return json.dumps(
        {"format": FORMAT, "version": VERSION, "sha256": _digest(body), "analysis": body}
    )


def refuse_costly_upload(content: bytes) -> None:
    """Call it before parsing an upload, since parsed JSON can take fifteen times its size."""
    if f'"{FORMAT}"'.encode() not in content:
        raise RDExploreError(
            "This file is not an analysis saved by rdexplore. Export a table as CSV, not JSON."
        )
    values = sum(map(content.count, (b",", b"[", b"{")))
    unpacked = sum(math.prod(map(int, shape.split(b","))) for shape in _SHAPE.findall(content))
    if values > limits.MAX_JSON_VALUES or unpacked > limits.MAX_CELLS:
        raise RDExploreError(
            "This saved analysis is too large to upload. Open it in Python, with rd.load."
        )


def unseal(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise RDExploreError(
            f"This is not a saved analysis, or it is truncated or damaged. {_REMEDY}"
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise RDExploreError("This file is not an analysis saved by rdexplore.")
    version = document.get("version")
    body = document.get("analysis")
    if isinstance(version, int) and version > VERSION:
        raise RDExploreError(
            f"This analysis has format version {version}, from a newer rdexplore; this one reads "
            f"up to version {VERSION}. Upgrade rdexplore to open it."
        )
    if not isinstance(version, int) or version < 1 or not isinstance(body, dict):
        raise damaged("it has no known version, or no analysis")
    if _digest(body) != document.get("sha256"):
        raise damaged("its checksum is wrong")
    return _with_added_keys(body) | {"saved_in_format_2": version == 2}


def _with_added_keys(body: dict[str, Any]) -> dict[str, Any]:
    """Each version has only added keys and kinds. Those not named here have their own defaults."""
    sample = body.get("sample")
    if not isinstance(sample, dict):
        raise damaged("it has no rows")
    added: dict[str, Any] = {"lost": None, "hole": None, "left_out": {}, "originals": []}
    added |= {"earlier_outcomes": [], "labels": {}, "likely_unit": None, "counted": None}
    added |= {"after": None}
    defaults = {"outcomes": None, "grown_for": None, "absorbed": False, "selected": True}
    sample = added | sample
    return defaults | {"error_factor": 1.0} | body | {"sample": _with_all_labels(sample, body)}


def _with_all_labels(sample: dict[str, Any], body: dict[str, Any]) -> dict[str, Any]:
    """Before version 8, the columns that the user named held their own labels."""
    try:
        named = {column["name"]: column.get("label") for column in body.get("by_columns", ())}
        own = {name: label for name, label in named.items() if label}
        return sample | {"labels": own | sample["labels"]}
    except (TypeError, KeyError) as error:
        raise damaged(error) from error


def damaged(problem: object) -> RDExploreError:
    return RDExploreError(f"The saved analysis is damaged: {problem}. {_REMEDY}")


def _digest(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
