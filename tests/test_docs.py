"""The manual's examples give what it shows, and the reference keeps up with the code."""

import re
import shlex
import shutil

import pytest

import rdexplore as rd
from docs import reference, refresh
from rdexplore.base import limits
from rdexplore.cli import main
from rdexplore.kinds.scan_tree.context import ScanContext

ROOT = refresh.ROOT
PAGES = {path: path.read_text(encoding="utf-8") for path in refresh.PAGES}


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page, text in PAGES.items() if blocks(text, "python")],
    ids=lambda page: page.name,
)
def test_python_examples_give_the_output_and_figures_shown(page, monkeypatch):
    """If this fails, `python -m docs.refresh` writes them anew; then read the prose around them."""
    monkeypatch.setenv(
        "RDEXPLORE_CHROMIUM", "absent"
    )  # the figures' files take long, and go unread
    found = refresh.refreshed(page)
    assert found.text == PAGES[page]
    for path, figure in found.figures.items():
        assert refresh.digest(figure) == pytest.approx(refresh.stored_digest(path), rel=1e-6)


@pytest.mark.slow
def test_command_line_examples_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data", copy_function=shutil.copyfile)
    monkeypatch.chdir(tmp_path)
    text = "\n".join(blocks(PAGES[ROOT / "docs" / "command-line.md"], "sh"))
    lines = text.replace("\\\n", "").splitlines()
    assert [main(shlex.split(line)[1:]) for line in lines if line] == [0, 0, 0]


def test_the_citation_file_is_of_this_version():
    assert f"\nversion: {rd.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_links_lead_to_files_and_headings_that_exist():
    links = [
        (page, (page.parent / file).resolve() if file else page, heading)
        for page, text in PAGES.items()
        for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text)
    ]
    assert links
    assert [(page.name, file.name) for page, file, _ in links if not file.exists()] == []
    assert [link for link in links if link[2] and link[2] not in anchors(PAGES[link[1]])] == []


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_reference_is_that_of_the_docstrings():
    assert PAGES[ROOT / "docs" / "reference.md"] == reference.text()


def test_the_manual_leads_to_every_function_and_gives_every_limit():
    index = PAGES[ROOT / "docs" / "library.md"]
    names = [*rd.__all__, *rd.figures.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", index)] == []
    counts = [
        value
        for name, value in vars(limits).items()
        if name.startswith("MAX") and name not in ("MAX_FILE_BYTES", "MAX_MAGNITUDE")
    ]
    assert [
        value for value in counts if f"| {value:,} |" not in PAGES[ROOT / "docs" / "files.md"]
    ] == []


def test_the_worked_split_has_the_numbers_that_its_prose_gives():
    drawn = rd.simulate_data("custom", 4_000, heterogeneity=0.9, useless_features=2)
    tree = rd.fit_scan_tree(drawn.data, drawn.design)
    test = ScanContext(tree.all_rows, tree.options).test(tree.numbers.search, (), 0)
    cuts = test.winner(0).cuts
    assert [
        phrase
        for phrase in (
            f"bandwidth is {tree.bandwidth:.2f}",
            f"1.75 times that, {tree.numbers.search.bandwidth:.2f}",
            f"differ by {cuts.first.value[0]:.2f}, or {cuts.first.z[0]:.1f} standard errors",
            f"With {sum(each.tested.sum() for each in test.listed)} cuts tried",
            f"as much as {test.critical(cuts.multiplicity)[0]:.1f} in one sample",
            f"misses by {tree.numbers.splits[0].evidence.inflation:.2f} times",
        )
        if phrase not in PAGES[ROOT / "docs" / "method.md"]
    ] == []
