"""Large models with few and with many degrees of freedom, against their closed forms."""

import tracemalloc

import casadi as ca
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import spsolve

from algorithms import minimize, solve
from algorithms.analysis.solution import Undetermined
from problems import from_casadi

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*does not use second derivatives")


def test_few_degrees_of_freedom_take_few_gradients():
    # x = (u, k, u₀) with (1 + k/N)·uᵢ = uᵢ₋₁. Fitting u_N = ½ gives k = N·((2u₀)^(1/N) − 1).
    steps, calls = 20_000, []

    def jacobian(x):
        calls.append(1)
        u = sparse.diags_array([1 + x[-2] / steps, -1], offsets=[0, -1], shape=(steps, steps))
        return sparse.hstack([u, sparse.csc_array(np.c_[x[:-2] / steps, -np.eye(steps, 1)])], "csc")

    result = minimize(
        lambda x: ((x[-3] - 0.5) ** 2, 2 * (x[-3] - 0.5) * np.eye(1, steps + 2, steps - 1)[0]),
        np.ones(steps + 2),
        jac=True,
        bounds=Bounds(np.r_[np.full(steps + 1, -np.inf), 1], np.r_[np.full(steps + 1, np.inf), 1]),
        constraints=NonlinearConstraint(
            lambda x: (1 + x[-2] / steps) * x[:-2] - np.r_[x[-1], x[:-3]], 0, 0, jac=jacobian
        ),
        tol=1e-9,
    )
    calls.clear()
    growth = 2 ** (1 / steps)
    assert result.covariance([steps])[0, 0] == pytest.approx(2 * growth**2, rel=1e-5)
    assert result.sensitivity([-1])[steps, 0] == pytest.approx(growth, rel=1e-5)
    assert len(calls) < 50  # a dozen products with W, whatever n is


def test_a_large_graph_is_not_differentiated_again_for_one_degree_of_freedom():
    # With u = k·(1, ..., 1), f is (k² − p)², so k = √p and ZᵀWZ = 8p.
    u, k, p = ca.MX.sym("u", 10_000), ca.MX.sym("k"), ca.MX.sym("p")
    nlp = {"x": ca.vertcat(k, u), "p": p, "f": ca.sumsqr(k * u - p) / u.numel(), "g": u - k}
    problem = from_casadi(nlp, 1.5, p=4)
    result = solve(problem)
    assert result.covariance(k)[0, 0] == pytest.approx(1 / 32, rel=1e-5)
    np.testing.assert_allclose(result.sensitivity(p), 1 / 4, rtol=1e-5)
    assert "_hessian" not in vars(problem)


def chain(size, kind, weights=1.0):
    """min ½(Σ w·(u − p·d)² + Σ v² + a·(Σ u)²) with v = Δu, a repeated row, and u₀ ≥ 2.

    x = (u, v, p). W is dense if a > 0. Returns the result, and ZᵀWZ in u less the part of a.
    """
    data, weights = np.sin(np.arange(size)), np.broadcast_to(weights, size)
    change = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(size - 1, size))
    misfit = sparse.hstack(
        [sparse.eye_array(size), sparse.csr_array((size, size - 1)), -data[:, None]]
    )
    hessian = misfit.T @ sparse.diags_array(weights) @ misfit
    hessian = (hessian + sparse.diags_array(np.r_[0 * data, np.ones(size - 1), 0])).tocsc()
    total = np.r_[np.ones(size), np.zeros(size)] * (kind == "dense") / size**0.5
    rows = sparse.hstack([change, -sparse.eye_array(size - 1, size)], "csr")
    lower, upper = np.full((2, 2 * size), [[-np.inf], [np.inf]])
    lower[0], lower[-1], upper[-1] = 2, 1, 1

    def gradient(x):
        assert x[0] >= 2
        return hessian @ x + (total @ x) * total

    result = minimize(
        lambda x: x @ gradient(x) / 2,
        np.ones(2 * size),
        jac=gradient,
        hess=(lambda x: hessian) if kind == "hessian" else None,
        bounds=Bounds(lower, upper),
        constraints=LinearConstraint(sparse.vstack([rows, rows[[5]]]), 0, 0),
    )
    return result, (sparse.diags_array(weights) + change.T @ change).tocsc()


@pytest.mark.parametrize("kind", ["hessian", "sparse", "dense"])
def test_many_degrees_of_freedom_need_no_square_matrix(kind):
    size = 2000
    result, reduced = chain(size, kind)
    tracemalloc.start()
    try:
        covariance, slopes = result.covariance([0, 1, 700, 701]), result.sensitivity([-1])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * size**2  # bytes: half of one ZᵀWZ

    def inverse(right):  # with u₀ held, by Sherman and Morrison
        total = np.full(size - 1, (kind == "dense") / size**0.5)
        plain, image = spsolve(reduced[1:, 1:], np.c_[right[1:], total]).T
        return np.r_[0, plain - image * (total @ plain) / (1 + total @ image)]

    asked = [0, 1, 700, 701]
    expected = [inverse(np.eye(1, size, place)[0])[asked] for place in asked]
    np.testing.assert_allclose(covariance, expected, atol=1e-7)
    np.testing.assert_allclose(slopes[:size, 0], inverse(np.sin(np.arange(size))), atol=1e-6)


@pytest.mark.parametrize("has_hessian", [True, False])
@pytest.mark.parametrize("sign", [0, -1], ids=["singular", "indefinite"])
def test_undetermined_variables_among_many(sign, has_hessian):
    size = 1000
    hessian = sparse.lil_array(sparse.eye_array(size))
    hessian[7, 7] = sign
    hessian[300, 800] = hessian[800, 300] = 1 + sign  # singular: only their sum counts
    hessian = hessian.tocsc()
    result = minimize(
        lambda x: x @ (hessian @ x) / 2,
        np.eye(1, size)[0],
        jac=lambda x: hessian @ x,
        hess=(lambda x: hessian) if has_hessian else None,
        options={"saddle_check": "off"},
    )
    with pytest.raises(Undetermined, match="indefinite" if sign else "singular") as caught:
        result.covariance([0])
    assert set(caught.value.variables) == ({7} if sign else {7, 300, 800})
