import io
import json
import socket
import subprocess
import sys

import pandas as pd
import pytest
from helpers import make_design

import rdexplore as rd
from rdexplore.base.files import write_file
from rdexplore.cli import main

ROLES = ["--outcome", "y", "--running", "x", "--cutoff", "0", "--features", "age,region,useless"]


@pytest.fixture(scope="module")
def file(tmp_path_factory, fuzzy_data):
    path = tmp_path_factory.mktemp("cli") / "data.csv"
    fuzzy_data.to_csv(path, index=False)
    return path


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def test_json_is_one_object_with_the_librarys_numbers(run, file, fuzzy_data):
    status, out, err = run(
        "fit",
        file,
        *ROLES,
        "--treatment",
        "t",
        "--cluster",
        "school",
        "--treated",
        "<",
        "--seed",
        4,
        "--json",
    )
    fit = rd.fit_tree(
        fuzzy_data,
        make_design(treatment="t", cluster="school", treated="<"),
        rd.TreeOptions(seed=4),
    )
    printed = json.loads(out)
    assert (status, printed["bandwidth"]) == (0, fit.bandwidth)
    pd.testing.assert_frame_equal(pd.DataFrame(printed["leaves"]), fit.tidy(), check_exact=True)
    assert "contradicts the chosen side" in err


def test_options_extras_and_output_files(run, file, tmp_path):
    flags = (
        "--treatment t --bandwidth 0.4,0.6 --order 1,2 --adjust w --stages --checks --stability "
        "2 --along age --along age,region"
    )
    status, out, _ = run(
        "fit",
        file,
        *ROLES,
        *flags.split(),
        "--report",
        "r.html",
        "--save",
        "s.json",
        "--rows",
        "rows.csv",
    )
    saved = rd.load(tmp_path / "s.json")
    assert status == 0
    assert (saved.options.bandwidth, saved.options.order, saved.design.adjust) == (
        (0.4, 0.6),
        (1, 2),
        ("w",),
    )
    assert all(
        part in out
        for part in (saved.verdict(), "effect on t", "Checks", "Stability", "Along age, region")
    )
    assert "Check: Donut" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "rows.csv")["leaf"].equals(saved.membership()["leaf"])


def test_a_forest(run, file, fuzzy_data):
    _, out, _ = run("fit", file, *ROLES, "--forest", "--n-trees", 50, "--json")
    forest = rd.fit_forest(fuzzy_data, make_design(), rd.ForestOptions(n_trees=50))
    assert json.loads(out)["heterogeneity_test"]["p_value"] == forest.heterogeneity_test().p_value


def test_the_answers_from_all_rows(run, file, fuzzy_data):
    scanned = json.loads(run("fit", file, *ROLES, "--scan", "--json")[1])
    with_tree = json.loads(run("fit", file, *ROLES, "--json")[1])
    assert scanned["scan"]["p_value"] == rd.scan_features(fuzzy_data, make_design()).p_value
    overall = rd.overall_effect(fuzzy_data, make_design())
    assert scanned["overall_effect"]["estimate"] == overall.estimate
    assert (with_tree["scan"], with_tree["overall_effect"]) == (
        scanned["scan"],
        scanned["overall_effect"],
    )
    _, out, _ = run("fit", file, *ROLES, "--by", "age=30,50", "--by", "region", "--bandwidth", 0.5)
    by, options = {"age": [30, 50], "region": None}, rd.GroupOptions(bandwidth=0.5)
    assert rd.fit_groups(fuzzy_data, make_design(), by, options).verdict() in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cutoff", "9"], "outside the data"),
        (["--cutoff", "abc"], "cutoff must be"),
        (["--outcome", "nope"], "no column 'nope'"),
        (["--order", "x"], "expected numbers"),
        (["--n-trees", "60"], "only be used with --forest"),
        (["--forest", "--pruning", "1se"], "only be used without --forest"),
        (["--report", "nowhere/r.html"], "folder does not exist"),
        (["--by", "region", "--seed", "1"], "only be used without --by"),
        (["--group-bandwidths"], "only be used with --by"),
        (["--by", "region", "--scan"], "Choose one of"),
        (["--along", "w"], "--along takes"),
    ],
)
def test_bad_input_exits_with_status_2(run, file, flags, message):
    status, out, err = run("fit", file, *ROLES, *flags)
    assert (status, out) == (2, "")
    assert message in err


def test_the_cutoff_has_no_default_and_the_input_is_never_overwritten(run, file):
    assert "--cutoff" in run("fit", file, *ROLES[:4])[2]
    assert "would overwrite" in run("fit", file, *ROLES, "--rows", file)[2]
    assert run("fit", "missing.csv", *ROLES)[0] == 2


