"""Covariances and sensitivities against theory, SciPy's `curve_fit`, and re-solves."""

import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg
from scipy.optimize import LinearConstraint, NonlinearConstraint, curve_fit

from algorithms import minimize
from algorithms.analysis.solution import OneSidedWarning, Undetermined

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*does not use second derivatives")

FREE = (None, None)
KINDS = ["values", "gradients", "hessian"]
METHODS = ["auto:inequalities=active-set", "auto:inequalities=barrier", "slsqp", "ipopt-lbfgs"]


def sphere(kind="gradients", method="auto", units=(1, 1, 1, 1, 1), of_f=1.0, repeats=1):
    """max y₀ + 2y₁ + 2y₂ + y₃ with |y₀..₂|² ≤ y₄² and y₃ ≤ 1, where y = x/units and y₄ = 3.

    Then y = (1, 2, 2, 1, 3) and λ = ½, so W = I: the covariance projects on the tangent plane.
    """
    units, pull, signs = np.array(units, float), np.r_[1, 2, 2, 1, 0], np.r_[1, 1, 1, 0, -1]
    lower, upper = units * [0, 0, -5, 0, 3], units * [9, 9, 9, 1, 3]

    def inside(x):
        assert ((lower <= x) & (x <= upper))[: None if is_strict else 4].all()
        return x / units

    is_strict, has_jac, has_hess = True, kind != "values", kind == "hessian"
    ball = NonlinearConstraint(
        lambda x: signs @ inside(x) ** 2,
        -np.inf,
        0,
        jac=(lambda x: 2 * signs * inside(x) / units) if has_jac else "2-point",
        hess=(lambda x, v: np.diag(2 * v[0] * signs / units**2)) if has_hess else None,
    )
    result = minimize(
        lambda x: -of_f * pull @ inside(x),
        units * [0.5, 0.5, 0.5, 0.5, 3],
        method=method,
        jac=(lambda x: -of_f * pull / units) if has_jac else None,
        hess=(lambda x: np.zeros((5, 5))) if has_hess else None,
        bounds=list(zip(lower, upper, strict=True)),
        constraints=[ball] * repeats,
    )
    tangent = linalg.block_diag(np.eye(3) - np.outer(pull[:3], pull[:3]) / 9, 0, 0)
    covariance = result.covariance(range(5)) * of_f / np.outer(units, units)
    np.testing.assert_allclose(covariance, tangent, atol=2e-5)
    is_strict = False  # only now may the parameter move
    slopes = result.sensitivity([4])[:, 0] * units[4] / units
    np.testing.assert_allclose(slopes, [1 / 3, 2 / 3, 2 / 3, 0, 1], atol=2e-5)


@pytest.mark.parametrize(
    ("kind", "method"),
    [*product(KINDS, METHODS[:3]), ("gradients", "ipopt-lbfgs"), ("hessian", "ipopt")],
)
def test_with_an_active_bound_and_inequality_whoever_solved(kind, method):
    sphere(kind, method)


@pytest.mark.parametrize("of_f", [1e-7, 1e5])
@pytest.mark.parametrize("kind", KINDS)
def test_units_do_not_matter(kind, of_f):
    sphere(kind, units=[1e-7, 1e6, 1, 1e-4, 1e-9], of_f=of_f)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("kind", KINDS)
def test_a_repeated_inequality_is_neither_singular_nor_one_sided(kind, method):
    sphere(kind, method, repeats=3)


def test_rows_that_are_dependent_only_where_they_hold():
    # On the unit circle, f = −cos θ has the curvature 1.
    circle = {"type": "eq", "fun": lambda x: (x @ x - 1) * np.array([1, 2 + x[1]])}
    result = minimize(lambda x: -x[0], [0.8, 0.6], constraints=circle)
    np.testing.assert_allclose(result.covariance([0, 1]), [[0, 0], [0, 1]], atol=1e-5)


def test_a_linear_fit_has_the_textbook_covariance():
    times = np.linspace(0, 1, 30)
    design, data = np.vander(times, 6), np.sin(3 * times) + 0.1 * np.cos(40 * times)
    result = minimize(
        lambda x: np.sum((design @ x - data) ** 2),
        np.zeros(6),
        jac=lambda x: 2 * (design @ x - data) @ design,
    )
    expected = np.linalg.inv(design.T @ design)  # of condition 10⁷
    np.testing.assert_allclose(2 * result.covariance(slice(None)), expected, rtol=1e-3)


