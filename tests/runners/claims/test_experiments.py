"""The experiments against derivations by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from mpmath import mp

from algorithms.catalog import make_solver
from algorithms.solver import Stopping
from problems import catalog
from problems.wrappers.perturbed import Perturbed
from problems.wrappers.precise import PreciseProblem, to_precise
from results.claims import measures, remote
from results.claims.evidence import ELSEWHERE, GOOD_BASIS, Findings, from_r3, gather
from results.claims.verdicts import judge_claims
from runners import ROOT
from runners.claims import experiments
from runners.claims.gauges import LocalGauge, RemoteGauge
from runners.claims.history import precise_stopping, watch
from runners.claims.lineup import Lineup
from runners.claims.solution import find_solution, near
from runners.solvers import only_solver


@pytest.fixture(scope="module")
def evidence():
    specs = [catalog.resolve(name) for name in ("HS78", "HS26")]
    return experiments.run_all(specs, 400, Lineup(), jobs=1, starts=[0])


def test_the_precision_is_put_back(evidence):
    assert mp.dps == 15


def test_byrds_example_follows_its_recurrence(evidence):
    # Z = (1, 0) and B = 1 at x = 5. From an error (0, δ) the step leads to (5δ, δ²), and from
    # there, by Newton's method on both equations, to an error of order δ⁴.
    run = evidence.of("worst-case", "no-cross").query("problem == 'byrd'")
    errors = run["log10_error"].to_numpy()
    np.testing.assert_allclose(errors[::2], -(4.0 ** np.arange(5)), atol=1e-6)
    np.testing.assert_allclose(10 ** np.diff(errors)[2::2], 5, rtol=1e-6)


def test_yuans_example_alternates(evidence):
    runs = measures.rates(evidence.of("worst-case", "no-cross")).set_index("problem")
    assert 10 ** runs.loc["yuan", "last"] == pytest.approx(0.5**0.5)


def test_the_family_has_its_derived_ratios(evidence):
    # From (δ, δ): p_Y = −(1 + θ)δ and p_Z = (θ − 1)δ/(1 + θ²), to first order in δ.
    ratios = measures.first_steps(evidence.of("poor-basis"))
    ratios = ratios.pivot(index="parameter", columns="solver", values="ratio")
    theta = ratios.index.to_numpy()
    good = (1 + theta) / theta / np.sqrt(2 * (1 + theta**2))
    np.testing.assert_allclose(ratios["no-cross"], theta**2 * good)
    np.testing.assert_allclose(ratios[GOOD_BASIS], good)
    np.testing.assert_allclose(ratios[from_r3("algorithm2")], theta)
    assert (ratios[["finite-diff", "algorithm2"]] < 1e-39).all(axis=None)  # Newton's step


def test_a_refused_unit_step_on_maratos_is_newtons(evidence):
    # From the angle t the unit step leads to (1/cos t, 0) + O(t³): an error of t²/2.
    first = evidence.of("maratos", "algorithm2:maratos=none").query("iteration == 1")
    assert (first["alpha"] < 1).all()
    expected = np.log10(first["parameter"] ** 2 / 2)
    np.testing.assert_allclose(first["log10_unit_step_error"], expected, atol=0.01)


def test_fletchers_function_takes_the_very_step_that_l1_refuses(evidence):
    refused, taken = (
        evidence.of("maratos", f"algorithm2:{search}").query("iteration == 1")
        for search in ("maratos=none", "merit=fletcher")
    )
    np.testing.assert_allclose(taken["log10_error"], refused["log10_unit_step_error"])
    smooth = pd.concat(
        [evidence.of("maratos", "algorithm2:merit=fletcher"), evidence.of("fletcher")]
    )
    assert not measures.mentions(smooth["safeguards"], "correction", "watchdog").any()


def test_the_quotients_on_a_quadratic_program():
    # HS28 with x₂ basic, from a feasible start: w = 0 and B = I, so (5.26) and (6.3) agree.
    hessian = 2 * np.array([[1, 1, 0], [1, 2, 1], [0, 1, 1]])
    null = np.array([[1, 0], [-0.5, -1.5], [0, 1]])
    with mp.workdps(100):
        problem = PreciseProblem(catalog.load(catalog.resolve("HS28")))
        solution = find_solution(problem, problem.x0)
        solver = make_solver("algorithm2:preset=paper:acceptance=unit:b_initial=1:controls=0+2")
        rows = watch(problem, problem.x0, solver, solution, Stopping(1e-9, 2), LocalGauge(solution))
    reduced, start = null.T @ hessian @ null, problem.x0.astype(float)
    p_z = -null.T @ hessian @ start
    d = null @ p_z
    expected = np.linalg.norm(p_z - reduced @ p_z) / np.linalg.norm(d)
    assert 10 ** rows[1]["log10_5_26"] == pytest.approx(expected)
    assert 10 ** rows[1]["log10_6_3"] == pytest.approx(expected)

    y = reduced @ p_z
    b = np.eye(2) - np.outer(p_z, p_z) / (p_z @ p_z) + np.outer(y, y) / (y @ p_z)
    s = np.eye(3)[[0, 2]] + np.outer(y - p_z, d) / (d @ d)
    d = -null @ np.linalg.solve(b, null.T @ hessian @ (start + d))
    expected = np.linalg.norm((s - null.T @ hessian) @ d) / np.linalg.norm(d)
    assert 10 ** rows[2]["log10_6_1"] == pytest.approx(expected)
    norms = [np.linalg.norm(matrix, 2) for matrix in (b, np.linalg.inv(b), s)]
    assert [rows[1][key] for key in ("norm_b", "norm_b_inverse", "norm_s")] == pytest.approx(norms)


def test_a_run_to_another_solution_is_marked():
    with mp.workdps(100):
        problem = PreciseProblem(catalog.load(catalog.resolve("HS9")))
        solution = find_solution(problem, np.array([-3.0, -4.0]))
        start = to_precise(np.array([9.01, 12.0]))
        rows = watch(problem, start, make_solver("algorithm2"), solution, precise_stopping())
    assert rows[-1]["status"] == ELSEWHERE
    assert 10 ** rows[-1]["log10_error"] == pytest.approx(20)


def test_a_problem_that_breaks_the_assumptions_is_listed_and_not_run(evidence):
    assert list(evidence.problems.query("breach != ''")["problem"]) == ["HS26"]
    assert set(evidence.of("cutest")["problem"]) == {"HS78"}


def test_algorithm2_is_superlinear_and_a_fixed_b_is_not(evidence):
    assert list(measures.rates(evidence.of("cutest", "algorithm2"))["one_step"]) == ["holds"]
    with mp.workdps(100):
        problem = PreciseProblem(catalog.load(catalog.resolve("MARATOS")))
        solver = make_solver("algorithm2:preset=paper:acceptance=unit:hessian=fixed:b_initial=2")
        solution = find_solution(problem, problem.x0)
        part = Findings()
        part.add("x", "x", "x", watch(problem, problem.x0, solver, solution, precise_stopping()))
    (run,) = measures.rates(gather([part], 100).steps).itertuples()
    assert (run.one_step, 10**run.last) == ("fails", pytest.approx(0.5))  # 1 − G*/B


def test_the_verdicts_that_theory_fixes(evidence):
    verdicts = {claim.number: claim.verdict for claim in judge_claims(evidence)}
    for number in (
        "1a",
        "1b",
        "4b",
        "6a",
        "6b",
        "7a",
        "7b",
        "7c",
        "7d",
        "2",
        "3a",
        "3b",
        "9d",
        "9e",
    ):
        assert verdicts[number] == "holds", number
    assert verdicts["6c"] == "fails"


def test_the_runs_stay_in_the_regions_that_they_were_built_for(evidence):
    steps = evidence.of("regions").query("iteration > 1")
    assert set(steps.query("problem == 'in R2'")["region"]) == {"R2"}
    assert set(steps.query("problem == 'in R3'")["region"]) == {"R3"}


def test_the_difference_quotients_of_lemma_5_5(evidence):
    # Zᵀ∇L = 2x + y + y², so w − p_Y = y₊² − y², which is y² to first order. There |p_Y| = |y|,
    # and σ = |c| = |y|, since the last step has brought Zᵀg to 0.
    run = evidence.of("regions").query("problem == 'in R2' and iteration > 4")
    np.testing.assert_allclose(run[["log10_5_22", "log10_5_23"]], 0, atol=1e-6)


def test_a_divergent_run_fails():
    with mp.workdps(100):
        problem = PreciseProblem(catalog.load(catalog.resolve("HS78")))
        solver = make_solver("algorithm2:preset=paper:acceptance=unit:hessian=fixed")
        solution, part = find_solution(problem, problem.x0), Findings()
        start = to_precise(near(solution, 0))
        part.add("x", "x", "x", watch(problem, start, solver, solution, precise_stopping()))
    (run,) = measures.rates(gather([part], 100).steps).itertuples()
    assert run.log10_final_error > 10 and run.one_step == "fails"


@pytest.mark.parametrize(
    ("name", "concerned"),
    [("w-zero", "1b 6b 9d"), ("w-bar-zero", "9e"), ("s-frozen", "3b"), ("y-scaled", "2 3a")],
)
def test_a_broken_variant_is_caught_by_the_claim_that_concerns_it(evidence, name, concerned):
    broken = only_solver(f"{ROOT}/experiments/broken_variants.py:{name}")
    calls = experiments.plan([catalog.resolve("HS78")], 400, Lineup(broken, runs_rivals=False), [0])
    found = gather([each for call in calls.values() for each in call()], 400, name)
    steps = pd.concat(
        [evidence.steps.query("solver == 'no-cross'"), found.steps], ignore_index=True
    )
    claims = judge_claims(replace(found, steps=steps))
    assert set(concerned.split()) <= {claim.number for claim in claims if claim.verdict == "fails"}


def from_afar(name, subject="algorithm2", start=0, options="", max_iter=400):
    problem, lineup = catalog.load(catalog.resolve(name)), Lineup(only_solver(subject))
    moved = Perturbed(problem, start)
    x = moved.original_order(moved.x0) if start else problem.x0
    solver = lineup.variant(lineup.subject.name, f"preset=paper:b_initial=1{options}")
    part, anywhere = Findings(), SimpleNamespace(x=x)
    rows = watch(problem, x, solver, anywhere, Stopping(1e-6, max_iter), RemoteGauge())
    part.add("x", name, "x", rows)
    return gather([part], 400).steps


def test_the_constants_of_assumptions_4_1_on_a_quadratic_program():
    # HS28 has c = x₁ + 2x₂ + 3x₃ − 1, so with x₁ basic C = 1 and C⁻¹N = (2, 3). Its start is
    # feasible, so w = 0; and y = ZᵀHZ s, so m and M lie between that matrix's eigenvalues.
    hessian = 2 * np.array([[1, 1, 0], [1, 2, 1], [0, 1, 1]])
    null = np.array([[-2, -3], [1, 0], [0, 1]])
    least, most = np.linalg.eigvalsh(null.T @ hessian @ null)
    growth, z, inverse, spread, kappa = 10 ** remote.constants(
        from_afar("HS28", options=":controls=1+2")
    ).iloc[-1].fillna(-np.inf)
    assert (z, inverse) == (pytest.approx(3), pytest.approx(1))
    assert growth <= 1 <= spread <= most / least * (1 + 1e-6) and kappa < 1e-6


@pytest.mark.parametrize(
    ("name", "start", "broken"),
    [
        ("HS6", 0, "(II) β₀"),  # it heads for x₁ = 0, where C = −20x₁ vanishes
        ("BT1", 2, "(III) M/m"),  # its Lagrangian is flat: f + λc is linear for λ = −100
        ("HS56", 0, "(I) growth"),  # f = −x₁x₂x₃ has no lower bound off the constraints
        ("HS61", 0, "(II) singular C"),  # at x = 0 both rows of the Jacobian are along x₁
    ],
)
def test_a_run_outside_theorem_4_2_does_not_refute_it(name, start, broken):
    run = remote.semi_local(from_afar(name, start=start)).iloc[0]
    assert run["Theorem 4.2"] == "hypothesis unmet" and broken in run["breach"]


@pytest.mark.parametrize(
    ("subject", "verdict"),
    [("algorithm2", "holds"), (f"{ROOT}/experiments/broken_variants.py:b-growing", "fails")],
)
def test_theorem_4_2_fails_for_a_broken_method_that_keeps_its_hypotheses(subject, verdict):
    run = remote.semi_local(from_afar("HS28", subject)).iloc[0]
    assert (run["Theorem 4.2"], run["breach"]) == (verdict, "")
