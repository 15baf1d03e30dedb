"""The paper's identities, checked at every iteration of the loop on random problems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from algorithms.catalog import VARIANTS

seeds = st.integers(0, 10_000)
bases = st.sampled_from(["coordinate", "orthogonal", "orthonormal"])


@pytest.fixture(scope="module")
def check_each(solve):
    """Run `check` on each SQP iteration. It returns True where it had something to check."""

    def run(solver, problem, check, at_least=1):
        checked = []
        solve(solver, problem, lambda t: checked.append(t.step and check(t)), max_iter=12)
        assert sum(map(bool, checked)) >= at_least

    return run


def lagrangian_gradient(problem, x, multipliers):
    gradient, jacobian = problem.evaluate_derivatives(x)
    return gradient + jacobian.T @ multipliers


def y_bar(problem, t):
    after, before = (
        lagrangian_gradient(problem, p.x, t.there.multipliers) for p in (t.there, t.here)
    )
    return t.here.basis.null_matrix.T @ (after - before)


@pytest.mark.parametrize("variant", [*VARIANTS, "coleman-fenyes", "tagliaferro", "auto"])
@settings(max_examples=10)
@given(seed=seeds, basis=bases)
def test_each_step_is_a_descent_direction_on_the_linearized_constraints(
    check_each, random_problem, variant, seed, basis
):
    problem = random_problem(seed)

    def check(t):
        here, step = t.here, t.step
        assert_allclose(here.jacobian @ here.basis.null_matrix, 0, atol=1e-10)  # (1.9)
        if step.leftover is not None:
            return False
        assert_allclose(here.jacobian @ step.direction, -here.residual, atol=1e-10)  # (1.4)
        product = here.gradient @ step.y_p_y
        assert product == pytest.approx(here.multipliers @ here.residual, abs=1e-10)  # (3.28)
        # The largest weight bounds the slope of `auto`'s merit function only from below.
        assert here.gradient @ step.direction - t.row["mu"] * abs(here.residual).sum() < 0  # (3.27)
        return True

    check_each(variant if variant == "auto" else f"{variant}:basis={basis}", problem, check)


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=8)
@given(seed=seeds, damped=st.booleans())
def test_b_stays_positive_definite_and_the_merit_function_falls(
    check_each, random_problem, variant, seed, damped
):
    def check(t):
        assert_allclose(t.hessian.matrix, t.hessian.matrix.T, atol=1e-12)
        assert np.linalg.eigvalsh(t.hessian.matrix).min() > 0
        assert t.row["mu"] >= abs(t.here.multipliers).max() + 2  # (3.36), with ρ = 1
        before, after = (
            p.objective + t.row["mu"] * abs(p.residual).sum() for p in (t.here, t.there)
        )
        assert after <= before + 1e-12
        return True

    check_each(f"{variant}:damped_bfgs={damped}", random_problem(seed), check)


@given(seed=seeds, basis=bases)
def test_both_secant_equations(check_each, random_problem, seed, basis):
    problem = random_problem(seed)

    def check(t):
        step, broyden = t.step, t.cross_term.broyden.matrix
        if t.row["basis_change"]:
            return False
        assert_allclose(broyden @ (t.there.x - t.here.x), y_bar(problem, t), atol=1e-9)  # (1.20)
        if t.row["bfgs_update"] != "applied" or "(3.14)" in t.row["safeguards"]:
            return False
        w_bar = t.move.alpha * broyden @ step.y_p_y  # (1.23)
        if step.estimate.source == "finite-diff":  # (3.2); exact, as ∇L is linear in x
            hessian = problem.evaluate_hessian(None, t.there.multipliers, 1.0)
            w_bar = t.move.alpha * t.here.basis.null_matrix.T @ hessian @ step.y_p_y
        s, y = t.move.alpha * step.p_z, y_bar(problem, t) - w_bar
        assert_allclose(t.hessian.matrix @ s, y, atol=1e-9)  # (1.21)
        return True

    check_each(f"algorithm2:basis={basis}", problem, check)


@given(seed=seeds, rho=st.sampled_from([1e-3, 0.1, 1.0]))
def test_zeta_satisfies_3_35(check_each, random_problem, seed, rho):
    def check(t):
        step, reduced = t.step, t.here.reduced_gradient
        right = reduced + step.zeta * step.w
        cosine = -right @ step.p_z / (np.linalg.norm(right) * step.p_z_norm)  # (3.31)
        left = 2 * step.zeta * cosine * abs(reduced @ step.w) - step.zeta * step.w @ step.p_z
        assert 0 < step.zeta <= 1
        assert left <= rho * abs(t.here.residual).sum() * (1 + 1e-9)
        return True

    check_each(f"finite-diff:rho={rho}", random_problem(seed), check)


@given(seed=seeds)
def test_algorithm_2_differences_and_updates_where_the_paper_says(check_each, random_problem, seed):
    def check(t):
        row = t.row
        p_y, p_z = row["range_step_norm"], row["null_step_norm"]
        assert row["gamma"] == pytest.approx(0.1 * 3**0.25 * row["iteration"] ** -1.1)
        broyden_ok = p_y <= row["gamma"] ** 2 * p_z  # (3.18)
        difference_ok = p_y <= 0.5 * p_z / row["sigma"] ** 0.5  # (3.19)
        assert row["region"] == ("R1" if broyden_ok else "R2" if difference_ok else "R3")
        differenced = row["cross_source"] == "finite-diff"
        assert differenced or row["region"] != "R2"  # step 6
        allowed = difference_ok if differenced else broyden_ok  # step 14
        assert (row["bfgs_update"] != "skipped: criterion") == allowed
        assert row["broyden_update"] == "applied"
        if not differenced:
            assert np.linalg.norm(t.step.w) <= 0.3 * p_y**0.5 * (1 + 1e-12)  # (3.13)
        return True

    check_each("algorithm2:preset=paper:gamma_fd=0.5:big_gamma=0.3", random_problem(seed), check)


@pytest.mark.parametrize(
    "solver", ["finite-diff", "auto:hessian=differences", "auto:hessian=exact"]
)
def test_w_approaches_the_exact_cross_term(check_each, load, solver):
    problem = load("HS77")

    def check(t):
        here, step = t.here, t.step
        if not 1e-6 < step.p_y_norm < 0.1:
            return False
        hessian = problem.evaluate_hessian(here.x, here.multipliers, 1.0)
        exact = here.basis.null_matrix.T @ (hessian @ step.y_p_y)
        assert np.linalg.norm(exact) > 1e-3 * step.p_y_norm
        # (3.1) is off by third derivatives, which here are below 100, times ‖p_Y‖².
        assert np.linalg.norm(step.w - exact) <= 100 * step.p_y_norm**2
        return True

    check_each(solver, problem, check, at_least=2)
