"""Deep and long expressions: right by closed forms, and with work in proportion to their size."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from problems.frontends.nl import graph, paths
from problems.frontends.nl.model import read_model

N = 120
X = 1 + np.arange(N) / N
FIRST, NO_ROWS = np.eye(N)[0], np.zeros(0)


def each(words, n=N):
    return " ".join(words.format(k=k) for k in range(n))


def running_total(n):
    return ["o77 v0", *(f"o0 v{n + k - 1} o77 v{k}" for k in range(1, n))]


def check(problem, x, value, gradient, hessian):
    assert problem.values(x)[0] == pytest.approx(value)
    assert_allclose(problem.derivatives(x)[0], gradient, rtol=1e-11)
    assert_allclose(problem.hessian(x, NO_ROWS).toarray(), hessian, rtol=1e-11)


@pytest.fixture(params=[0, 16], ids=["deep", "as it comes"])
def either_graph(request, monkeypatch):
    monkeypatch.setattr(graph, "_MOST_LEVELS", request.param)


@pytest.mark.parametrize(
    ("words", "definitions"),
    [
        (f"o2 o35 o29 v0 n0 v0 n5 o54 {N} {each('o77 v{k}')}", []),
        (f"o35 o29 v0 n0 o2 v0 o54 {N} {each('o77 v{k}')} o39 o16 v1", []),
        (f"o2 v0 {each('o0 o77 v{k}')} n0", []),
        (f"o2 v0 o16 {each('o1 ')} n0 {each('o77 v{k}')}", []),
        (f"o2 v0 v{2 * N - 1}", running_total(N)),
    ],
    ids=["an if times a sum", "in a branch", "pairs", "differences", "a running total"],
)
def test_a_variable_times_a_sum_of_squares(objective_of, either_graph, words, definitions):
    arrow = 2 * (X[0] * np.eye(N) + np.outer(FIRST, X) + np.outer(X, FIRST))
    problem = objective_of(words, N, definitions)
    check(problem, X, X[0] * X @ X, X @ X * FIRST + 2 * X[0] * X, arrow)
    assert problem.hessian_pattern().nnz == 3 * N - 2


def test_a_long_branch_may_be_undefined_where_it_is_not_taken(objective_of, either_graph):
    logs = f"o54 {N} {each('o43 v{k}')}"
    # The inner condition is undefined as well, and either of its branches would be.
    problem = objective_of(f"o35 o29 v0 n0 o35 o29 {logs} n0 {logs} o39 {logs} o77 v0", N)
    check(problem, X, np.log(X).sum(), 1 / X, np.diag(-1 / X**2))
    check(problem, -X, 1, -2 * FIRST, 2 * np.diag(FIRST))


def test_a_long_condition_needs_no_derivative(objective_of, either_graph):
    problem = objective_of(f"o35 o22 o39 o54 {N} {each('o77 v{k}')} n1 o44 v0 n0", N)
    check(problem, np.zeros(N), 1, FIRST, np.diag(FIRST))


def test_an_unused_definition_may_be_undefined(objective_of):
    chain = ["o77 v0", *(f"o0 v{k} v0" for k in range(1, 30)), "o39 o16 v30"]
    check(objective_of("v30", 1, chain), np.ones(1), 30, [31], [[2]])


@pytest.mark.parametrize("taken", [1, 57, N - 1])
def test_nested_ifs_take_the_first_case_that_holds(objective_of, taken):
    problem = objective_of(each("o35 o29 v{k} n0 o43 v{k}") + " n0", N)
    x, unit = np.where(np.arange(N) < taken, -X, X), np.eye(N)[taken]
    check(problem, x, np.log(X[taken]), unit / X, np.diag(-unit / X**2))


def test_a_long_min(objective_of):
    problem, unit = objective_of(f"o11 {N} {each('o77 v{k}')}", N), np.eye(N)[40]
    check(problem, np.roll(X, 40), 1, 2 * unit, 2 * np.diag(unit))


def test_a_long_product(objective_of):
    product, others = X.prod(), np.outer(1 / X, 1 / X) * (1 - np.eye(N))
    check(objective_of(each("o2 v{k}") + " n1", N), X, product, product / X, product * others)


def test_wide_levels_with_rows_survive_a_pickle(tmp_path):
    # Each level averages neighbours, so the last is A·x. Rows: its squares. Maximized: its first.
    width, depth, lines = 6, 40, []
    for k in range(width * depth):
        beside = k // width * width + (k + 1) % width
        lines += [f"V{width + k} 2 0", f"{k} 0.99", f"{beside} 0.01", "n0"]
    for k in range(width):
        lines += [f"C{k}", "o77", f"v{width * depth + k}"]
    lines += ["O0 1", "o44", f"v{width * depth}", "r", *["4 0"] * width, "b", *"3" * width, ""]
    header = f"g3 1 1 0|6 6 1|6 1|0 0|6 6 6|0 0 0 1|0 0 0 0 0|0 0|0 0|{width * depth} 0 0 0 0"
    model = read_model(tmp_path / "m.nl", "\n".join(header.split("|") + lines).encode())
    assert model.widest_term == width
    problem = pickle.loads(pickle.dumps(model.problem))

    a = np.linalg.matrix_power(0.99 * np.eye(width) + 0.01 * np.roll(np.eye(width), 1, 1), depth)
    x, multipliers = np.cos(np.arange(width)), np.arange(width) - 2.0
    y = a @ x
    assert_allclose(np.r_[problem.values(x)], np.r_[-np.exp(y[0]), y**2])
    slopes = np.vstack([-np.exp(y[0]) * a[0], 2 * y[:, None] * a])
    assert_allclose(np.vstack(problem.derivatives(x)), slopes)
    hessian = 2 * a.T * multipliers @ a - 3 * np.exp(y[0]) * np.outer(a[0], a[0])
    assert_allclose(problem.hessian(x, multipliers, 3.0).toarray(), hessian)


def shared_sum(n):
    shares = [f"o0 v{n} v{k}" for k in range(n)]
    total = f"o54 {n} " + " ".join(f"v{n + 1 + k}" for k in range(n))
    return f"o2 v0 v{2 * n + 1}", n, [f"o54 {n} {each('o77 v{k}', n)}", *shares, total]


SHAPES = {
    "a chain": lambda n: (f"v{n}", 1, [f"o41 v{k}" for k in range(n)]),
    "a running total": lambda n: (f"o2 v0 v{2 * n - 1}", n, running_total(n)),
    "an if times a sum": lambda n: (f"o2 o35 v0 v0 n2 o54 {n} {each('o77 v{k}', n)}", n),
    "nested ifs": lambda n: (each("o35 o29 v{k} n0 o43 v{k}", n) + " n0", n),
    "a shared sum": shared_sum,
    "a long max": lambda n: (f"o12 {n} {each('o77 v{k}', n)}", n),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_work_is_in_proportion_to_the_size(objective_of, shape):
    def counts(n):
        """The matrix operations, each built in Python, and the scalar ones that they stand for."""
        problem = objective_of(*SHAPES[shape](n))
        functions = problem._derivative_graph, problem._make_hessian()
        return np.array([[f.n_instructions(), f.expand().n_instructions()] for f in functions])

    assert (counts(1600) / counts(400) < [1.2, 4.4]).all()


def test_reach_is_estimated_among_many_sources():
    # The node n + k has the sources 0 to k, and the last node has none.
    n = 5000
    tails, heads = np.r_[:n, n : 2 * n - 1], np.r_[n : 2 * n, n + 1 : 2 * n]
    edges = paths.Edges(2 * n + 1, tails, heads, np.arange(tails.size), None).sorted()
    assert_allclose(paths.reach(edges, np.arange(n))[n:], np.r_[1 : n + 1, 0], rtol=0.3)
    assert list(paths.reach(edges, np.arange(2000))[n : n + 2000]) == list(range(1, 2001))
