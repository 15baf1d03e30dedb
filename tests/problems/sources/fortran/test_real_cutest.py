"""The pycutest source against the S2MPJ source, where Fortran CUTEst is installed."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from problems import catalog
from problems.names import InputError
from problems.sources.fortran.installation import installation
from problems.sources.fortran.sif import Sif
from problems.sources.s2mpj import library

TABLE = Path(__file__).parents[3] / "data" / "cutest_values.csv"
SMOKE = [spec.name for spec in catalog.suite("smoke")]


@pytest.fixture(autouse=True)
def needs_cutest():
    try:
        installation()
    except InputError as error:
        pytest.skip(str(error))


def load(text, source="pycutest"):
    return catalog.load(catalog.resolve(text, source))


def everything(problem, x):
    multipliers = np.repeat(np.cos(np.arange(problem.m)), 2)[::2]  # strided
    hessians = [problem.hessian(x, multipliers, weight) for weight in (1, 0, 0.3)]
    parts = [problem.x0, *problem.values(x), *problem.derivatives(x), *hessians]
    return [part.toarray() if sparse.issparse(part) else part for part in parts]


def assert_agree(text):
    fortran, traced = load(text), load(text, "s2mpj")
    assert (fortran.n, fortran.m, fortran.note) == (traced.n, traced.m, "")
    x = traced.x0 + 0.01 * np.sin(np.arange(traced.n) + 1)
    for found, expected in zip(everything(fortran, x), everything(traced, x), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
    return fortran


@pytest.mark.parametrize("name", SMOKE)
def test_the_smoke_suite_agrees(name):
    # S2MPJ shrinks some default sizes, so name them: then any SIF collection will do.
    sizes = ":".join(f"{key}={value}" for key, value in library.parameters_of(name).items())
    assert_agree(f"{name}:{sizes}" if sizes else name)


def test_a_size_that_is_not_called_n_and_that_the_file_does_not_list():
    problem = assert_agree("ORTHREGD:171")
    assert problem.n == 2 * 171 + 3
    assert sparse.issparse(problem.derivatives(problem.x0)[1])


def test_fixed_variables_and_several_parameters():
    problem = assert_agree("DTOC1L:N=7:NX=3:NY=5")
    assert problem.cutest.n_fixed == 5


def test_no_constraints_and_no_objective():
    assert assert_agree("ROSENBR").m == 0
    assert assert_agree("BOOTH").values(np.ones(2))[0] == 0


def test_a_problem_can_be_freed_and_set_up_again():
    registry = installation().pycutest.CUTEstProblem._instances
    count = len(registry)
    for _ in range(3):
        problem = load("HS6")
        assert problem.values(np.array([3.0, 2.0])) == (4, pytest.approx([-70]))
        del problem
        assert len(registry) == count


def test_the_rule_gives_the_same_problems_among_those_that_both_sources_have():
    common = set(catalog.source_named("s2mpj").names())
    common &= set(catalog.source_named("pycutest").names())
    with TABLE.open() as file:
        expected = {row["problem"]: row for row in csv.DictReader(file) if row["problem"] in common}
    assert {spec.name for spec in catalog.suite("cutest", "pycutest")} & common == set(expected)
    for name, row in expected.items():
        shape = Sif.named(name).with_parameters(library.parameters_of(name)).shape()
        assert (shape.n, shape.m) == (int(row["n"]), int(row["m"]))


@pytest.mark.parametrize("name", ["HS60", "HS71", "HS83", "HS118"])
def test_bounds_inequalities_and_ranges_agree(name):
    def facts(problem):
        limits, x = problem.limits, 1.5 * problem.x0 + 1
        # The two sources order the rows differently.
        misses = np.sort(abs(limits.excess(problem.values(x)[1])))
        return np.r_[limits.x_lower, limits.x_upper, misses, limits.equalities.size]

    np.testing.assert_allclose(facts(load(name)), facts(load(name, "s2mpj")), atol=1e-9)
