"""Small inputs, each of a kind that people report against other solvers.

Each function returns the arguments, the least objective and its tolerance. The answers are derived
by hand, or as the comment says.
"""

import numpy as np
import pytest
from scipy import optimize
from scipy.special import softmax

from algorithms import minimize


def equal(fun, jac=None):
    return {"type": "eq", "fun": fun, **({"jac": jac} if jac else {})}


def at_least_zero(fun):
    return {"type": "ineq", "fun": fun}


def entropy():
    """The way to the constraints runs along the edge of the logarithm's domain."""
    faces = np.arange(1.0, 13)
    rows = np.vstack([np.ones(12), faces])
    gibbs = softmax(optimize.brentq(lambda r: softmax(r * faces) @ faces - 10.5, -9, 9) * faces)
    moments = equal(lambda p: rows @ p - [1, 10.5], lambda p: rows)
    problem = {
        "fun": lambda p: p @ np.log(p),
        "jac": lambda p: np.log(p) + 1,
        "x0": np.full(12, 1 / 12),
    }
    return problem | {"constraints": [moments]}, gibbs @ np.log(gibbs), 1e-5


def trace_species():
    """Chemical equilibrium with about 1e-20 mol of one species. The answer: element potentials."""
    atoms = np.array([[1, 0, 1, 1, 0, 0], [4, 2, 0, 0, 2, 0], [0, 1, 1, 2, 0, 2.0]])
    feed, g = atoms @ [1, 2.5, 0, 0, 0, 0], np.array([2, -23, -24, -47.5, 0, 0])

    def amounts(z):
        return np.exp(z[3] + z[:3] @ atoms - g)

    def balance(z):
        return np.r_[np.log(atoms @ amounts(z) / feed), np.log(amounts(z).sum()) - z[3]]

    def potential(n):
        return g + np.log(n / n.sum())

    guess = np.r_[np.linalg.lstsq(atoms.T[:5], g[:5] - 1.6, rcond=None)[0], 1.5]
    best = amounts(optimize.root(balance, guess, method="lm", tol=1e-15).x)
    problem = {"fun": lambda n: n @ potential(n), "jac": potential, "x0": np.full(6, 0.5)}
    rows = equal(lambda n: atoms @ n - feed, lambda n: atoms)
    return problem | {"constraints": [rows]}, best @ potential(best), 1e-4


def trace_species_with_bounds():
    problem, least, tolerance = trace_species()
    return problem | {"bounds": [(1e-12, None)] * 6}, least, tolerance


def rope():
    """From a straight start the length has no gradient. The answer: IPOPT from a sagging start."""

    def pieces(y):
        return np.sqrt(0.1**2 + np.diff(y) ** 2)

    ends_and_length = equal(lambda y: np.array([y[0] - 2, y[-1] - 2, sum(pieces(y)) - 5]))
    problem = {"fun": lambda y: sum(pieces(y) * (y[1:] + y[:-1]) / 2), "x0": np.full(41, 2.0)}
    return problem | {"constraints": [ends_and_length]}, 5.837512, 1e-4


def symmetric_start():
    """Every first-order step keeps x = y, and ends at the maximum."""
    circle = equal(lambda x: x @ x - 8)
    return {"fun": lambda x: x[0] * x[1], "x0": [1.5, 1.5], "constraints": [circle]}, -4, 1e-5


def start_at_a_saddle():
    inside = at_least_zero(lambda x: 1 - np.sum((x / [1, 3, 2]) ** 2))
    return {"fun": lambda x: -(x[1] ** 2), "x0": np.zeros(3), "constraints": [inside]}, -9, 1e-4


def slight_noise():
    """Success, or else a message that names noise and the option that helps."""

    def misfit(x):
        return np.sum((x - [1, 2, 2]) ** 2) + 1e-8 * np.sin(1e9 * (x @ [1, 1.7, 2.3]))

    return {"fun": misfit, "x0": [1.0, 0, 0], "constraints": [equal(lambda x: x @ x - 1)]}, 4, 1e-5


def tiny_variance_long_only():
    """f is about 1e-7, and some weights end at 0. The answer: non-negative least squares."""
    spread = np.array([21, 12, 4.5, 1.6, 9]) / 4000
    covariance = np.outer(spread, spread) * (0.35 + 0.65 * np.eye(5))
    root = np.linalg.cholesky(covariance)
    best = optimize.nnls(root.T, np.linalg.solve(root, np.ones(5)))[0]
    best /= best.sum()
    problem = {
        "fun": lambda w: w @ covariance @ w,
        "x0": np.full(5, 0.2),
        "bounds": [(0, None)] * 5,
    }
    return (
        problem | {"constraints": [equal(lambda w: w.sum() - 1)]},
        best @ covariance @ best,
        1e-12,
    )


def objective_parallel_to_a_row():
    row = at_least_zero(lambda x: x[0] + 3 * x[1] - 5)
    return {"fun": lambda x: 2 * x[0] + 6 * x[1], "x0": [0.0, 0], "constraints": [row]}, 10, 1e-5


CASES = [
    entropy,
    trace_species,
    start_at_a_saddle,
    slight_noise,
    trace_species_with_bounds,
    rope,
    symmetric_start,
    tiny_variance_long_only,
    objective_parallel_to_a_row,
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_the_least_objective_is_found(case):
    arguments, least, tolerance = case()
    found = minimize(**arguments)
    assert found.success and found.fun == pytest.approx(least, abs=tolerance)
