"""Each addition to the paper does its job, and can be switched off."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from algorithms import Status
from algorithms.catalog import VARIANTS, make_solver
from algorithms.variants.factory import BUILT_IN_OPTIONS, CHOICES
from problems.names import InputError
from problems.referee import judge


def acted(result):
    return {name for row in result.trace for name in row["safeguards"].split(",")} - {""}


@pytest.fixture
def circle(formulas):
    """Powell's example of the Maratos effect, from close to its solution (1, 0)."""
    return lambda angle: formulas(
        [np.cos(angle), np.sin(angle)], lambda x: 2 * (x @ x - 1) - x[0],
        lambda x: 4 * x - [1, 0], lambda x: [x @ x - 1], lambda x: [2 * x],
    )  # fmt: skip


@pytest.mark.parametrize(
    ("remedy", "safeguard"),
    [("correction", "second-order correction"), ("watchdog", "watchdog")],
)
def test_the_maratos_effect_and_its_remedies(solve, circle, remedy, safeguard):
    assert solve("algorithm2:maratos=none", circle(0.1)).trace[0]["alpha"] < 1
    result = solve(f"algorithm2:maratos={remedy}", circle(0.1))
    assert_allclose(result.x, [1, 0], atol=3e-6)  # ‖g‖∞ = 3 there
    assert {row["alpha"] for row in result.trace} == {1}
    assert safeguard in acted(result)


def test_the_watchdog_retreats_when_trust_does_not_pay(solve, formulas):
    # With B fixed at a quarter of the curvature, each unit step triples y.
    problem = formulas(
        [0, 0.001], lambda x: 2 * x[1] ** 2, lambda x: [0, 4 * x[1]],
        lambda x: [x[0]], lambda x: [[1, 0]],
    )  # fmt: skip
    result = solve("no-cross:maratos=watchdog:hessian=fixed:scaling=off", problem)
    assert [row["safeguards"] for row in result.trace[:4]] == ["watchdog"] * 3 + [
        "watchdog retreat"
    ]
    assert result.trace[3]["objective"] < 2e-6
    assert result.status is Status.CONVERGED


def test_a_change_of_basis_lets_the_iterates_go_round_the_circle(solve, circle):
    result = solve("algorithm2", circle(1.5))
    assert any(row["basis_change"] for row in result.trace)
    assert_allclose(result.x, [1, 0], atol=3e-6)  # ‖g‖∞ = 3 there
    fixed = solve("algorithm2:basis_change=off", circle(1.5), max_iter=30)
    assert not any(row["basis_change"] for row in fixed.trace)


@pytest.mark.parametrize("name", ["HS61", "S316m322"])
def test_rank_lost_at_the_start(solve, load, name):
    assert solve("algorithm2", load(name)).status is Status.CONVERGED
    printed = solve("algorithm2:preset=paper", load(name))
    assert (printed.status, printed.iterations) == (Status.STALLED, 0)
    assert "full rank" in printed.message


@pytest.mark.parametrize("solver", [*VARIANTS, "auto"])
def test_non_finite_values_at_a_trial_point(solve, formulas, solver):
    problem = formulas(
        [1, 1], lambda x: 10 * x[0] - np.log(x[0]), lambda x: [10 - 1 / x[0], 0],
        lambda x: [x[0] - x[1]], lambda x: [[1, -1]],
    )  # fmt: skip
    result = solve(solver, problem)
    assert_allclose(result.x, 0.1, rtol=1e-5)
    assert "non-finite" in acted(result)
    assert solve(f"{solver}:nonfinite_backtrack=off", problem).status is Status.EVALUATION_ERROR


def test_a_solution_without_multipliers_is_reached_by_relaxation(solve, load):
    # The Jacobian of ORTHRDS2 is singular at its solutions.
    problem = load("ORTHRDS2")
    result = solve("auto", problem)
    assert judge(problem, result.x, None, 1e-6).solved


def test_a_merit_function_that_is_unbounded_below_is_fenced_in(solve, load):
    # HS56 has a cubic objective, and constraints that grow only linearly.
    result = solve("algorithm2", load("HS56"))
    assert result.status is Status.CONVERGED
    assert max(row["constraint_norm"] for row in result.trace) < 1e3


def test_a_cut_step_at_the_start_does_not_lead_a_fit_to_a_worse_minimum(solve, load):
    problem = load("ORTHREGD:100")
    result = solve("auto", problem)
    assert result.trace[0]["alpha"] < 1
    assert problem.values(result.x)[0] == pytest.approx(30.507909)  # IPOPT's


@pytest.mark.parametrize("name", ["HS77", "BT11", "HS39", "ORTHREGD", "CATENARY"])
def test_the_paper_preset_uses_only_the_papers_safeguards(solve, load, name):
    result = solve("algorithm2:preset=paper", load(name), max_iter=50)
    assert acted(result) <= {"(3.13)", "(3.14)"}
    assert not any(row["basis_change"] for row in result.trace)
    assert (np.diff([row["mu"] for row in result.trace]) >= 0).all()
    assert not {row["bfgs_update"] for row in result.trace} & {"damped", "reset"}