def test_the_launcher_refuses_a_missing_file_and_a_busy_port(run):
    assert run("app", "missing.csv")[0] == 2
    with socket.create_server(("127.0.0.1", 0)) as busy:
        status, _, err = run("--port", busy.getsockname()[1], "--no-browser")
    assert status == 2
    assert "Choose another" in err


def test_simulate_prints_a_table_beside_the_published_one(run, tmp_path):
    status, out, _ = run(
        "simulate",
        "--designs",
        1,
        "--sizes",
        1000,
        "--replications",
        3,
        "--n-jobs",
        1,
        "--output",
        "t.csv",
    )
    assert status == 0
    assert "0.0043" in out
    assert pd.read_csv(tmp_path / "t.csv")["mse"].item() == pytest.approx(
        rd.simulate([1], [1000], replications=3, n_jobs=1)["mse"].item()
    )


def test_one_output_that_fails_takes_nothing_else_with_it(run, file, tmp_path, monkeypatch):
    monkeypatch.setattr("rdexplore.reports.html.full_report", lambda *_: 1 / 0)
    flags = ["--by", "region", "--report", "r.html", "--latex", "t.tex", "--save", "s.json"]
    status, out, err = run("fit", file, *ROLES, *flags)
    assert status == 2
    assert rd.load(tmp_path / "s.json").verdict() in out
    assert sorted(each.name for each in tmp_path.iterdir()) == ["s.json", "t.tex"]
    assert "ZeroDivisionError" in err
    assert "--report failed" in err


def test_a_code_page_gets_plain_signs_and_loses_no_letter(data, tmp_path, monkeypatch):
    data.rename(columns={"y": "Größe ž ы"}).to_csv(tmp_path / "année 1.csv", index=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    flags = [*ROLES, "--outcome", "Größe ž ы", "--by", "age=40"]
    assert main(["fit", str(tmp_path / "année 1.csv"), *flags]) == 0
    printed = sys.stdout.buffer.getvalue().decode("cp1252")
    assert "age <= 40" in printed
    assert "Größe ž \\u044b" in printed


def test_a_reader_that_leaves_early_is_no_error(file):
    command = [sys.executable, "-m", "rdexplore", "fit", file, *ROLES, "--by", "region"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 0


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks a file that is open")
def test_a_file_that_word_holds_is_refused_before_the_work(run, file, tmp_path):
    import _winapi

    (held := tmp_path / "t.docx").write_bytes(b"earlier")
    handle = _winapi.CreateFile(str(held), _winapi.GENERIC_WRITE, 0, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        status, out, err = run("fit", file, *ROLES, "--word", held)
        for use in (rd.read_table, lambda path: write_file(path, "new")):
            with pytest.raises(rd.RDExploreError, match="open in Word, Excel"):
                use(held)
    finally:
        _winapi.CloseHandle(handle)
    assert (status, out) == (2, "")
    assert "open in Word, Excel" in err
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"earlier"]


def test_the_launcher_refuses_a_memory_bound_that_is_no_number(run, monkeypatch):
    monkeypatch.setenv("RDEXPLORE_MEMORY_MB", "1 GB")
    status, _, err = run("--no-browser")
    assert status == 2
    assert "must be a number of megabytes" in err


def test_it_prints_the_verdict_and_the_groups_and_the_rest_only_if_asked(tmp_path, capsys, data):
    data.assign(old=(data["age"] > 40) * 1).to_csv(tmp_path / "d.csv", index=False)
    shared = ["fit", str(tmp_path / "d.csv"), "--outcome=y", "--running=x", "--cutoff=0"]
    shared += [
        "--features=old",
        "--labels=y=Pay",
        "--value-labels=old=1:Old,0:Young",
        "--subgroups",
    ]
    assert main([*shared, "--placebos=w"]) == 0
    verdict, groups, outcomes = capsys.readouterr().out.split("\n\n")
    assert verdict.startswith("Near the cutoff, the treatment raises Pay by")
    assert groups.splitlines()[-1].startswith("Young minus Old")
    assert "Placebos, which are counted apart: w." in outcomes
    assert main([*shared, "--full"]) == 0
    assert "Specification" in capsys.readouterr().out


def test_the_main_help_is_short_and_the_long_one_has_every_flag(capsys):
    for flag, rare in (("--help", False), ("--help-all", True)):
        with pytest.raises(SystemExit, match="0"):
            main(["fit", flag])
        printed = capsys.readouterr().out
        assert ("--features" in printed, "--n-bandwidths" in printed) == (True, rare)
