"""Every safeguard, with every kind of result, at any bandwidth, in every output."""

import functools
import io
import json
from dataclasses import replace
from html import unescape
from typing import NamedTuple

import docx
import numpy as np
import pandas as pd
import pytest

import rdexplore as rd
from rdexplore.findings.notes import note
from rdexplore.reports.as_json import fit_json
from rdexplore.reports.scripts import Origin
from rdexplore.reports.section import Section, figures_of_the_answer
from rdexplore.results.naming.basis import Basis
from rdexplore.results.naming.conditions import Condition, Subject
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.cautions import Marks, general_caution, with_cautions
from rdexplore.wording.notes import warning_texts
from rdexplore.wording.robustness import robustness_table

SHARP = rd.Design("y", "x", 0, ["g"])
FUZZY = replace(SHARP, treatment="t")
ROWS, TYPED = 3_000, 0.47


def base(x=None):
    """The effect is so much larger where g is 1 that every search finds it."""
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, ROWS) if x is None else x
    data = pd.DataFrame({"x": x, "g": rng.integers(0, 2, len(x)), "t": (x >= 0) * 1.0})
    return data.assign(y=4 * data["g"] * data["t"] + rng.normal(size=len(x))), rng


def moved_feature():
    data, rng = base()
    moved = (rng.random(ROWS) < 0.3 + 0.4 * data["t"]) * 1
    return data.assign(g=moved, y=4 * moved * data["t"] + rng.normal(size=ROWS)), SHARP


def few_events():
    data, rng = base()
    return data.assign(y=data["g"] * (rng.random(ROWS) < 0.1 + 0.8 * data["t"])), SHARP


def constant_outcome():
    data, _ = base()
    return data.assign(y=data["t"] * data["y"]), SHARP


def cohort_shocks():
    data, rng = base()
    cohort = np.floor(20 * data["x"]).astype(int)
    shocks = rng.normal(0, 0.4, (40, 2))[cohort, data["g"]]
    return data.assign(x=cohort / 20, y=data["y"] + shocks), SHARP


def shocks_on_each_date():
    data, rng = base(np.tile(np.arange(-25, 25) / 25, 80))
    data["y"] += np.tile(rng.normal(0, 1, 50), 80)
    return data.assign(unit=np.repeat(np.arange(80), 50)), replace(SHARP, cluster="unit")


def persistent_noise():
    data, rng = base(np.linspace(-1, 1, ROWS))
    return data.assign(
        y=data["y"] + np.convolve(rng.normal(size=ROWS), np.ones(9), "same") / 2
    ), SHARP


def bending_treatment():
    data, rng = base()
    dose = data["t"] * (0.1 + 4.5 * data["x"] ** 2) + rng.normal(0, 0.02, ROWS)
    return data.assign(t=dose, y=dose + rng.normal(0, 0.3, ROWS)), FUZZY


def weak_first_stage():
    data, rng = base()
    return data.assign(t=(rng.random(ROWS) < 0.4 + 0.03 * data["t"]) * 1), FUZZY


def coded_take_up():
    data, rng = base()
    return data.assign(t=2 - (rng.random(ROWS) < 0.05 + 0.9 * data["t"])), FUZZY


def code_in_the_outcome():
    data, _ = base()
    return data.assign(y=data["y"].mask(data.index % 500 == 0, -99)), SHARP


def code_in_a_feature():
    data, _ = base()
    return data.assign(g=data["g"].mask(data.index % 500 == 0, -999)), SHARP


def wild_outcome():
    data, _ = base()
    data.loc[data["x"].between(0.2, 0.25).idxmax(), "y"] = 400.5
    return data, SHARP


