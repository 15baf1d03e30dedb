import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from problems import catalog
from problems.names import InputError
from problems.sources.s2mpj import library
from problems.sources.s2mpj.interpreted import InterpretedProblem

with (Path(__file__).parents[2] / "data" / "cutest_values.csv").open() as file:
    FORTRAN = {row["problem"]: row for row in csv.DictReader(file)}


def load(text):
    return catalog.load(catalog.resolve(text))


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def second_point(problem):
    return problem.x0 + 0.01 * np.sin(np.arange(problem.n) + 1)


def test_the_rule_gives_the_92_problems():
    assert {spec.label for spec in catalog.suite("cutest")} == set(FORTRAN)
    assert len(FORTRAN) == 92


def test_equations_are_the_systems_with_no_freedom_or_no_objective():
    names = {spec.label for spec in catalog.suite("equations")}
    assert {"BT10", "HS8", "ARGAUSS", "SSINE"} <= names
    assert not names & {*FORTRAN, "HS1NE"}  # HS1NE has a bound


@pytest.mark.parametrize("name", FORTRAN)
def test_values_agree_with_fortran_cutest(name):
    problem, expected = load(name), FORTRAN[name]
    assert (problem.n, problem.m, problem.note) == (int(expected["n"]), int(expected["m"]), "")
    # Fortran takes the exponent 7.0/3.0 of these two in single precision.
    tolerance = 1e-6 if name in ("LUKVLE5", "LUKVLE6") else 1e-10
    for label, x in (("x0", problem.x0), ("x1", second_point(problem))):
        (f, c), (g, jacobian) = problem.values(x), problem.derivatives(x)
        measured = [f, *(np.linalg.norm(dense(array)) for array in (c, g, jacobian))]
        wanted = [
            float(expected[f"{key}_{label}"]) for key in ("f", "c_norm", "g_norm", "jac_norm")
        ]
        assert measured == pytest.approx(wanted, rel=tolerance, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "size"),
    [("HS77", ()), ("STREGNE", ()), ("LUKVLE5", ()), ("BT10", ()), ("DTOC5", (160,))],
)
def test_every_entry_agrees_with_s2mpj(name, size):
    traced = load(":".join([name, *map(str, size)]))
    interpreted = InterpretedProblem(name, library.instantiate(name, size))
    assert_same_at(second_point(traced), traced, interpreted)


def assert_same_at(x, traced, interpreted):
    multipliers = np.cos(np.arange(traced.m))

    def everything(problem):
        return *problem.values(x), *problem.derivatives(x), problem.hessian(x, multipliers, 0.7)

    for ours, theirs in zip(everything(traced), everything(interpreted), strict=True):
        np.testing.assert_allclose(dense(ours), dense(theirs), rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("HUBFIT", [[0, 0], [0, 0.25], [3, 2], [-3, -2]]),  # at the second, a residual is zero
        ("HS68", [[1, x, 0.5, 0.5] for x in (-2, -1, 0, 0.5, 1, 2)]),  # erf, with seams at 0 and ±1
        ("ARTIF", [np.linspace(-1, 1, 10)]),  # needs its parameters as numbers
    ],
)
def test_every_branch_agrees_with_s2mpj(name, points):
    traced, interpreted = load(name), InterpretedProblem(name, library.instantiate(name))
    assert traced.note == ""
    for x in np.array(points, dtype=float):
        assert_same_at(x, traced, interpreted)


@pytest.mark.parametrize("name", ["HS77", "LUKVLE1:300"])
def test_later_evaluations_leave_earlier_results_alone(name):
    problem = load(name)
    first = [problem.values(problem.x0)[1], *problem.derivatives(problem.x0)]
    kept = [dense(array).copy() for array in first]
    problem.values(second_point(problem))
    problem.derivatives(second_point(problem))
    for array, copy in zip(first, kept, strict=True):
        np.testing.assert_array_equal(dense(array), copy)


def test_sizes_and_letter_case():
    assert catalog.resolve("orthregd:npts=20").label == "ORTHREGD:20"
    assert catalog.resolve("s316M322").label == "S316m322"
    problem = load("orthregd:20")  # two variables and one constraint a point, and three more
    assert (problem.n, problem.m) == (43, 20)
    assert load("DTOC1L:nx=3,n=4").m == 3 * 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("HS6:10", "fixed size"),
        ("LUKVLE1:ten", "positive whole number"),
        ("LUKVLE1:-3", "positive whole number"),
        ("LUKVLE1:M=3", "unknown parameter"),
        ("HS777", "HS77"),
    ],
)
def test_a_wrong_problem_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_an_untraceable_problem_falls_back_and_says_so():
    assert "more than 64 paths" in load("HS67").note
    problem = load("ARTIF:70")  # too many sets of parameters to trace one by one
    assert "not traced" in problem.note
    x, step = second_point(problem), 1e-6 * np.ones(problem.n)
    change = (problem.values(x + step)[1] - problem.values(x - step)[1]) / 2
    np.testing.assert_allclose(problem.derivatives(x)[1] @ step, change, rtol=1e-6)


def test_the_cache_is_used_and_a_damaged_entry_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setenv("RSQP_CACHE", str(tmp_path))
    load("HS6")
    (entry,) = tmp_path.rglob("*.graph")
    whole = entry.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole[:-9] + b"x" + whole[-8:]):
        entry.write_bytes(damaged)
        assert load("HS6").values(np.array([-1.2, 1.0]))[0] == pytest.approx(2.2**2)
        assert len(entry.read_bytes()) == len(whole)
        assert entry.read_bytes() != damaged
    monkeypatch.setattr(library, "instantiate", None)
    assert load("HS6").n == 2


def test_a_cache_that_cannot_be_written_does_no_harm(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RSQP_CACHE", str(tmp_path / "file" / "below"))
    assert load("HS6").n == 2


def test_the_limits_of_hock_schittkowski_71():
    problem = catalog.load(catalog.resolve("HS71"))
    limits = problem.limits
    assert (limits.x_lower == 1).all() and (limits.x_upper == 5).all()
    # At x = 1: Σx² − 40 = −36, and Πx − 25 = −24, which must be at least 0.
    excess = limits.excess(problem.values(np.ones(4))[1])
    assert (excess[limits.equalities], excess[limits.inequalities]) == (-36, -24)
    assert limits.excess(problem.values(np.full(4, 5.0))[1])[limits.inequalities] == 0