@pytest.mark.parametrize("start", [[1.0, 1e-9], [2e5, 3e-9]])
def test_a_nonlinear_fit_agrees_with_curve_fit(start):
    def decay(t, height, lifetime):
        return height * np.exp(-t / lifetime)

    times, best = np.linspace(0, 8e-9, 20), [start[0] * 1.5, 2e-9]
    data = decay(times, *best)  # without residuals, Gauss–Newton's matrix is the Hessian
    sigma = np.full(20, start[0] / 10)
    expected = curve_fit(
        decay,
        times,
        data,
        best,
        sigma,
        True,
        method="trf",
        x_scale=best,
        jac=lambda t, a, b: np.c_[decay(t, 1, b), decay(t, a, b) * t / b**2],
    )[1]
    result = minimize(
        lambda x: np.sum(((decay(times, *x) - data) / sigma) ** 2) / 2,
        start,
        bounds=[(0, None), (1e-12, None)],
        tol=1e-2,  # the slope in the lifetime is 10¹⁰, and the relative test is the looser one
    )
    np.testing.assert_allclose(result.covariance([0, 1]), expected, rtol=1e-4)


def test_a_likelihood_needs_no_factor():
    data = np.random.default_rng(0).normal(3, 2, 50)
    result = minimize(
        lambda x: 50 * np.log(x[1]) + np.sum((data - x[0]) ** 2) / (2 * x[1] ** 2),
        [0, 1],
        bounds=[FREE, (1e-3, None)],
    )
    expected = np.diag([data.var() / 50, data.var() / 100])
    np.testing.assert_allclose(result.covariance([0, 1]), expected, atol=1e-6)


@pytest.mark.parametrize("method", METHODS[:2])
def test_sensitivities_agree_with_re_solves(method):
    def hs71(p, method, tol=None):
        rows = [
            {"type": "ineq", "fun": lambda x: x[:4].prod() - x[4]},
            {"type": "eq", "fun": lambda x: x[:4] @ x[:4] - 40 + x[6]},
        ]
        return minimize(
            lambda x: x[0] * x[3] * x[:3].sum() + x[2] ** -x[5],
            [1, 5, 5, 1, *p],
            method=method,
            bounds=[(1, 5)] * 4 + list(zip(p, p, strict=True)),
            constraints=rows,
            tol=tol,
        )

    p = np.array([25.0, -1, 0])
    ends = [[hs71(p + s * h, "auto", 1e-9).x for s in (1, -1)] for h in 1e-3 * np.eye(3)]
    expected = np.transpose([(ahead - behind) / 2e-3 for ahead, behind in ends])
    np.testing.assert_allclose(hs71(p, method).sensitivity([4, 5, 6]), expected, atol=2e-5)


@pytest.mark.parametrize("p", [0, 1e-13, -2e-9, 1e7])
def test_a_parameter_of_any_size(p):
    result = minimize(
        lambda x: (
            np.cosh(x[0] - 1 - 2 * (x[1] - p)) if abs(p) > 1 else np.cosh(x[0] - 1 - 2 * x[1])
        ),
        [0, p],
        bounds=[FREE, (p, p)],
    )
    np.testing.assert_allclose(result.sensitivity(1), [[2], [1]], rtol=1e-4)


def test_a_vertex_has_no_freedom_but_moves():
    row = LinearConstraint([[1, 2, -1]], -np.inf, 0)
    result = minimize(
        lambda x: -x[0] - x[1], [0, 0, 4], bounds=[(0, 1), FREE, (4, 4)], constraints=row
    )
    assert not result.covariance([0, 1]).any()
    np.testing.assert_allclose(result.sensitivity([2]), [[0], [0.5], [1]], atol=1e-8)


@pytest.mark.parametrize("gap", [1e-4, -1e-4])
@pytest.mark.parametrize("method", METHODS)
def test_a_limit_that_is_barely_active_or_inactive_is_told_apart(method, gap):
    result = minimize(
        lambda x: np.cosh(x[0] - x[1]), [3, 0], method=method, bounds=[(1, None), (1 + gap,) * 2]
    )
    assert result.sensitivity([1])[0, 0] == pytest.approx(float(gap > 0), abs=1e-5)


