"""B₁: what each choice is, what it costs, and a user's own."""

import numpy as np
import pytest
from mpmath import mp
from numpy.testing import assert_allclose
from scipy.linalg import null_space

from algorithms import Status, Stopping, Variant
from algorithms.algebra.meter import Meter
from algorithms.basis.bases import CoordinateBasis
from algorithms.basis.change import BasisChange
from algorithms.basis.partition import DenseSplitter, Partition
from algorithms.catalog import make_solver
from algorithms.parts import HessianStart
from algorithms.parts.b_starts.shapes import AppliedGram
from algorithms.sqp.broyden import LimitedBroyden
from algorithms.sqp.first_matrix import Dense
from algorithms.variants import factory
from problems.limits import Limits
from problems.names import InputError, OptionWarning
from problems.wrappers.precise import PreciseProblem

PLAIN = "maratos=none:step_cap=inf:scaling=off"
FORMS = [
    f"basis={basis}:memory={memory}"
    for basis in ("coordinate", "orthogonal", "orthonormal")
    for memory in ("full", "limited")
]


def steps(solver, problem, count=1):
    seen = []
    solver = make_solver(solver) if isinstance(solver, str) else solver
    solver.solve(problem, Stopping(max_iter=count), seen.append)
    return seen


def tangential_step(here, hessian):
    """−Z(ZᵀWZ)⁻¹Zᵀg, which is the same for every Z."""
    z = null_space(here.jacobian)
    return -z @ np.linalg.solve(z.T @ hessian @ z, z.T @ here.gradient)


def quadratic(formulas, diagonal, x0, row):
    return formulas(
        x0, lambda x: x @ (diagonal * x) / 2, lambda x: diagonal * x,
        lambda x: [x @ row - 1], lambda x: [row],
    )  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("start", ["gram", "measured"])
def test_the_first_step_and_its_price(random_problem, start, form):
    problem = random_problem(1)
    (first,) = steps(f"no-cross:b_start={start}:b_initial=2:{form}:{PLAIN}", problem)
    here = first.here
    w = np.eye(6) if start == "gram" else problem.hessian(here.x, here.multipliers)
    assert_allclose(first.step.z_p_z, tangential_step(here, 2 * w), rtol=1e-6)
    assert first.row["grad_evals"] == 2 + 3 * (start == "measured")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("start", ["gram", "measured"])
def test_s_starts_as_b_does(random_problem, start, form):
    # Broyden's update leaves S alone across s̄, so there S Z p is still B₁p.
    problem = random_problem(1)
    (first,) = steps(f"broyden:b_start={start}:basis_limit=inf:{form}:{PLAIN}", problem)
    here = first.here
    v = null_space(np.vstack([here.jacobian, first.move.s_bar]))[:, 0]
    w = np.eye(6) if start == "gram" else problem.hessian(here.x, here.multipliers)
    product = first.cross_term.broyden.times(here.basis, v)
    assert_allclose(product, here.basis.reduce(w @ v), atol=1e-7)
    assert first.row["grad_evals"] == 2 + 3 * (start == "measured")  # B and S share one B₁


@pytest.mark.parametrize("variant", ["algorithm2:hessian=bfgs", "tagliaferro"])
@pytest.mark.parametrize("form", ["memory=full", "memory=limited", "controls=1+2:basis_change=off"])
def test_a_measured_start_solves_a_quadratic_program_in_one_step(formulas, variant, form):
    problem = quadratic(formulas, np.array([1.0, 10, 100]), [0, 1, 0], np.array([1e-3, 1, 1]))
    result = make_solver(f"{variant}:b_start=measured:{form}:{PLAIN}").solve(problem, Stopping())
    assert (result.status, result.iterations) == (Status.CONVERGED, 1)


