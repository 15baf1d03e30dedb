import pickle

import pytest

from problems import catalog
from problems.names import InputError


@pytest.mark.parametrize(
    ("text", "source", "label"),
    [
        (" hs6 ", "s2mpj", "HS6"),
        ("s316M322", "s2mpj", "S316m322"),
        ("orthregd:npts=500", "s2mpj", "ORTHREGD:500"),
        ("PDE:020", "builtin", "pde:20"),
        ("kinetics", "builtin", "kinetics"),
    ],
)
def test_names_resolve_to_tidy_picklable_specs(text, source, label):
    spec = catalog.resolve(text)
    assert (spec.source, spec.label) == (source, label)
    assert pickle.loads(pickle.dumps(spec)) == spec


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kinetcs", "unknown problem 'kinetcs'; nearest: kinetics"),
        ("pde:", "nothing after its colon"),
        ("", "unknown problem ''"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        catalog.resolve(text)


def test_unknown_suites_and_sources_get_the_nearest():
    with pytest.raises(InputError, match="unknown suite 'larg'; nearest: large"):
        catalog.suite("larg")
    with pytest.raises(InputError, match="unknown source 'pycute'; nearest: pycutest"):
        catalog.resolve("HS6", "pycute")


@pytest.mark.parametrize(("name", "count"), [("smoke", 8), ("Large", 6), ("wide", 6)])
def test_listed_suites_resolve(name, count):
    assert len(catalog.distinct(catalog.suite(name))) == count


def test_the_narrow_suite_is_large_with_little_freedom():
    specs = catalog.distinct(catalog.suite("narrow"))
    assert len({spec.name for spec in specs}) >= 12
    # Setting CUTEst's members up at these sizes takes many seconds.
    for shape in catalog.shapes([spec for spec in specs if spec.source == "builtin"]):
        assert shape.is_plain and 1000 <= shape.n <= 10_000 and 0 < shape.n - shape.m <= 20


def test_a_problem_named_twice_runs_once():
    specs = catalog.distinct(map(catalog.resolve, ["HS6", "pde:5", "hs6", "pde:6", "PDE:05"]))
    assert [spec.label for spec in specs] == ["HS6", "pde:5", "pde:6"]
