"""Where the answer is known, each cell holds the right number and each word points rightly."""

import dataclasses
import io
import re

import docx
import numpy as np
import pandas as pd
import pytest
from helpers import main_table

import rdexplore as rd
from docs.reference import OUR_OWN
from rdexplore.reports import scripts
from rdexplore.reports.as_json import fit_json
from rdexplore.specification.labels import UNLABELLED
from rdexplore.wording.tables import readable_scan, readable_splits

# Neither the first group nor the last is an extreme, and the lowest is the largest in size.
EFFECTS = {"a": 1.0, "b": -6.0, "c": 4.0, "d": 2.5}
TAKE_UP = {"a": 0.5, "b": 0.6, "c": 0.7, "d": 0.8}


def draw(n=16_000, seed=0):
    """Uneven sides, an untreated mean of 20, and treatment below the cutoff."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": 10 + rng.beta(2, 3, n) * 2 - 1, "g": rng.choice(list("abcd"), n)})
    below = data["x"] < 10
    data["t"] = (rng.random(n) < below * data["g"].map(TAKE_UP)) * 1
    data["w"], data["z"] = rng.uniform(1, 2, n), rng.normal(size=n)
    data["school"] = rng.integers(0, 300, n)
    noise = 20 + rng.normal(0, 0.5, n)
    data["y"] = noise + data["t"] * data["g"].map(EFFECTS)
    return data.assign(sharp=noise + below * data["g"].map(EFFECTS))


DATA = draw()
SHARP = rd.Design("sharp", "x", 10, ["g"], treated="<")
FUZZY = rd.Design("y", "x", 10, ["g"], treated="<", treatment="t")


@pytest.fixture(scope="module")
def fits():
    return {
        "tree": rd.fit_tree(DATA, SHARP),
        "fuzzy tree": rd.fit_tree(DATA, FUZZY),
        "groups": rd.fit_groups(DATA, SHARP, "g"),
        "fuzzy groups": rd.fit_groups(DATA, FUZZY, "g"),
        "forest": rd.fit_forest(DATA, SHARP, rd.ForestOptions(n_trees=50)),
    }


@pytest.fixture(params=["tree", "fuzzy tree", "groups", "fuzzy groups", "forest"])
def each(request, fits):
    return fits[request.param]


def numbers_in(text):
    return re.findall(r"-?\d[\d,]*(?:\.\d+)?", text)


def assert_shows(text, *values):
    """The text's numbers are these, to the digits that it has."""
    for shown, value in zip(numbers_in(text), values, strict=True):
        step = 10.0 ** -len(shown.partition(".")[2])
        assert float(shown.replace(",", "")) == pytest.approx(value, abs=0.501 * step), text


# By a row's label. The estimate's own row has the group's name, and its error's has none.
DETAILS = {
    "": ["se"],
    "95% interval": ["ci_low", "ci_high"],
    "Anderson-Rubin set": ["ar_low", "ar_high"],
    "Untreated mean": ["untreated_mean"],
    "Mean if not eligible": ["untreated_mean"],
    "N": ["rows"],
    "First stage": ["first_stage"],
    "First-stage F": ["first_stage_f"],
    "Reduced form": ["reduced_form"],
}


def word_tables(fit):
    document = docx.Document(io.BytesIO(rd.word_document(fit)))
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in document.tables]


def latex_tables(fit):
    def plain(cell):
        cell = cell.replace(r"\ensuremath{-}", "-").replace(r"\%", "%").replace("[b]", "")
        return " ".join(re.sub(r"\\[a-z]+|[{}]", " ", cell).split())

    return [
        [list(map(plain, line.split("&"))) for line in table.splitlines() if "&" in line]
        for table in rd.latex_tables(fit).split(r"\begin{table}")[1:]
    ]


def html_tables(fit):
    body = rd.html_report(fit).split("<body>")[1]
    tables = re.findall(r"<caption[^>]*>Effects on(.*?)</table>", body, re.DOTALL)
    rows = (re.findall(r"<tr[^>]*>(.*?)</tr>", table, re.DOTALL) for table in tables)
    return [[re.findall(r"<t[hd][^>]*>(.*?)</t", row, re.DOTALL) for row in each] for each in rows]