@pytest.mark.parametrize("start", ["gram", "measured"])
@pytest.mark.parametrize("is_scaled", [False, True])
def test_limited_memory_carries_the_start_through_a_change_of_basis(start, is_scaled):
    random = np.random.default_rng(0)
    jacobian, w = random.normal(size=(2, 5)), np.diag([1.0, 2, 3, 4, 5])
    old, new = (
        CoordinateBasis(DenseSplitter(each, Meter()).factor(jacobian), formed=False)
        for each in (Partition.of(np.arange(2), np.array(basic), 5) for basic in ([0, 1], [4, 2]))
    )
    z_old, z_new = old.expand(np.eye(3)), new.expand(np.eye(3))
    if start == "gram":
        first, w = AppliedGram(old, 1.0), np.eye(5)
    else:
        first = Dense(lambda: z_old.T @ w @ z_old)
    broyden, s, v = LimitedBroyden(first, pairs=3), *random.normal(size=(2, 3))
    broyden.update(old, z_old @ s, z_old.T @ w @ z_old @ s)
    broyden.carry(BasisChange(old, new))
    assert_allclose(broyden.times(new, z_new @ v), z_new.T @ w @ z_new @ v)
    if is_scaled:  # by a pair that shows three times the curvature
        first, w = first.fitted(s, 3 * z_old.T @ w @ z_old @ s), 3 * w
    assert_allclose(first.carried(BasisChange(old, new)).solve(z_new.T @ w @ z_new @ v), v)


def test_negative_and_flat_curvature_give_a_step_of_moderate_length(formulas):
    # Along the null space W is diag(4, −2, 0) and g is (4, −2, 3), with 1 + ‖x‖∞ = 2.
    diagonal = np.array([0.0, 4, -2, 0])
    problem = formulas(
        [1, 1, 1, 1], lambda x: x @ (diagonal * x) / 2 + 3 * x[3],
        lambda x: diagonal * x + [0, 0, 0, 3], lambda x: [x[0] - 1], lambda x: [[1, 0, 0, 0]],
    )  # fmt: skip
    (first,) = steps(f"no-cross:b_start=measured:{PLAIN}", problem)
    least = 29**0.5 / 2
    assert_allclose(first.step.direction, [0, -1, 2 / least, -3 / least], atol=1e-8)
    assert "convexified" in first.row["safeguards"]


def test_a_start_that_no_step_uses_costs_nothing(formulas, solve, load):
    at_solution = quadratic(formulas, np.ones(3), [1, 0, 0], np.array([1.0, 0, 0]))
    costs = []
    for start in ("identity", "measured"):
        solve(f"algorithm2:b_start={start}", at_solution)
        costs.append(at_solution.counts.grad_evals)
    assert costs[0] == costs[1]
    for solver in ("auto", "no-cross:hessian=exact"):
        with pytest.warns(OptionWarning, match="b_start changes nothing"):
            trace = solve(f"{solver}:b_start=measured", load("HS77")).trace
        assert trace == solve(solver, load("HS77")).trace


def test_it_is_asked_for_once_after_each_recovery(formulas):
    class Noted(HessianStart):
        def matrix(self, here):
            self.run.note("asked")
            return np.eye(here.basis.size)

    infeasible = formulas(
        [2, 1], lambda x: x[0], lambda x: [1, 0], lambda x: [x @ x + 1], lambda x: [2 * x]
    )
    words = [each.row["safeguards"] for each in steps(Variant(b_start=Noted), infeasible, 100)]
    restored = ["restoration" in each for each in words]
    assert sum(restored) > 2
    for each, is_restoration, follows in zip(words, restored, [True, *restored], strict=False):
        assert ("asked" in each) == (not is_restoration and (follows or "restart" in each))


