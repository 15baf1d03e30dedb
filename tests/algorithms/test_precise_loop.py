"""The one loop on mpmath numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp, mpf

from algorithms.algebra.dense import Singular
from algorithms.algebra.factor import factor_cholesky, factor_lu
from algorithms.catalog import VARIANTS, make_solver
from algorithms.solver import Stopping
from problems import catalog
from problems.wrappers.precise import PreciseProblem, to_precise

BASES = [f"algorithm2:basis={basis}" for basis in ("coordinate", "orthogonal", "orthonormal")]


@pytest.fixture(autouse=True, scope="module")
def digits():
    with mp.workdps(100):
        yield


def transitions(problem, solver, stopping):
    seen = []
    make_solver(solver).solve(problem, stopping, observe=seen.append)
    return seen


@given(st.integers(1, 6), st.integers(0, 1000), st.sampled_from([(), (2,)]))
def test_factorizations_solve_to_full_precision(size, seed, columns):
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((size, size))
    matrix[0, 0] *= size == 1  # forces a pivot
    matrix, right = to_precise(matrix), to_precise(random.standard_normal((size, *columns)))
    lu, gram = factor_lu(matrix), matrix @ matrix.T
    assert abs(matrix @ lu.solve(right) - right).max() < 1e-85
    assert abs(matrix.T @ lu.solve(right, transposed=True) - right).max() < 1e-85
    assert abs(gram @ factor_cholesky(gram).solve(right) - right).max() < 1e-85


def test_factorizations_refuse_what_lapack_refuses():
    with pytest.raises(Singular):
        factor_lu(to_precise(np.array([[1, 2], [2, 4]], dtype=object)))
    with pytest.raises(Singular):
        factor_cholesky(to_precise(np.array([[1, 2], [2, 1]], dtype=object)))


@pytest.mark.parametrize(
    "solver",
    [*VARIANTS, "coleman-fenyes", "tagliaferro", *BASES[1:], "algorithm2:maratos=watchdog"],
)
@pytest.mark.parametrize("name", ["HS77", "BT11"])
def test_both_precisions_give_the_same_first_iterates(name, solver):
    double = catalog.load(catalog.resolve(name))
    low, high = (
        transitions(problem, solver, Stopping(tol=1e-12, max_iter=6))
        for problem in (double, PreciseProblem(double))
    )
    assert len(low) == len(high) == 6
    for ours, theirs in zip(high, low, strict=True):
        assert all(isinstance(value, mpf) for value in ours.there.x)
        np.testing.assert_allclose(ours.there.x.astype(float), theirs.there.x, rtol=1e-8)
        for event in ("cross_source", "bfgs_update", "broyden_update", "basis_change"):
            assert ours.row[event] == theirs.row[event]


@pytest.mark.parametrize("solver", BASES)
def test_nothing_in_a_step_drops_to_double_precision(solver):
    problem = PreciseProblem(catalog.load(catalog.resolve("HS78")))
    checked = []

    def check(transition):
        here, there, step = transition.here, transition.there, transition.step
        assert abs(here.jacobian @ here.basis.null_matrix).max() < 1e-90  # (1.9)
        assert abs(here.residual + here.jacobian @ step.direction).max() < 1e-90  # (1.4)
        assert abs(here.gradient @ step.y_p_y - here.multipliers @ here.residual) < 1e-90
        if not transition.row["basis_change"]:
            change = there.gradient - here.gradient
            change = change + there.multipliers @ (there.jacobian - here.jacobian)
            secant = transition.cross_term.broyden.matrix @ (there.x - here.x)
            assert abs(secant - here.basis.reduce(change)).max() < 1e-90  # (1.20)
            checked.append(step.k)

    result = make_solver(solver).solve(problem, Stopping(mpf("1e-45"), 100), observe=check)
    assert result.status == "converged" and len(checked) > 5