@pytest.mark.parametrize("read", [word_tables, latex_tables, html_tables])
def test_every_cell_of_the_papers_table_is_the_number_that_its_label_names(each, read):
    def key(label):
        return re.sub(r"\W", "", label)

    records = {"Everyone": each.overall_effect().row().to_dict()}
    records |= {
        key(own.get("rule") or own["group"]): own for own in main_table(each).to_dict("records")
    }
    ((_, *rows),) = read(each)
    record = None
    for label, cell in (row for row in rows if len(row) == 2):
        if label not in DETAILS:
            record = records.pop(key(label), None)
        if record:
            record["rows"] = record["n_below"] + record["n_above"]
            assert_shows(cell, *(record[name] for name in DETAILS.get(label, ["estimate"])))
    assert not records
    if isinstance(each, rd.GroupFit):
        places = [place for place, row in enumerate(rows) if " minus " in row[0]]
        for place, pair in zip(places, each.contrasts().itertuples(), strict=True):
            assert_shows(rows[place][1] + rows[place + 1][1], pair.difference, pair.se)


def test_the_numbers_behind_those_cells_are_the_truth(fits):
    table = fits["fuzzy groups"].tidy()
    effects, take_up = np.array(list(EFFECTS.values())), np.array(list(TAKE_UP.values()))
    assert (abs(table["estimate"] - effects) < 4 * table["se"]).all()
    assert (abs(table["first_stage"] - take_up) < 4 * table["first_stage_se"]).all()
    assert (abs(table["reduced_form"] - effects * take_up) < 4 * table["reduced_form_se"]).all()
    assert table["untreated_mean"].tolist() == pytest.approx([20] * 4, abs=0.3)
    near = DATA[(DATA["x"] - 10).abs() < table["bandwidth"][0]]
    assert table["n_below"].tolist() == near[near["x"] < 10].groupby("g").size().tolist()


def test_the_anderson_rubin_set_stands_beside_the_effect(fits):
    labels = [row.label for row in fits["fuzzy groups"].wording.table().rows]
    assert labels.count("Anderson-Rubin set") == labels.count("First stage") == 5


def test_the_summarys_lines_are_the_leaves(fits):
    fit = fits["fuzzy groups"]
    lines = fit.summary().replace("95%", "").replace("p < 0.001", "").splitlines()
    for row in fit.tidy().itertuples():
        effect, mean, stages = lines[lines.index(f"Group {row.leaf}: {row.rule}") + 1 :][:3]
        assert re.fullmatch(r"  effect .* SE .* rows \S+ below, \S+ above", effect)
        assert_shows(
            effect, row.estimate, row.ci_low, row.ci_high, row.se, row.n_below, row.n_above
        )
        assert_shows(mean, row.untreated_mean)
        assert re.fullmatch(r"  first stage .* \(F = .* reduced form .* Anderson-Rubin .*", stages)
        first = row.first_stage, row.first_stage_f
        assert_shows(stages, *first, row.reduced_form, row.ar_low, row.ar_high)


def test_json_holds_the_same_tables(each):
    printed = fit_json(each)
    pd.testing.assert_frame_equal(printed.get("leaves", printed.get("groups")), main_table(each))
    assert printed["overall_effect"] == each.overall_effect().row().to_dict()


@pytest.mark.parametrize("name", ["tree", "groups", "fuzzy groups"])
def test_the_lowest_and_the_highest_group_are_named_as_such(fits, name):
    fit = fits[name]
    low, high = re.search(
        r"runs from (\S+) .*where g is b, to (\S+) .*where g is c\.", fit.verdict()
    ).groups()
    assert [float(low), float(high)] == pytest.approx([-6, 4], abs=0.7)
    size, differs, highest, _ = fit.wording.cards()
    assert_shows(size.headline, fit.overall_effect().estimate)
    assert differs.headline == "Yes"
    assert highest.support.startswith("Where g is c. 95% interval")
    top = fit.tidy().set_index("rule").loc["g = c"]
    assert_shows(highest.headline, top["estimate"])


def test_a_forests_thirds_run_from_lowest_to_highest(fits):
    table = fits["forest"].ranked_groups()
    assert table["group"].iloc[[0, -1]].tolist() == ["Predicted lowest", "Predicted highest"]
    assert table["estimate"].is_monotonic_increasing
    assert "those it ranks highest have a larger effect" in fits["forest"].verdict()


