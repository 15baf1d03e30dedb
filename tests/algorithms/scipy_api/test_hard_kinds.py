"""Edges of domains, sizes far apart, saddles and noise. Each answer has a closed form."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.special import softmax

from algorithms import minimize, solve

BOTH = pytest.mark.parametrize("method", ["auto", "algorithm2"])


def sphere(radius=1.0, scale=1.0):
    rows = lambda x: scale * (x @ x - radius**2)  # noqa: E731
    return NonlinearConstraint(rows, 0, 0, jac=lambda x: 2 * scale * x[None])


@BOTH
@pytest.mark.parametrize(
    ("n", "share", "changes"),
    [
        (6, 0.95, {}),
        (30, 0.1, {}),
        (20, 0.85, {"jac": None}),
        (30, 0.9, {"bounds": Bounds(0, 1)}),
        (600, 0.9, {}),
    ],
)
def test_the_most_entropy_at_a_given_mean(method, n, share, changes):
    faces = np.linspace(0, 1, n)
    gibbs = softmax(optimize.brentq(lambda r: softmax(r * faces) @ faces - share, -99, 99) * faces)
    moments = LinearConstraint(np.vstack([np.ones(n), faces]), [1, share], [1, share])
    call = {"jac": lambda p: np.log(p) + 1, "constraints": moments, "method": method} | changes
    result = minimize(lambda p: p @ np.log(p), np.full(n, 1 / n), **call)
    assert result.success and result.x == pytest.approx(gibbs, abs=1e-5)


@BOTH
@pytest.mark.parametrize("edge", [0.0, 2.0])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("spread", [12, 45, 120])
def test_amounts_that_lie_many_decades_apart(method, edge, side, spread):
    spread = min(spread, 14) if edge else spread  # beside 2, doubles are 4e-16 apart
    energies = np.array([0, 0.5, 1, spread / 3, spread])
    result = minimize(
        lambda x: (p := side * (x - edge)) @ (np.log(p) + energies),
        edge + side * np.full(5, 0.4),
        jac=lambda x: side * (np.log(side * (x - edge)) + 1 + energies),
        constraints=LinearConstraint(np.full(5, side), *[1 + 5 * side * edge] * 2),
        method=method,
    )
    assert result.success
    assert side * (result.x - edge) == pytest.approx(softmax(-energies), rel=1e-3, abs=0)


@BOTH
def test_an_edge_that_lies_across_the_axes(method):
    # The same entropy, of the steps of a distribution function.
    faces = np.arange(1.0, 13)
    gibbs = softmax(optimize.brentq(lambda r: softmax(r * faces) @ faces - 10.5, -9, 9) * faces)
    steps = np.eye(12) - np.eye(12, k=-1)
    moments = LinearConstraint(np.vstack([np.ones(12), faces]) @ steps, [1, 10.5], [1, 10.5])
    result = minimize(
        lambda x: (steps @ x) @ np.log(steps @ x),
        faces / 12,
        jac=lambda x: (np.log(steps @ x) + 1) @ steps,
        constraints=moments,
        method=method,
    )
    assert result.success and result.x == pytest.approx(gibbs.cumsum(), abs=1e-5)


@pytest.mark.parametrize("sizes", [[1e-12, 1, 1e6], [1e-20, 1e-3, 1], [1e-9, 1e-9, 1e3]])
def test_variables_in_very_different_units(sizes):
    sizes, aim = np.array(sizes), np.array([1.0, 2, 2])
    result = minimize(
        lambda x: ((x / sizes - aim) ** 2).sum(),
        sizes * [0.9, 0.2, 0.1],
        jac=lambda x: 2 * (x / sizes - aim) / sizes,
        constraints=NonlinearConstraint(
            lambda x: ((x / sizes) ** 2).sum(), 1, 1, jac=lambda x: 2 * x[None] / sizes**2
        ),
    )
    assert result.success and result.x / sizes == pytest.approx(aim / 3, abs=1e-4)


class TestSaddles:
    @pytest.mark.parametrize("n", [2, 7, 150, 3000])
    @pytest.mark.parametrize("place", [0.5, 1])
    def test_a_rayleigh_quotient_from_another_eigenvector(self, n, place):
        values, start = np.linspace(1, 2, n), np.eye(1, n, int(place * (n - 1) + 0.5))[0]
        values[0] = 0.5
        call = {"jac": lambda x: 2 * values * x, "constraints": sphere()}
        result = minimize(lambda x: values @ x**2, start, **call)
        assert result.success and result.fun == pytest.approx(0.5, abs=1e-5)
        stuck = minimize(lambda x: values @ x**2, start, options={"saddle_check": "off"}, **call)
        assert (stuck.nit, stuck.njev) == (0, 1)

    def test_a_minimum_costs_a_few_gradients_however_much_freedom_there_is(self):
        values = np.linspace(1, 2, 3000)
        call = {"jac": lambda x: 2 * values * x, "constraints": sphere()}
        result = minimize(lambda x: values @ x**2, np.eye(1, 3000)[0], **call)
        assert result.success and result.nit == 0 and result.njev <= 12

    @pytest.mark.parametrize(
        ("fun", "x0", "changes", "least"),
        [
            (lambda x: np.cos(x).sum(), [0, 0], {}, -2),
            (lambda x: -x @ x, [0, 0], {"bounds": [(0, 1), (-2, 0)]}, -5),
            (lambda x: x[0] - x[1] ** 2, [0, 0], {"bounds": [(0, 1), (-2, 2)]}, -4),
            (lambda x: -x.prod(), [0, 0, 0], {"bounds": Bounds(-1, 1)}, -1),
            (np.sum, [1, 1], {"constraints": sphere(2**0.5)}, -2),
            # On the outside of a disc, the point opposite to (0.2, 0) is stationary.
            (
                lambda x: (x[0] - 0.2) ** 2 + x[1] ** 2,
                [-2, 0],
                {"constraints": {"type": "ineq", "fun": lambda x: x @ x - 1}},
                0.64,
            ),
        ],
    )
    def test_stationary_and_symmetric_starts(self, fun, x0, changes, least):
        result = minimize(fun, x0, **changes)
        assert result.success and result.fun == pytest.approx(least, abs=1e-5)

    def test_a_saddle_of_an_unbounded_problem_is_no_success(self):
        assert minimize(lambda x: x[0] ** 2 - x[1] ** 2, [1, 0]).reason == "unbounded"

    def test_an_eigenvalue_problem_is_solved_to_zero(self, load):
        assert solve(load("EIGENB2:8")).fun == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("level", [1e-10, 1e-8, 1e-5])
@pytest.mark.parametrize("has_gradient", [True, False])
@BOTH
def test_noise_ends_in_success_or_is_named(method, level, has_gradient):
    aim, random = np.array([1.0, 2, 2, 4]), np.random.default_rng(1)
    result = minimize(
        lambda x: (x - aim) @ (x - aim) + level * random.standard_normal(),
        [1, 0, 0, 0],
        jac=(lambda x: 2 * (x - aim)) if has_gradient else None,
        constraints=sphere(),
        method=method,
    )
    assert result.x == pytest.approx(aim / 5, abs=1e-5 if result.success else 1e-2)
    assert result.success == (has_gradient or level <= 1e-8)
    assert result.success or ("noise of about" in result.message and "raise tol" in result.message)


def test_a_steep_slope_is_not_taken_for_noise():
    # At the doubles next to √2, the slope is still about 0.2.
    result = minimize(lambda x: 1e14 * (x @ x - 2) ** 2, [1], jac=lambda x: 4e14 * (x @ x - 2) * x)
    assert result.x == pytest.approx([2**0.5], rel=1e-15)
    assert "too steep" in result.message


@pytest.mark.parametrize("seed", range(4))
def test_a_row_too_large_for_tol_ends_in_success_or_is_named(seed):
    aim = np.random.default_rng(seed).uniform(1, 2, 5)
    rows = NonlinearConstraint(
        lambda x: 1e12 * (x @ x) - 2e12 + 5e-5, 0, 0, lambda x: 2e12 * x[None]
    )
    call = {"jac": lambda x: 2 * (x - aim), "constraints": rows}
    result = minimize(lambda x: (x - aim) @ (x - aim), np.ones(5), **call)
    assert result.x == pytest.approx(aim * (2 / (aim @ aim)) ** 0.5, abs=1e-5)
    assert result.reason == "stalled"
    assert "rounding errors keep constraints[0] from meeting tol" in result.message


def test_each_form_of_callback_gets_what_it_can_take():
    seen, own = {}, []

    def of_x_alone(xk):
        seen["wrapped"] = xk
        return xk

    forms = [
        lambda xk, state=None: seen.update(default=state.nit),
        lambda *args: seen.update(star=args[1].nit),
        lambda *args, **kwargs: of_x_alone(*args, **kwargs),
        lambda xk, log=own: log.append(xk),
    ]
    for callback in forms:
        result = minimize(np.sum, [1, 0], constraints=sphere(), callback=callback)
        assert result.success
    assert seen["default"] == seen["star"] == len(own) == result.nit
    stopped = minimize(np.sum, [1, 0], constraints=sphere(), callback=lambda xk, state=None: True)
    assert (stopped.reason, stopped.nit) == ("stopped", 1)


@pytest.mark.parametrize("method", ["auto", "algorithm2"])
@pytest.mark.parametrize("bounds", [None, [(1e5, 1e7)]])
def test_a_pressure_in_pascals(method, bounds):
    # Two stages of compression do the least work at equal ratios.
    seen = []
    result = minimize(
        lambda p: (p[0] / 1e5) ** 0.286 + (1e7 / p[0]) ** 0.286,
        [3e6],
        bounds=bounds,
        method=method,
        callback=seen.append,
    )
    assert result.success and result.x == pytest.approx([1e6], rel=1e-3)
    assert len(seen) == result.nit and (seen[-1] == result.x).all()


def test_a_start_on_a_bound_where_the_objective_is_undefined():
    total = LinearConstraint(np.ones(3), ub=6)
    call = {"bounds": Bounds(0, np.inf), "constraints": total}
    result = minimize(lambda x: -np.log(x) @ [1, 2, 3], [0, -1, 0], **call)
    assert result.success and result.x == pytest.approx([1, 2, 3], abs=1e-4)


@pytest.mark.parametrize(
    "rounded", [lambda f: round(f, 3), lambda f: round(f, 5), lambda f: float(np.float32(f + 1e4))]
)
def test_a_plateau_of_rounded_values_is_no_minimum(rounded):
    result = minimize(lambda x: rounded(((x - [2, 1, -1]) ** 2).sum()), [0.53, 0.11, 0.57])
    assert result.x == pytest.approx([2, 1, -1], abs=0.05)
    assert result.success or "noise of about" in result.message


def test_a_true_plateau_is_one():
    assert minimize(lambda x: max(0, abs(x[0]) - 1), [0.99]).success


def test_a_tiny_row_with_no_slope_at_the_start():
    row = {"type": "ineq", "fun": lambda x: 1e-9 * (2 - x @ x), "jac": lambda x: -2e-9 * x}
    call = {"jac": lambda x: 2 * (x - 2), "constraints": row}
    assert minimize(lambda x: (x - 2) @ (x - 2), [0, 0], **call).x == pytest.approx(
        [1, 1], abs=1e-4
    )


def test_two_points_that_start_at_one_place_are_spread():
    apart = {"type": "ineq", "fun": lambda x: (x[0] - x[1]) ** 2 - x[2] ** 2}
    result = minimize(lambda x: -x[2], [0.5] * 3, bounds=Bounds(0, [1, 1, 2]), constraints=apart)
    assert result.success and result.fun == pytest.approx(-1, abs=1e-5)


def test_the_gradient_of_a_very_small_amount_passes_the_check():
    call = {"x0": [1e-7, 1e-6], "bounds": Bounds(1e-20, 1), "options": {"check_derivatives": True}}
    assert minimize(lambda x: x @ np.log(x), jac=lambda x: np.log(x) + 1, **call).success
    with pytest.raises(ValueError, match="jac is wrong"):
        minimize(lambda x: x @ np.log(x), jac=np.log, **call)
