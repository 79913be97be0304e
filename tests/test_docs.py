"""The examples in the docs run, and the reference keeps up with the code."""

import dataclasses
import re
import shlex
import shutil
from pathlib import Path

import pytest

import rdexplore as rd
from rdexplore.base import limits
from rdexplore.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def beside_the_samples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("beside_the_samples")
@pytest.mark.parametrize(
    "page",
    [page for page, text in PAGES.items() if blocks(text, "python")],
    ids=lambda page: page.name,
)
def test_python_examples_run(page):
    names = {}
    exec("\n".join(blocks(PAGES[page], "python")), names)
    assert len(names["data"]) > 0


@pytest.mark.usefixtures("beside_the_samples")
def test_command_line_examples_run():
    lines = (
        "\n".join(blocks(PAGES[ROOT / "docs" / "command-line.md"], "sh"))
        .replace("\\\n", "")
        .splitlines()
    )
    assert [main(shlex.split(line)[1:]) for line in lines if line] == [0, 0, 0]


def test_links_lead_to_files_that_exist():
    links = [
        (page, target)
        for page, text in PAGES.items()
        for target in re.findall(r"\]\((?!http)([^)#]+)", text)
    ]
    assert links
    assert [target for page, target in links if not (page.parent / target).exists()] == []


def test_the_reference_names_every_function_option_and_limit():
    reference = PAGES[ROOT / "docs" / "library.md"]
    fields = [
        field.name
        for kind in (rd.Design, rd.TreeOptions, rd.ForestOptions)
        for field in dataclasses.fields(kind)
    ]
    assert [
        name
        for name in [*rd.__all__, *rd.figures.__all__, *fields]
        if not re.search(rf"[`.]{name}\b", reference)
    ] == []
    counts = [
        value
        for name, value in vars(limits).items()
        if name.startswith("MAX") and name not in ("MAX_FILE_BYTES", "MAX_MAGNITUDE")
    ]
    assert [
        value for value in counts if f"| {value:,} |" not in PAGES[ROOT / "docs" / "files.md"]
    ] == []
