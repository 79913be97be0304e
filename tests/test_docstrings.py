"""`help()` covers every public name, agrees with the code, and its examples are true."""

import dataclasses
import doctest
import inspect
import re
import typing

import pytest

import rdexplore as rd
from docs.reference import OUR_OWN
from rdexplore.reading.examples import EXAMPLES, SampleName
from rdexplore.reading.request import ReadOptions
from rdexplore.simulation.barddt import BARDDT
from rdexplore.simulation.designs import DESIGNS
from rdexplore.simulation.replication import METHODS, MethodName

OPTIONS = (rd.Design, rd.GroupOptions, rd.TreeOptions, rd.ForestOptions)
PUBLIC = {name: getattr(rd, name) for name in rd.__all__}
PUBLIC |= {name: getattr(rd.figures, name) for name in rd.figures.__all__}
CALLED = {
    name: each for name, each in PUBLIC.items() if inspect.isfunction(each) or each in OPTIONS
}
RESULTS = (rd.Analysis, rd.TreeFit, rd.ScanTreeFit, rd.ForestFit, rd.GroupFit, rd.Scan)
RESULTS += (rd.SubgroupFit, rd.SlopeFit, rd.OverallEffect)


def sections(thing):
    parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(thing), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(thing):
    """Each parameter's name, and what follows its colon."""
    heads = re.findall(r"^(\S[^:\n]*?)(?: : (.*))?$", sections(thing)["Parameters"], re.MULTILINE)
    return {name.lstrip("*"): kind for names, kind in heads for name in names.split(", ")}


def choices_in(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return set().union(*map(choices_in, typing.get_args(annotation)))


@pytest.mark.parametrize("name", CALLED)
def test_the_parameters_are_the_signatures_with_their_defaults_and_choices(name):
    thing, told = CALLED[name], described(CALLED[name])
    parameters = inspect.signature(thing).parameters
    assert set(told) == set(parameters)
    assert ("Returns" in sections(thing)) == inspect.isfunction(thing)
    for parameter, kind in told.items():
        if stated := re.search(r"default (.*)", kind):
            default = re.sub(r"(?<=\d),(?=\d{3})", "", stated[1])
            assert eval(default) == parameters[parameter].default
        if listed := re.match(r"\{.*\}", kind):
            assert eval(listed[0]) == choices_in(parameters[parameter].annotation)


@pytest.mark.parametrize("name", CALLED)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = sections(CALLED[name])["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {"rd": rd}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert (failed, tried > 0) == (0, True)
    assert f"{CALLED[name].__name__}(" in text


@pytest.mark.parametrize("result", RESULTS)
def test_every_member_of_a_result_explains_itself(result):
    own = (name for name in dir(result) if not name.startswith("_") and name not in OUR_OWN)
    assert [name for name in own if not inspect.getdoc(getattr(result, name))] == []


def test_no_docstring_points_to_a_file_that_the_wheel_lacks():
    assert [name for name, each in PUBLIC.items() if ".md" in inspect.getdoc(each)] == []


def test_the_typed_choices_are_those_on_offer():
    assert choices_in(SampleName) == set(EXAMPLES)
    assert choices_in(MethodName) == set(METHODS)
    assert set(BARDDT) <= set(DESIGNS)
    explained = inspect.getdoc(rd.read_table)
    assert [
        each.name for each in dataclasses.fields(ReadOptions) if each.name not in explained
    ] == []