def test_the_paper_preset_switches_off_what_the_manual_says():
    text = (Path(__file__).parents[3] / "docs" / "method.md").read_text("utf-8")
    table = text[text.index("## Additions to the paper") : text.index("## The basis")]
    off = dict(re.findall(r"^\| `(\w+)` \| [^|]+ \| `([\w.]+)` \|", table, re.MULTILINE))
    by_hand = make_solver("algorithm2" + "".join(f":{key}={value}" for key, value in off.items()))
    assert by_hand.options == make_solver("algorithm2:preset=paper").options
    assert len(off) == 16


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("algoritm2", "nearest: algorithm2"),
        ("algorithm2:bases=orthogonal", "nearest: basis"),
        ("algorithm2:basis=orthagonal", "nearest: orthogonal"),
        ("algorithm2:eta=0.7", "between 0 and 0.5"),
        ("algorithm2:gamma_decay=1", "between 1 and"),
        ("algorithm2:rho=nan", "rho must lie"),
        ("algorithm2:pairs=2.5", "whole number"),
        ("algorithm2:scale_b=perhaps", "value of scale_b"),
        ("algorithm2:basis", "option=value"),
        ("algorithm2:rho=1:rho=2", "twice"),
        ("algorithm2:controls=1+1", "distinct indices"),
        ("algorithm2:cross_term=hessian", "needs"),
        ("auto:basis=coordinate", "orthonormal"),
        ("auto:maratos=watchdog", "acceptance=armijo"),
    ],
)
def test_a_wrong_option_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        make_solver(text)


def on_the_diagonal(formulas, x0, f, slope):
    return formulas(
        x0, lambda x: f(x).sum(), slope, lambda x: [x[0] - x[1]], lambda x: [[1, -1]]
    )  # fmt: skip


def test_unbounded_is_said_only_of_a_falling_objective(solve, formulas):
    falling = on_the_diagonal(formulas, [1, 1], lambda x: -x, lambda x: [-1, -1])
    assert solve("auto", falling).status is Status.UNBOUNDED
    far_away = on_the_diagonal(formulas, [1e21, 1e21], lambda x: x * x, lambda x: 2 * x)
    assert solve("auto", far_away).status is Status.CONVERGED
    overshot = on_the_diagonal(formulas, [1, 1], lambda x: 5 * x * x, lambda x: 10 * x)
    assert solve("no-cross:acceptance=unit:hessian=fixed", overshot).status is Status.STALLED


def test_unit_steps_into_an_undefined_region_are_an_evaluation_error(solve, formulas):
    problem = on_the_diagonal(formulas, [1, 1], lambda x: 10 * x - np.log(x), lambda x: 10 - 1 / x)
    assert solve("no-cross:acceptance=unit", problem).status is Status.EVALUATION_ERROR


def test_coleman_conn_spends_no_gradient_on_its_last_update(solve, load):
    problem = load("HS77")
    result = solve("coleman-conn", problem)
    assert problem.counts.grad_evals == 1 + 2 * result.iterations - 1


@pytest.mark.filterwarnings("ignore:option .* changes nothing")
@pytest.mark.parametrize("name", ["HS7", "HS8", "BEALENE", "HS61"])
def test_every_accepted_combination_of_parts_runs(solve, load, name):
    problem, random, ran = load(name), np.random.default_rng(0), 0
    choices = CHOICES | {key: BUILT_IN_OPTIONS[key].choices for key in ("memory", "maratos")}
    for _ in range(100):
        text = "algorithm2" + "".join(f":{key}={random.choice([*choices[key]])}" for key in choices)
        with suppress(InputError):
            result = solve(text, problem, max_iter=10)
            solved = judge(problem, result.x, result.multipliers, 1e-6).solved
            assert solved or result.status is not Status.CONVERGED, text
            ran += 1
    assert ran > 20


def test_auto_goes_straight_to_distant_linear_constraints(solve, formulas):
    # From the minimizer of f, where λ = 0 gives no hint of what feasibility will cost.
    problem = formulas(
        [0, 0], lambda x: x @ x, lambda x: 2 * x,
        lambda x: [x[0] + 2 * x[1] - 5e6], lambda x: [[1, 2]],
    )  # fmt: skip
    result = solve("auto", problem)
    assert_allclose(result.x, [1e6, 2e6])
    assert result.iterations == 1


def test_as_printed_step_10_backs_away_from_an_overflow(solve, formulas):
    problem = formulas(
        [8, 0], lambda x: np.cosh(x[0]) + x[1] ** 2, lambda x: [np.sinh(x[0]), 2 * x[1]],
        lambda x: [x[1]], lambda x: [[0, 1]],
    )  # fmt: skip
    assert_allclose(solve("algorithm2:preset=paper", problem).x, [0, 0], atol=1e-6)


@pytest.mark.parametrize("follows", [True, False])
def test_w_bar_can_take_in_the_second_order_correction(solve, circle, follows):
    # With it, y is the change in Zᵀ∇L over the step αZ p_Z alone. Here W = (4 + 2λ)I.
    seen = []
    solve(f"finite-diff:correction_in_w_bar={follows}", circle(0.1), seen.append, max_iter=1)
    (first,) = seen
    null = first.here.basis.null_matrix
    expected = (4 + 2 * first.there.multipliers[0]) * null.T @ null @ first.move.s
    assert first.move.is_corrected
    assert np.allclose(first.y, expected, rtol=1e-9) == follows
