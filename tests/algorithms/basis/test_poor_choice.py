"""Partitions of a given ‖Z‖₂: finding one, holding it, and measuring it."""

from itertools import combinations

import numpy as np
import pytest
from scipy import linalg, sparse

from algorithms import Status, Stopping
from algorithms.basis.keeper import NoBasis
from algorithms.basis.poor_choice import controls_for_norm
from algorithms.catalog import VARIANTS, make_solver
from problems.limits import Limits
from problems.names import InputError, OptionWarning
from problems.wrappers.other_units import InOtherUnits


def norm_on(jacobian, controls):
    """With an orthonormal null basis Q, Z = Q·Q[controls]⁻¹."""
    return 1 / max(linalg.svdvals(linalg.null_space(jacobian)[list(controls)])[-1], 1e-300)


def is_near(size, target):
    return target / 3 <= size <= 3 * target


def partitions_of(solve, solver, problem, **stopping):
    """The result, and the nonbasic variables of each iterate: the rows of Z that make I."""
    seen = []

    def observe(transition):
        basis = transition.there.basis
        columns = basis.expand(np.eye(basis.size))
        seen.append(tuple(np.argmax(columns.T == 1, axis=1)))

    return solve(solver, problem, observe, **stopping), set(seen)


@pytest.mark.parametrize("seed", range(6))
def test_a_partition_is_found_if_and_only_if_there_is_one(seed):
    random = np.random.default_rng(seed)
    jacobian = random.normal(size=(3, 6)) * (random.random((3, 6)) < 0.8)
    every = [norm_on(jacobian, controls) for controls in combinations(range(6), 3)]
    for target in (1, 10, 100, 1e4):
        if any(is_near(size, target) for size in every):
            assert is_near(norm_on(jacobian, controls_for_norm(jacobian, target)), target)
        else:
            with pytest.raises(NoBasis, match="no partition was found"):
                controls_for_norm(jacobian, target)


@pytest.mark.parametrize("power", [3, 10, 20])
def test_on_a_long_chain_the_control_is_where_theory_puts_it(power):
    # x_{i+1} = x_i/2, so with the control x_k, ‖Z‖₂ = 2^k·√(4/3).
    chain = sparse.diags_array([0.5, -1.0], offsets=[0, 1], shape=(2999, 3000))
    assert controls_for_norm(chain, 2**power * (4 / 3) ** 0.5) == (power,)


def test_with_too_much_freedom_to_form_z(formulas, solve):
    # y_i = w_i·u_i. With y_i in the place of u_i, ‖Z‖₂ = √(1 + 1/w_i²).
    slopes = np.geomspace(1, 1e-4, 500)
    jacobian = sparse.hstack([sparse.eye_array(500), -sparse.diags_array(slopes)], format="csc")
    controls = np.array(controls_for_norm(jacobian, 100))
    expected = np.hypot(1, 1 / slopes[controls[controls < 500]].min())
    assert is_near(expected, 100)
    problem = formulas(
        np.ones(1000), lambda x: x @ x, lambda x: 2 * x, jacobian.dot, lambda _: jacobian
    )
    trace = solve("algorithm2:basis_norm=100:scaling=off", problem, max_iter=2).trace
    assert [row["z_norm"] for row in trace] == pytest.approx([expected] * 2, rel=1e-6)


@pytest.mark.parametrize("decades", [0, 3])
def test_all_variants_hold_one_partition(solve, load, decades):
    problem = InOtherUnits(load("HS77"), decades, seed=1)
    jacobian = problem.derivatives(problem.x0)[1]
    jacobian = jacobian.toarray() if sparse.issparse(jacobian) else jacobian
    others = ["preset=paper", "memory=limited", "basis=orthogonal", "scaling=off"]
    held = set()
    for solver in [*VARIANTS, *(f"algorithm2:{option}" for option in others)]:
        result, seen = partitions_of(solve, f"{solver}:basis_norm=30", problem, max_iter=5)
        assert seen and not any(row["basis_change"] for row in result.trace)
        held |= seen
    (controls,) = held
    assert is_near(norm_on(jacobian, controls), 30)


