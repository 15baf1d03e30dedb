"""The models of `large-bounded`, on coarse grids."""

import numpy as np
import pytest

from algorithms import Stopping
from algorithms.catalog import make_solver
from problems import catalog

# With the number of controls, which are the last variables.
MODELS = {
    "oscillator-fine:30": 30,
    "plate:14": 9,
    "reactor:100": 10,
    "oscillator:100": 20,
    "reservoirs:80": 16,
}


def model(text):
    return catalog.load(catalog.resolve(text))


@pytest.mark.parametrize("text", MODELS)
def test_derivatives_match_differences(text):
    problem, random = model(text), np.random.default_rng(0)
    x = problem.x0 + random.uniform(0, 0.1, problem.n)
    way, multipliers = random.normal(size=problem.n), random.normal(size=problem.m)

    def slope_of(function):
        return (function(x + 1e-6 * way) - function(x - 1e-6 * way)) / 2e-6

    def lagrangian_gradient(point):
        gradient, jacobian = problem.derivatives(point)
        return 0.3 * gradient + multipliers @ jacobian

    gradient, jacobian = problem.derivatives(x)
    first = slope_of(lambda point: np.r_[problem.values(point)])
    np.testing.assert_allclose(np.r_[gradient @ way, jacobian @ way], first, rtol=1e-6, atol=1e-5)
    second = problem.hessian(x, multipliers, 0.3) @ way
    np.testing.assert_allclose(second, slope_of(lagrangian_gradient), rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("text", MODELS)
def test_each_kind_of_limit_is_active_where_ipopt_ends_too(text):
    problem, controls = model(text), MODELS[text]
    ours, theirs = (make_solver(name).solve(problem, Stopping(1e-8)) for name in ("auto", "ipopt"))
    objective, rows = problem.values(ours.x)
    assert ours.status == theirs.status == "converged"
    assert objective == pytest.approx(problem.values(theirs.x)[0], rel=1e-6)

    limits = problem.limits
    assert problem.n - limits.equalities.size == controls
    gaps = np.minimum(ours.x - limits.x_lower, limits.x_upper - ours.x)
    assert gaps[-controls:].min() < 1e-8 and gaps[:-controls].min() < 1e-8
    assert (limits.c_upper - rows)[limits.inequalities].min() < 1e-8


@pytest.mark.parametrize("plant", ["reactor", "oscillator"])
def test_a_free_plant_is_the_same_without_its_limits(plant):
    whole, free = model(f"{plant}:20"), model(f"{plant}-free:20")
    rows, random = whole.limits.equalities, np.random.default_rng(0)
    x, multipliers = free.x0 + random.uniform(0, 0.1, free.n), random.normal(size=free.m)
    assert free.limits is None and (free.n, free.m) == (whole.n, rows.size)
    assert np.r_[free.values(x)] == pytest.approx(np.r_[whole.values(x)][: 1 + free.m])
    assert abs(free.derivatives(x)[1] - whole.derivatives(x)[1][rows]).max() < 1e-12
    padded = np.append(multipliers, np.zeros(20))
    assert abs(free.hessian(x, multipliers) - whole.hessian(x, padded)).max() < 1e-12