def test_scale_b_sizes_a_shape_and_leaves_a_measurement(random_problem):
    for start, is_scaled in (("gram", True), ("measured", False)):
        problem = random_problem(1)
        (first,) = steps(f"finite-diff:criterion=always:b_start={start}:{PLAIN}", problem)
        here, s, y = first.here, first.move.s, first.y
        z = here.basis.null_matrix
        b = z.T @ (np.eye(6) if start == "gram" else problem.hessian(here.x, here.multipliers)) @ z
        b = b * (s @ y / (s @ b @ s)) if is_scaled else b
        expected = b - np.outer(b @ s, b @ s) / (s @ b @ s) + np.outer(y, y) / (s @ y)
        assert_allclose(first.hessian.matrix, expected, rtol=1e-6)
    with pytest.warns(OptionWarning, match="scale_b changes nothing"):
        Variant(b_start="measured", scale_b=False)


def test_the_differences_keep_to_the_bounds(formulas, solve):
    def slope(x):
        assert (x >= 0).all()
        return 2 * (x - [2, -1, 1])

    problem = formulas(
        [0, 1, 0], lambda x: ((x - [2, -1, 1]) ** 2).sum(), slope,
        lambda x: [x.sum() - 1], lambda x: [np.ones(3)],
    )  # fmt: skip
    problem.adopt_limits(Limits.of(3, 1, (0, np.inf), None))
    result = solve("algorithm2:b_start=measured", problem)
    assert result.iterations == 1
    assert_allclose(result.x, [1, 0, 0], atol=1e-7)


def test_on_mpmath_numbers_it_has_their_digits(load):
    with mp.workdps(60):
        problem = PreciseProblem(load("BT2"))
        problem.x0 = problem.x0 / 9
        (first,) = steps("no-cross:b_start=measured:hessian=fixed:basis_limit=inf", problem)
        z = first.here.basis.null_matrix
        exact = z.T @ problem.hessian(first.here.x, first.here.multipliers) @ z
        assert abs(first.hessian.matrix - exact).max() < 1e-18


def returning(value):
    class Mine(HessianStart):
        def matrix(self, here):
            return value

    return Variant(b_start=Mine, cross_term="none", step_cap=np.inf)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (np.eye(2), r"Mine.matrix must return B₁, of shape \(3, 3\), not \(2, 2\)"),
        (None, "Mine.matrix must return B₁, in real numbers, not NoneType"),
        (np.tri(3), "Mine.matrix must return a symmetric matrix"),
    ],
)
def test_a_wrong_return_is_named(random_problem, value, cause):
    with pytest.raises(InputError, match=cause):
        steps(returning(value), random_problem(1))


@pytest.mark.parametrize(
    ("value", "used", "word"),
    [([2, 3, 4], [2, 3, 4], ""), ([2, -3, 4], [2, 3, 4], "convexified"),
     ([2, np.nan, 4], [1, 1, 1], "non-finite B")],
)  # fmt: skip
def test_a_users_matrix_is_made_fit_for_a_step(random_problem, value, used, word):
    (first,) = steps(returning(np.diag(value)), random_problem(1))
    assert_allclose(first.step.p_z, -first.here.reduced_gradient / used)
    assert {"convexified", "non-finite B"} & set(first.row["safeguards"].split(",")) == {word} - {
        ""
    }


def test_a_dense_start_counts_towards_the_memory():
    assert Variant().dense_bytes(10**5, 10) == 0
    assert Variant(b_start="measured").dense_bytes(10**5, 10) > 8 * 10**10


def test_the_paper_preset_outlasts_a_new_default(monkeypatch):
    monkeypatch.setitem(factory.DEFAULTS, "b_start", "gram")
    monkeypatch.setitem(factory.DEFAULTS, "damping", "none")

    def chosen(variant):
        return variant.options["b_start"], variant.options["damping"]

    assert chosen(Variant()) == ("gram", "none")
    assert chosen(Variant().with_options("printed", preset="paper")) == ("identity", "paper")
    assert chosen(Variant(preset="paper", b_start="measured")) == ("measured", "paper")
    assert chosen(returning(0).with_options("printed", preset="paper")) == ("Mine", "paper")