def test_the_partition_outlasts_a_change_of_units(solve, load):
    problem = InOtherUnits(load("HS77"), 3, seed=1)
    result, seen = partitions_of(solve, "no-cross:basis_norm=1000", problem, max_iter=60)
    assert any("rescaled" in row["safeguards"] for row in result.trace[1:])
    assert len(seen) == 1


def test_the_run_is_that_of_the_same_controls_at_the_same_cost(solve, load):
    problem = load("HS77")
    chosen, (controls,) = partitions_of(solve, "algorithm2:basis_norm=10", problem, max_iter=9)
    counts = problem.counts.f_evals, problem.counts.grad_evals, chosen.factorizations
    named = f"algorithm2:basis_change=off:controls={'+'.join(map(str, controls))}"
    result = solve(named, problem, max_iter=9)
    assert (result.x == chosen.x).all()
    assert (problem.counts.f_evals, problem.counts.grad_evals, result.factorizations) == counts


@pytest.mark.parametrize("memory", ["full", "limited"])
def test_the_trace_has_the_norm_only_on_request(solve, random_problem, memory):
    problem, expected = random_problem(0), []

    def observe(transition):
        controls = transition.here.basis.factors.partition.nonbasic
        expected.append(norm_on(transition.here.jacobian, controls))

    traced = solve(f"algorithm2:memory={memory}:trace_z_norm=on", problem, observe)
    assert [row["z_norm"] for row in traced.trace] == pytest.approx(expected)
    plain = solve(f"algorithm2:memory={memory}", problem)
    assert (plain.x == traced.x).all() and np.isnan([row["z_norm"] for row in plain.trace]).all()


def linear(formulas, rows):
    rows = np.array(rows, float)
    start = np.arange(1.0, rows.shape[1] + 1)
    return formulas(start, lambda x: x @ x, lambda x: 2 * x, rows.dot, lambda _: rows)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1, 1]], "the nearest of 2 has 1.41"),
        ([[1, 1, 0], [2, 2, 0]], "does not have full rank"),
        ([[1, 0], [0, 1]], "no degree of freedom"),
        (np.zeros((0, 2)), "the nearest of 1 has 1"),
    ],
)
def test_without_such_a_partition_no_step_is_taken(formulas, solve, rows, cause):
    result = solve("algorithm2:basis_norm=100", linear(formulas, rows))
    assert (result.status, result.iterations) == (Status.UNSUPPORTED, 0)
    assert "basis_norm=100" in result.message and cause in result.message


def test_inequalities_have_no_part_in_the_partition(formulas, solve):
    problem = linear(formulas, [[1, 1], [1, 0.01]])
    problem.adopt_limits(Limits.of(2, 2, None, ([-9, 0], [9, 0])))
    result = solve("algorithm2:basis_norm=100:scaling=off", problem)
    assert result.status is Status.CONVERGED
    assert result.trace[0]["z_norm"] == pytest.approx(np.hypot(1, 100))


def test_a_held_c_that_turns_singular_ends_the_run(formulas):
    # With x₂ basic, C is 0.01 at the start, and 0 wherever x₂ < 0, as at the solution.
    problem = formulas(
        [0.0, 0.005],
        lambda x: (x[1] + 1) ** 2,
        lambda x: [0, 2 * (x[1] + 1)],
        lambda x: [x[0] + max(x[1], 0) ** 2],
        lambda x: [[1, 2 * max(x[1], 0)]],
    )
    result = make_solver("algorithm2:basis_norm=100").solve(problem, Stopping())
    assert (result.status, result.message) == (Status.STALLED, "the basis matrix C is singular")


def test_options_that_contradict_it():
    with pytest.raises(InputError, match="at least 1"):
        make_solver("algorithm2:basis_norm=0.5")
    with pytest.raises(InputError, match="both set the partition"):
        make_solver("algorithm2:basis_norm=10:controls=1")
    for text in ("auto:basis_norm=10", "algorithm2:basis_norm=10:basis_limit=5"):
        with pytest.warns(OptionWarning):
            make_solver(text)