@pytest.mark.parametrize(("sign", "word"), [(1, "higher"), (-1, "lower")])
@pytest.mark.parametrize(("column", "who"), [("g", "g is c"), ("n", "n is above 1")])
def test_the_scan_says_higher_or_lower_as_it_is(sign, word, column, who):
    data = DATA.assign(n=DATA["school"] % 4)
    inside = data["g"] == "c" if column == "g" else data["n"] > 1
    data["v"] = data["z"] + sign * 3 * inside * (data["x"] < 10)
    scan = rd.scan_features(data, rd.Design("v", "x", 10, [column], treated="<"))
    if column == "g" and sign < 0:  # the categories of lower effect are the ones left out
        who, word, sign = "g is a, b or d", "higher", 1
    pattern = rf"where {who} it is (\S+) {word} than elsewhere \(95% interval (\S+) to (\S+),"
    size, low, high = map(float, re.search(pattern, scan.verdict()).groups())
    assert 2 < low < size < high < 4
    row, shown = scan.tidy().iloc[0], readable_scan(scan.numbers, UNLABELLED).iloc[0]
    assert row["difference"] == pytest.approx(3 * sign, abs=0.5)
    assert_shows(shown["Difference"], row["difference"])
    assert_shows(shown["95% interval"], row["ci_low"], row["ci_high"])


def test_a_split_is_its_right_branch_minus_its_left():
    data = DATA.assign(v=DATA["sharp"] * 0.05 + 2 * (DATA["z"] > 0) * (DATA["x"] < 10))
    fit = rd.fit_tree(data, rd.Design("v", "x", 10, ["z"], treated="<"))
    shown = readable_splits(fit.findings.own.splits, 0.95, UNLABELLED).iloc[0]
    assert re.fullmatch(r"z > \S+ minus ≤ \S+", shown["Split"])
    assert (float(shown["Difference"]), shown["Confirmed"]) == (pytest.approx(2, abs=0.3), "yes")


@pytest.mark.parametrize(
    ("treated", "words"),
    [(">=", "at or above"), (">", "above"), ("<=", "at or below"), ("<", "below")],
)
def test_the_treated_side_is_named_as_it_is(treated, words):
    data = DATA.assign(v=DATA["z"] + 5 * DATA.eval(f"x {treated} 10"))
    fit = rd.fit_groups(data, rd.Design("v", "x", 10, treated=treated), "g")
    assert fit.overall_effect().estimate == pytest.approx(5, abs=0.5)
    assert f"units are treated if x is {words} 10." in rd.methods_text(fit)
    assert f"treated if x {treated.replace('>=', '≥').replace('<=', '≤')} 10" in fit.summary()


def test_only_the_overall_effect_is_called_everyones(each):
    texts = [each.summary(), each.outcomes_table().to_string()]
    assert "Everyone" not in "".join(texts)
    everyone = rd.paper_table(each).to_frame().loc[["Everyone"]].to_numpy()
    assert everyone.tolist() == [[f"{each.overall_effect().estimate:.3f}"]]
    has_its_own = "for comparison only; for everyone, quote the overall effect" in texts[0]
    assert has_its_own == (each.pooled_effect()["estimate"] != each.overall_effect().estimate)
    plot = (
        rd.figures.ranked_groups_plot if isinstance(each, rd.ForestFit) else rd.figures.forest_plot
    )
    (line,) = [shape for shape in plot(each).layout.shapes if shape.name]
    assert each.overall_effect().estimate in (line.x0, line.y0)


def test_users_labels_are_never_edited():
    labels = {"b": "with your parents", "c": "It runs < 5 or missing"}
    data = DATA.assign(g=DATA["g"].replace(labels), again=DATA["sharp"])
    verdict = rd.fit_tree(data, SHARP).for_outcome(data, "again").verdict()
    assert all(f"where g is {label}" in verdict for label in labels.values())


def test_findings_are_plain_frozen_data(each):
    def walk(value):
        if dataclasses.is_dataclass(value):
            assert value.__dataclass_params__.frozen
            value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
        if isinstance(value, dict):  # labels
            value = tuple(value.items())
        if isinstance(value, tuple):
            return sum(map(walk, value))
        assert value is None or isinstance(value, str | int | float | np.generic), type(value)
        return 1

    assert walk(each.findings) > 100


def test_a_fit_offers_little_beyond_the_reference(each, request):
    reference = (request.config.rootpath / "docs" / "reference.md").read_text(encoding="utf-8")
    public = {name for name in dir(each) if not name.startswith("_")}
    assert public - set(re.findall(r"(?:[`.]|, )(\w+)", reference)) <= OUR_OWN


