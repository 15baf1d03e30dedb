"""Coleman–Fenyes and Tagliaferro, against their defining formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from algorithms.parts.cross_terms.coleman_fenyes import positive_root

seeds = st.integers(0, 10_000)
bases = st.sampled_from(["coordinate", "orthogonal", "orthonormal"])


def updates(solve, problem, solver):
    """B and D before and after each step that updated both, with its s, t and y."""
    found, matrices = [], [np.eye(3), np.zeros((3, 6))]

    def observe(t):
        before, matrices[:] = matrices[:], [t.hessian.matrix, t.cross_term.broyden.matrix.copy()]
        if t.row["bfgs_update"] == t.row["broyden_update"] == "applied":
            gradients = [problem.evaluate_derivatives(point.x) for point in (t.here, t.there)]
            old, new = (g + t.there.multipliers @ jacobian for g, jacobian in gradients)
            y, alpha = t.here.basis.null_matrix.T @ (new - old), t.row["alpha"]
            found.append((*before, *matrices, alpha * t.step.p_z, alpha * t.step.y_p_y, y))

    solve(f"{solver}:preset=paper", problem, observe, max_iter=6)
    assert found
    return found


@pytest.mark.parametrize("solver", ["coleman-fenyes", "tagliaferro"])
@given(seed=seeds, basis=bases)
def test_the_secant_equation(solve, random_problem, solver, seed, basis):
    for _, _, b, d, s, t, y in updates(solve, random_problem(seed), f"{solver}:basis={basis}"):
        assert_allclose(b @ s + d @ t, y, atol=1e-8)


@given(seed=seeds)
def test_coleman_fenyes_is_the_least_change_to_the_factor(solve, random_problem, seed):
    for b, d, new_b, new_d, s, t, y in updates(solve, random_problem(seed), "coleman-fenyes"):
        lower, q = np.linalg.cholesky(b), t @ t
        roots = np.roots([s @ b @ s, 0, q - (y - d @ t) @ s, -q])
        v = roots[abs(roots.imag) < 1e-9].real.max() * lower.T @ s
        e = (y - lower @ v - d @ t) / (v @ v + q)
        new_lower = lower + np.outer(e, v)
        assert_allclose(new_b, new_lower @ new_lower.T, atol=1e-6)
        assert_allclose(new_d, d + np.outer(e, t), atol=1e-6)
        assert np.linalg.eigvalsh(new_b).min() > 0


@given(seed=seeds)
def test_tagliaferro_changes_nothing_across_the_step(solve, random_problem, seed):
    for b, d, new_b, new_d, s, t, y in updates(solve, random_problem(seed), "tagliaferro"):
        across = np.eye(3) - np.outer(s, s) / (s @ s)
        assert_allclose(across @ (new_b - b) @ across, 0, atol=1e-9)  # which defines PSB
        assert_allclose(new_d - d, np.outer(y - b @ s - d @ t, t) / (s @ s + t @ t), atol=1e-9)


@given(*[st.floats(-30, 30)] * 3, st.sampled_from([-1, 1]))
def test_the_root_is_found_at_any_scale(log_a, log_b, log_q, sign):
    a, b, q = 10**log_a, sign * 10**log_b, 10**log_q
    beta = positive_root(a, b, q)
    terms = np.array([a * beta**3, q * beta, -b * beta, -q])
    assert beta > 0 and abs(terms.sum()) <= 1e-14 * abs(terms).sum()


def test_on_feasible_steps_coleman_fenyes_is_bfgs(solve, load):
    ours, bfgs = (solve(s, load("HS28")) for s in ("coleman-fenyes", "no-cross:criterion=always"))
    assert_allclose(ours.tail, bfgs.tail, atol=1e-9)


def test_coleman_fenyes_skips_both_updates_where_b_would_collapse(solve, formulas):
    # f = −y² on x = 0 from (0.001, 1), B₁ = 1: s = 2, t = −0.001 and ȳ = −4, so β ≈ 1.25e-7.
    problem = formulas(
        [1e-3, 1], lambda x: -(x[1] ** 2), lambda x: [0, -2 * x[1]],
        lambda x: x[:1], lambda x: [[1, 0]],
    )  # fmt: skip
    (row,) = solve("coleman-fenyes", problem, max_iter=1).trace
    assert row["bfgs_update"] == row["broyden_update"] == "skipped: curvature"