KINDS = {
    "overall": lambda data, design, **given: rd.overall_effect(
        data, design, rd.GroupOptions(**given)
    ),
    "scan": lambda data, design, **given: rd.scan_features(data, design, rd.GroupOptions(**given)),
    "groups": lambda data, design, **given: rd.fit_groups(
        data, design, {"g": [0.5]}, rd.GroupOptions(**given)
    ),
    "subgroups": lambda data, design, **given: rd.fit_subgroups(
        data, design, {"g": [0.5]}, rd.GroupOptions(**given)
    ),
    "slopes": lambda data, design, **given: rd.fit_slopes(
        data, design, "g", rd.GroupOptions(**given)
    ),
    "scan tree": lambda data, design, **given: rd.fit_scan_tree(
        data, design, rd.GroupOptions(**given)
    ),
    "honest tree": lambda data, design, **given: rd.fit_tree(data, design, rd.TreeOptions(**given)),
    "forest": lambda data, design, **given: rd.fit_forest(
        data, design, rd.ForestOptions(n_trees=50, **given)
    ),
    "analysis": lambda data, design, **given: rd.analyse(
        data, design, rd.TreeOptions(**given), checks=False
    ),
}
EVERY_KIND = tuple(KINDS)
WITH_AN_EFFECT = tuple(kind for kind in KINDS if kind != "scan")
COMPARING = tuple(kind for kind in KINDS if kind != "overall")
WITH_GROUPS = tuple(kind for kind in COMPARING if kind != "scan")


class Safeguard(NamedTuple):
    draw: object
    kinds: tuple  # those that it concerns
    in_brief: str
    in_full: str
    in_the_verdict: bool = True
    at_the_default: bool = True  # a bandwidth that is chosen from the data may escape the fault


SAFEGUARDS = [
    Safeguard(moved_feature, COMPARING, "itself jumps at the cutoff", "hold different people"),
    Safeguard(few_events, WITH_GROUPS, "are few events", "fewer than 10 events", False),
    Safeguard(constant_outcome, WITH_AN_EFFECT, "is constant on a side", "no variance to", False),
    Safeguard(cohort_shocks, WITH_GROUPS, "raised for shocks", "errors were raised", False),
    Safeguard(shocks_on_each_date, EVERY_KIND, "unless you cluster by", "on the same date"),
    Safeguard(persistent_noise, EVERY_KIND, "serially correlated", "noise persists"),
    Safeguard(bending_treatment, WITH_AN_EFFECT, "so much as bend", "a kink design", True, False),
    Safeguard(weak_first_stage, WITH_AN_EFFECT, "first stage is weak", "weak first stage"),
    Safeguard(coded_take_up, EVERY_KIND, "is coded 1 and 2", "taken as amounts"),
    Safeguard(code_in_the_outcome, EVERY_KIND, "looks like a code", "List it as missing"),
    Safeguard(code_in_a_feature, COMPARING, "looks like a code", "List it as missing"),
    Safeguard(wild_outcome, EVERY_KIND, "has a wild value", "a slip in typing"),
]


def cases():
    """Each safeguard and kind is quick at one bandwidth, and slow at the other."""
    for safeguard in SAFEGUARDS:
        for place, kind in enumerate(safeguard.kinds):
            bandwidths = ["data-driven", TYPED] if safeguard.at_the_default else [TYPED]
            for turn, bandwidth in enumerate(bandwidths):
                marks = [pytest.mark.slow] if turn != place % len(bandwidths) else []
                name = f"{safeguard.draw.__name__}-{kind}-{bandwidth}"
                yield pytest.param(safeguard, kind, bandwidth, id=name, marks=marks)


def cautions_in(table):
    return " ".join(table["caution"])


def text_of_word(content):
    return " ".join(each.text for each in docx.Document(io.BytesIO(content)).paragraphs)


@pytest.mark.parametrize(("safeguard", "kind", "bandwidth"), list(cases()))
def test_a_warning_goes_wherever_its_numbers_go(safeguard, kind, bandwidth):
    with pytest.warns(rd.RDExploreWarning, match=safeguard.in_full):
        result = KINDS[kind](*safeguard.draw(), bandwidth=bandwidth)
    in_full = {"summary": result.summary(), "notebook": unescape(result._repr_html_())}
    in_brief = {"verdict": result.verdict()} if safeguard.in_the_verdict else {}
    if kind in ("overall", "scan"):
        in_brief["table"] = cautions_in(result.tidy())
    else:
        lead = result.fits[0]
        files = Section("own", result, None, None).files(Origin("file", "data.csv"))
        in_full["findings.txt"] = files["own_findings.txt"]
        in_full["reopened"] = rd.load(result.to_json().encode()).summary()
        in_full["JSON"] = json.dumps(fit_json(lead)["warnings"])
        in_brief["LaTeX"] = files["own_tables.tex"]
        in_brief["Word"] = text_of_word(files["own_tables.docx"])
        in_brief["paper_table"] = rd.paper_table(result).notes
        in_brief["maketables"] = result.__maketables_stat__("Caution")
        for name in lead.kind.frames.keys() - {"importance"}:
            if f"own_{name}.csv" in files:  # a tree of one leaf has no differences
                in_brief[name] = files[f"own_{name}.csv"]
    assert [name for name, text in in_full.items() if safeguard.in_full not in text] == []
    assert [name for name, text in in_brief.items() if safeguard.in_brief not in text] == []