# Each option, what the methods and the table's notes must then say, and what they must not.
@pytest.mark.parametrize(
    ("roles", "options", "methods", "notes", "never"),
    [
        ({}, {}, "rdexplore's own, called 'steady'", "estimates them in the rest", "[Ww]eight"),
        ({}, {"criterion": "paper"}, "minimise Reguly's estimate", "HC1", "rdexplore's own"),
        ({"weights": "w"}, {}, "weight by w", "weighted by w", "adjust"),
        ({"adjust": ["z"]}, {}, "We adjust for z", "adjusted for z", "ridge"),
        ({}, {"denoise": True}, "ridge regression", "noise removed", "covariates;"),
        (
            {"features": []},
            {"denoise": True},
            "overall effect",
            "nearest-neighbour",
            "ridge|noise|Reguly",
        ),
        ({"cluster": "school"}, {}, "50% of the clusters", r"school \(CR3\)", "HC3"),
        (
            {},
            {"bandwidth": 0.4},
            "quadratic regression with a bandwidth of 0.4",
            "Bandwidth +0.4 ",
            "optimal",
        ),
        (
            {},
            {"leaf_bandwidths": True},
            "of its observations in the other half",
            "(?s)Bandwidth.*Bandwidth.*Bandwidth",
            "among",
        ),
        ({}, {"bandwidth": "optimize", "criterion": "centered"}, "numerically", "HC3", "among"),
        ({}, {"criterion": "centered"}, "among 10 values", "HC3", "bound on the bias"),
        ({}, {"bandwidth": [0.3, 0.5]}, "among 2 values from 0.3 to 0.5", "HC3", "pilot"),
        ({}, {"n_bandwidths": 4}, "subject to a bound on the bias", "HC3", "among"),
        ({}, {"order": 2}, "local cubic", "local quadratic", "linear"),
        ({}, {"order": "cv"}, "chosen among 1, 2 and 3", "local", "[Ww]eight"),
        ({}, {"kernel": "epanechnikov"}, "an Epanechnikov", "Epanechnikov kernel", "triangular"),
        ({}, {"pruning": "1se", "folds": 5}, "5-fold cross-validation and the one", "", "10-fold"),
        ({}, {"confidence": 0.9}, "at the 90% level", "", "95%"),
        ({"donut": 0.02}, {}, "less than 0.02 from the cutoff", "within 0.02", "[Ww]eight"),
        ({"transform": "log"}, {}, "natural logarithm of sharp", "geometric mean", "[Ww]eight"),
        (
            {"where": [("z", "<=", 1)]},
            {},
            "where z is at most 1",
            "where z is at most 1",
            "[Ww]eight",
        ),
        (
            {},
            {"estimator": "parametric", "vce": "homoskedastic"},
            "no bias correction; its standard error is homoskedastic",
            "no kernel, standard errors that are homoskedastic and no bias correction",
            "bias of each leaf",
        ),
    ],
)
def test_methods_and_notes_say_what_was_done(roles, options, methods, notes, never):
    fit = rd.fit_tree(DATA, dataclasses.replace(SHARP, **roles), rd.TreeOptions(**options))
    text, note = (
        fit.wording.methods(),
        f"{fit.wording.table().frame().to_string()} {fit.wording.table().notes}",
    )
    text = f"{text.paragraph} {text.appendix}"
    assert re.search(methods, text)
    assert re.search(notes, note)
    assert not re.search(never, re.sub(r"\d\.\d+", "", text + note))


def test_both_of_the_overall_effects_bandwidths_are_stated(fits):
    fit = fits["groups"]
    h, b = (
        f"{getattr(fit.overall_effect(), name):.4g}" for name in ("bandwidth", "bias_bandwidth")
    )
    assert re.search(
        f"(?s)optimal bandwidth, {h}.*bias is.*bandwidth of {b}", rd.methods_text(fit, True)
    )
    assert fit.wording.table().frame().loc[["Bandwidth", "For the bias"], "(1)"].tolist() == [h, b]


def test_a_forests_test_is_called_one_sided(fits):
    forest = fits["forest"]
    for text in (forest.verdict(), rd.methods_text(forest), rd.latex_tables(forest)):
        assert "one-sided" in text.lower()
        assert "equal effects" not in text


def test_every_citation_has_its_reference_and_no_other(each):
    paragraph, _, *references = rd.methods_text(each).splitlines()
    cited = set(re.findall(r"[ (](\d{4})\)", paragraph))
    assert cited == {re.search(r"\((\d{4})\)", work)[1] for work in references}


@pytest.mark.parametrize(
    ("roles", "options", "words"),
    [
        ({"adjust": ["z"]}, {}, "rd_y and rd_t are already adjusted"),
        ({}, {"denoise": True}, "noise removal"),
        ({"transform": "log"}, {}, "logarithm"),
        ({"weights": "w"}, {}, "sampling weight"),
    ],
)
def test_r_and_stata_scripts_say_what_was_done_to_the_rows(fits, roles, options, words):
    fit = rd.fit_groups(DATA, dataclasses.replace(FUZZY, **roles), "g", rd.GroupOptions(**options))
    for script in (scripts.r_script, scripts.stata_script):
        assert words in script(fit)
        assert words not in script(fits["fuzzy groups"])
