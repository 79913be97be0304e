"""Whatever a release offered, saved or exported still works, and gives the same numbers."""

import io
import json
import re
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

import rdexplore as rd
from rdexplore.dashboard.shell import PAGES

from . import interface
from .corrected import without_corrected

HERE = Path(__file__).parent
NEWEST = max(HERE.glob("*/interface.json")).parent.name


def each(pattern, earlier_are_slow=False):
    def case(path):
        release, *_ = path.relative_to(HERE).parts
        marks = [pytest.mark.slow] if earlier_are_slow and release != NEWEST else []
        return pytest.param(path, id=str(path.relative_to(HERE)), marks=marks)

    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", list(map(case, paths)))


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def assert_same_calls(released, current, where):
    """Positions keep their meaning, names stay, and nothing new is required."""
    positional = [name for name, kind, _ in released if kind == "POSITIONAL_OR_KEYWORD"]
    assert [name for name, kind, _ in current if kind == "POSITIONAL_OR_KEYWORD"][
        : len(positional)
    ] == positional, where
    assert {name for name, *_ in released} <= {name for name, *_ in current}, where
    required = [{name for name, _, must in listed if must} for listed in (current, released)]
    assert required[0] <= required[1], where


def assert_same_table(released, current):
    """Later releases may add columns, after the released ones."""
    released, current = (pd.read_csv(io.StringIO(text)) for text in (released, current))
    pd.testing.assert_frame_equal(current.iloc[:, : released.shape[1]], released, rtol=1e-7, atol=0)


@each("interface.json")
def test_names_and_arguments_stay(path):
    released, signatures = read(path), interface.signatures()
    assert [name for name in released["names"] if not hasattr(rd, name)] == []
    for name, bases in released["errors"].items():
        assert set(bases) <= set(interface.error_classes()[name])
    for name, parameters in released["signatures"].items():
        assert_same_calls(parameters, signatures[name], name)


@each("interface.json")
def test_flags_and_their_choices_stay(path):
    current = interface.flags()
    for command, flags in read(path)["flags"].items():
        for flag, choices in flags.items():
            assert set(choices) <= set(current[command][flag]), flag


@each("interface.json")
def test_page_routes_stay(path):
    served = {name for section in PAGES.values() for name in section}
    assert set(read(path)["routes"]) <= served


@each("interface.json")
def test_results_keep_their_members_and_columns(path):
    results = interface.results()
    for kind, members in read(path)["results"].items():
        current = interface.members(results[kind], members)
        for name, shape in members.items():
            columns, where = shape.get("columns", []), f"{kind}: {name}"
            assert current[name].get("columns", [])[: len(columns)] == columns, where
            parameters = (found.get("parameters", []) for found in (shape, current[name]))
            assert_same_calls(*parameters, where)


@each("interface.json")
def test_json_keys_stay(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    current = interface.json_keys()
    for command, keys in read(path)["json"].items():
        assert set(keys) <= set(current[command])


@each("scripts/*.script", earlier_are_slow=True)
def test_an_exported_script_prints_the_same_numbers(path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), write_through=True))
    runpy.run_path(str(path))
    # On Windows, scripts of 0.3.0 and before end their table's lines in two carriage returns.
    output = sys.stdout.buffer.getvalue().decode().replace("\r", "")
    summary, _, table = output.rpartition("\n\n")
    printed = path.with_suffix(".printed").read_text(encoding="utf-8")
    released_summary, _, released_table = printed.rpartition("\n\n")
    assert_same_table(released_table, table)
    # The words may be improved; every number in them must still be there.
    released_summary = without_corrected(path, released_summary)
    plain = (re.sub(r"(?<=\d),(?=\d{3})", "", text) for text in (released_summary, summary))
    numbers = [set(re.findall(r"-?\d[\d,.]*\d", text)) for text in plain]
    assert numbers[0] - numbers[1] == set()


@each("saved/*.json")
def test_a_saved_analysis_opens_whole(path, tmp_path):
    opened = rd.load(path)
    opened.save(tmp_path / "again.json")
    for fit in (opened, rd.load(tmp_path / "again.json")):
        current = interface.numbers_of(fit)
        for name, table in read(path.with_suffix(".tables")).items():
            assert_same_table(table, current[name])