@functools.cache
def table_with_few_events():
    return KINDS["subgroups"](*few_events())


def test_a_mark_is_on_the_group_and_its_difference_and_on_no_other_row():
    table = table_with_few_events().wording.table()
    marked = [row.label for row in table.rows if any(cell.letters for cell in row.cells)]
    assert marked == ["At most 0.5", "Above 0.5 minus at most 0.5"]
    assert table.notes.endswith("[a] There are few events, so the standard error was raised.")
    assert (table_with_few_events().tidy()["caution"] != "").tolist() == [True, False]


def test_robustness_the_report_other_outcomes_and_figure_files_carry_it_too():
    fit, data = table_with_few_events(), few_events()[0]
    robustness = rd.check_robustness(fit)
    differences = robustness_table(robustness.findings)
    assert [cell.letters for cell in differences.rows[0].cells] == ["", "a"]
    groups_plot, overall_plot, _ = (figure.drawn for figure in figures_of_the_answer(fit))
    outcomes = fit.with_outcomes(
        data.assign(other=data["x"] ** 2 + data.index % 3), ["other"]
    ).outcomes
    for text in (
        differences.notes,
        cautions_in(robustness.tidy()),
        rd.html_report(fit),
        cautions_in(outcomes[outcomes["outcome"] == "y"]),
        groups_plot.layout.title.text,
    ):
        assert "are few events" in text
    assert "few events" not in cautions_in(outcomes[outcomes["outcome"] == "other"])
    assert overall_plot.layout.title.text is None


def test_the_overall_effects_figure_file_carries_what_concerns_every_number():
    figures = figures_of_the_answer(rd.fit_subgroups(*shocks_on_each_date()))
    assert len(figures) == 3
    assert all(
        "you cluster" in figure.drawn.layout.title.text.replace("<br>", " ") for figure in figures
    )


@pytest.mark.parametrize("kind", WITH_GROUPS)
@pytest.mark.parametrize(
    ("draw", "said"),
    [(few_events, "are few events, so the interval"), (cohort_shocks, "shocks of their own")],
)
def test_release_0_3s_method_keeps_its_errors_and_says_that_they_are_too_small(kind, draw, said):
    assert said in KINDS[kind](*draw(), bandwidth=None).verdict()


def group(number, column="g"):
    return Subject("group", (number,), (Condition(column, "in", (str(number),)),))


def test_like_warnings_become_one():
    notes = [
        note("weak first stage", group(number), column="t", strength=strength, jumps=strength > 4)
        for number, strength in ((1, 2.0), (2, 7.5), (3, 5.0))
    ]
    notes += [note("thin side", group(number), count=12, side="one side") for number in (1, 2)]
    weak, thin = warning_texts(notes, UNLABELLED)
    assert weak.startswith("g = 1; g = 2; g = 3: weak first stage (F = 2.0 to 7.5).")
    assert thin.startswith("g = 1; g = 2: only 12 rows")


def test_a_note_marks_only_the_numbers_that_it_concerns():
    notes = [
        note("thin side", group(1), count=12, side="one side"),
        replace(note("identifier", column="h", values=99), feature="h"),
        note("picked groups"),
        note("sharp design", column="t"),
    ]
    bases = [Basis.of(group(1)), Basis.of(group(2)), Basis.of(group(1), group(2, "h"))]
    marks = Marks()
    assert [marks.of(basis, notes, UNLABELLED) for basis in bases] == ["a", "", "a, b"]
    assert f"{general_caution(notes, UNLABELLED)} {marks.key()}" == (
        "Caution: this was picked after seeing results, so it is exploratory. "
        "[a] One side of the cutoff has very few rows. [b] 'h' looks like an identifier."
    )
    cautions = with_cautions(pd.DataFrame({"estimate": [1, 2, 3]}), bases, notes, UNLABELLED)[
        "caution"
    ]
    assert (cautions.str.count(";") + 1).tolist() == [2, 1, 3]