@pytest.mark.parametrize("is_row", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_weakly_active_limit_is_named_and_held(method, is_row):
    # x₀* = max(1, x₂) has a kink at x₂ = 1, but x₁* = x₃ has none.
    result = minimize(
        lambda x: np.cosh(x[0] - x[2]) + np.cosh(x[1] - x[3]),
        [3, 0, 1, 2],
        method=method,
        bounds=[FREE if is_row else (1, None), FREE, (1, 1), (2, 2)],
        constraints=[{"type": "ineq", "fun": lambda x: x[0] ** 3 - 1}] * is_row,
    )
    message = "one-sided.*" + (r"constraints\[0\]" if is_row else r"the bound on x\[0\]")
    with pytest.warns(OneSidedWarning, match=message) as caught:
        np.testing.assert_allclose(result.sensitivity([2])[:2, 0], 0, atol=1e-6)
    assert caught[0].filename == __file__
    with pytest.warns(OneSidedWarning, match=message):
        np.testing.assert_allclose(result.covariance([0, 1]), [[0, 0], [0, 1]], atol=1e-5)
    np.testing.assert_allclose(result.sensitivity([3])[:2, 0], [0, 1], atol=1e-5)


def test_two_limits_that_meet_make_a_kink():
    # x₀* = min(1, x₁).
    row = LinearConstraint([[1, -1]], -np.inf, 0)
    result = minimize(lambda x: -x[0], [0, 1], bounds=[(0, 1), (1, 1)], constraints=row)
    with pytest.warns(OneSidedWarning):
        assert result.sensitivity([1])[0, 0] in (0, pytest.approx(1))


def test_a_parameter_that_makes_equalities_contradict_has_no_derivative():
    rows = LinearConstraint([[1, 1, -1], [1, 1, 0]], [0, 1], [0, 1])
    result = minimize(lambda x: x @ x, [0, 0, 1], bounds=[FREE, FREE, (1, 1)], constraints=rows)
    with pytest.raises(ValueError, match=r"no derivative exists: a change in x\[2\]"):
        result.sensitivity([2])


SINGULAR = {
    "a sum": (lambda x: (x[0] + x[2] - 1) ** 2 + x[1] ** 2, {0, 2}),
    "a product": (lambda x: (x[0] * x[1] - 2) ** 2 + (x[2] - 1) ** 2, {0, 1}),
    "a product, with residuals": (
        lambda x: (x[0] * x[1] - 2) ** 2 + (x[0] * x[1] - 3) ** 2 + np.cosh(x[2]),
        {0, 1},
    ),
    "a product and an unused one": (lambda x: (x[0] * x[1] - 2) ** 2, {0, 1, 2}),
    "a fourth power": (lambda x: x[0] ** 2 + (x[1] - 1) ** 4 + x[2] ** 2, {1}),
}


@pytest.mark.parametrize("is_exact", [False, True])
@pytest.mark.parametrize("case", SINGULAR)
def test_undetermined_variables_are_named(case, is_exact):
    f, expected = SINGULAR[case]

    def by_complex_steps(x):
        return np.array([f(x + 1e-30j * unit).imag * 1e30 for unit in np.eye(3)])

    result = minimize(f, [0.7, 1.9, 0.3], jac=by_complex_steps if is_exact else None)
    with pytest.raises(Undetermined, match=r"do not determine x\[.*singular") as caught:
        result.covariance([0])
    assert set(caught.value.variables) == expected


def test_a_saddle_is_refused():
    result = minimize(lambda x: x[0] ** 2 - x[1] ** 2, [1, 0], options={"saddle_check": "off"})
    with pytest.raises(Undetermined, match=r"determine x\[1\]: .* indefinite"):
        result.covariance([0])


def test_a_row_that_a_held_bound_empties_holds_nothing():
    rows = NonlinearConstraint(lambda x: x[0] * x[1], 0, np.inf, jac=lambda x: x[::-1] + 1e-30)
    result = minimize(
        lambda x: (x[0] - 1) ** 2 + x[1], [2, 1], bounds=[FREE, (0, None)], constraints=rows
    )
    np.testing.assert_allclose(result.covariance([0, 1]), [[0.5, 0], [0, 0]], atol=1e-6)


def test_the_example_agrees_with_curve_fit():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "fit_with_ellipses.py"))
    times, model = example["TIMES"], example["concentration"]
    measured = model([3, 1], times) + np.random.default_rng(1).normal(0, 0.002, times.size)
    expected = curve_fit(lambda t, *k: model(k, t), times, measured, [2, 0.5])
    k, covariance = example["fit"](measured)
    np.testing.assert_allclose(k, expected[0], rtol=1e-5)
    # `curve_fit` leaves out the residuals' own curvature, which is of the size of the noise.
    np.testing.assert_allclose(covariance, expected[1], rtol=0.02)
    offsets = example["ellipse"](k, covariance, 0.95) - k[:, None]
    distances = (offsets * np.linalg.solve(covariance, offsets)).sum(axis=0)
    np.testing.assert_allclose(distances, 23 * (0.05 ** (-2 / 23) - 1))  # 2·F(2, 23), exactly
