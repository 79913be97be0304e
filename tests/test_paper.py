"""What goes into a paper: tables for LaTeX and Word, the methods paragraph, the short answers."""

import io
import shutil
import subprocess
from dataclasses import replace

import docx
import numpy as np
import pytest
from helpers import main_table, make_design, odd_data_and_design

import rdexplore as rd
from rdexplore.figures.style import UNCONFIRMED
from rdexplore.reports.latex_text import PREAMBLE, for_latex
from rdexplore.simulation.trade_off import EFFECT, NOISE, TradeOff, true_curve
from rdexplore.wording.paper.columns import TableStyle

NAMES = {"y": "Ηλικία_ΔΩλς_" + "x" * 70, "age": "Вік учня", "region": "Győr 北京 ą þ"}


@pytest.fixture(scope="module")
def fits(fuzzy_data, forest):
    data = fuzzy_data.rename(columns=NAMES)
    design = rd.Design(NAMES["y"], "x", 0, [NAMES["age"], NAMES["region"]], treatment="t")
    foreign = rd.fit_tree(data, design).with_outcomes(data, ["w", "useless"])
    many = rd.fit_groups(data, design, {NAMES["age"]: [25, 30, 40, 50], NAMES["region"]: None})
    busy = replace(design, cluster="school", weights="w", adjust=["useless"], donut=0.01)
    noted = rd.fit_groups(data, busy, {NAMES["age"]: [22, 25, 30, 35, 40, 50]})
    return [foreign, many, noted, forest, rd.fit_tree(*odd_data_and_design())]


needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compiled(body, folder):
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "paper.tex").write_text(f"{start}\n{body}\\end{{document}}", encoding="utf-8")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], cwd=folder, capture_output=True
    )
    assert run.returncode == 0, run.stdout[-600:]
    return run.stdout


@needs_latex
def test_the_tables_compile_and_fit_the_page(fits, tmp_path):
    log = compiled("\\clearpage\n".join(map(rd.latex_tables, fits)), tmp_path)
    assert b"Overfull" not in log
    assert b"Float too large" not in log


@needs_latex
def test_every_character_compiles(tmp_path):
    codes = [*range(0x500), *range(0x1E00, 0x2400), *range(0x4E00, 0x4E20), 0xD800, 0x1F600]
    lines = [for_latex(f"a{chr(code)}b") for code in codes]
    compiled("\n\n".join([*PREAMBLE, *lines]), tmp_path)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("m²", r"\texttwosuperior"),
        ("µg", r"\textmu"),
        ("2×3", r"\texttimes"),
        ("±1", r"\pm"),
        ("ą", r"\k{a}"),
        ("Việt", "Vie"),
        ("北京", "Bei"),
        ("Вік", "{Vik}"),
    ],
)
def test_signs_and_letters_are_set_or_spelt_out(text, part):
    assert part in for_latex(text)
    assert "U+" not in for_latex(text)


def test_word_and_latex_hold_every_groups_numbers(fits):
    for fit in fits:
        document, latex = docx.Document(io.BytesIO(rd.word_document(fit))), rd.latex_tables(fit)
        cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
        assert fit.design.outcome in " ".join([document.paragraphs[0].text, *cells])
        shown = {cell.rstrip("abcdefgh, ") for cell in cells}
        table = main_table(fit).dropna(subset="estimate")
        decimals = TableStyle().decimals(fit.columns()[0].estimates)
        for row in table.itertuples():
            estimate, se = (f"{value:,.{decimals}f}" for value in (row.estimate, row.se))
            assert {estimate, f"({se})"} <= shown
            assert f"({se})" in latex


def test_the_methods_paragraph_follows_the_settings(data, fit):
    options = rd.TreeOptions(kernel="uniform", seed=7, denoise=True, training_share=0.4)
    busy = rd.fit_tree(data, make_design(cluster="school", treatment="t"), options)
    text = rd.methods_text(busy, appendix=True)
    for part in (
        "uniform kernel",
        "seed 7",
        "40% of the clusters",
        "CR3",
        "Noack, C.",
        "Rubin, H.",
    ):
        assert part in text
        assert part not in rd.methods_text(fit, appendix=True)


def test_a_short_answer_never_calls_untested_no_difference(data, fit):
    def headlines(fitted):
        return [each.headline for each in fitted.wording.cards()]

    assert headlines(fit)[1::2] == ["Yes", "Not run"]
    assert headlines(rd.fit_tree(data, make_design(features=[])))[1] == "Not tested"
    assert headlines(rd.fit_tree(data, make_design(features=["useless"])))[1] == "No split"
    assert headlines(rd.analyse(data, make_design(features=["useless"])))[1] == "None found"


def test_the_diagram_marks_splits_and_greys_the_unconfirmed(data, fit):
    stability = rd.check_stability(fit, 4)
    assert stability.returns[0] == 1
    assert "100%" in rd.figures.tree_diagram(fit, None, stability).to_json()
    options = rd.TreeOptions(criterion="centered", gate=1, max_leaves=2)
    fluke = rd.fit_tree(data, make_design(features=["useless"]), options).alternative(leaves=2)
    colours = rd.figures.tree_diagram(fluke).data[0].marker.color
    assert [each == UNCONFIRMED for each in colours] == [False, True, True]


def test_the_lessons_bias_and_variance_are_those_of_fresh_noise():
    sample, rng = TradeOff.drawn(0), np.random.default_rng(0)
    stated, noise = sample.errors(1).loc[0.5], rng.normal(0, NOISE, (len(sample.x), 2000))
    y, ends = true_curve(sample.x)[:, None] + noise, []
    for side in ((sample.x > -0.5) & (sample.x < 0), (sample.x >= 0) & (sample.x < 0.5)):
        root = np.sqrt(1 - np.abs(sample.x[side]) / 0.5)
        ends.append(np.polyfit(sample.x[side], y[side], 1, w=root)[1])
    errors = ends[1] - ends[0] - EFFECT
    assert [errors.mean(), errors.var()] == pytest.approx(
        stated[["bias", "variance"]].tolist(), rel=0.1
    )
