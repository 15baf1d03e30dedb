"""The experiments on small problems, each chosen to show one thing."""

from dataclasses import replace

import numpy as np
from mpmath import mp, mpf

from problems import catalog
from problems.problem import Array, Problem
from problems.sources.models import worst_case
from problems.wrappers.precise import PreciseProblem, to_precise
from results.claims.evidence import (
    ANGLES,
    DISTANCES,
    FAMILY_DISTANCE,
    GOOD_BASIS,
    LINE_SEARCHES,
    NO_W,
    START_SCALES,
    THETAS,
    TWO_STEP_CASE,
    WORST_CASES,
    Findings,
    from_r3,
)
from runners.claims.gauges import LocalGauge
from runners.claims.history import precise_stopping, watch
from runners.claims.lineup import Lineup
from runners.claims.solution import Solution, find_solution, near
from runners.claims.without_w import WithoutW

# The constants are spelled out, so that the small examples do not move with the defaults.
_AS_PRINTED = "preset=paper:b_initial=1:big_gamma=20:gamma_fd=10:gamma_scale=0.1"
_LOCAL = f"{_AS_PRINTED}:acceptance=unit:rho=1e30"  # α = 1 and ζ = 1, as §6 has them


def _scaled_start(problem: Problem, solution: Solution, start: int) -> Array:
    return problem.x0 + (1 - START_SCALES[start]) * (solution.x - problem.x0)


def worst_cases(lineup: Lineup, start: int) -> Findings:
    """The gap shows with B exact or fixed. With BFGS it may not, so that is run as well."""
    found, stopping = Findings(start=start), precise_stopping()
    for name, (hessian, guess) in WORST_CASES.items():
        problem = PreciseProblem(getattr(worst_case, name)())
        solution = find_solution(problem, np.array(guess, float))
        x = _scaled_start(problem, solution, start)
        for experiment, form in (("worst-case", hessian), ("worst-case-bfgs", "bfgs")):
            for variant in lineup.variants:
                solver = lineup.variant(variant, f"{_LOCAL}:basis=orthonormal:hessian={form}")
                found.add(experiment, name, variant, watch(problem, x, solver, solution, stopping))
    return found


def two_steps(lineup: Lineup, start: int) -> Findings:
    found, subject = Findings(start=start), lineup.subject.name
    problem = PreciseProblem(catalog.load(catalog.resolve(TWO_STEP_CASE)))
    solution = find_solution(problem, problem.x0)
    rival = lineup.rival(f"algorithm2:{_LOCAL}")
    solvers = {
        NO_W: rival and rival.with_options(NO_W, cross_term=WithoutW),
        subject: lineup.variant(subject, _LOCAL),
    }
    for name, solver in solvers.items():
        rows = watch(
            problem, to_precise(near(solution, start)), solver, solution, precise_stopping()
        )
        found.add("two-step", TWO_STEP_CASE, name, rows)
    return found


def regions(lineup: Lineup, start: int) -> Findings:
    """The two cases of Theorem 6.3 that CUTEst's runs soon leave."""
    found, subject = Findings(start=start), lineup.subject.name
    for make in (worst_case.in_r2, worst_case.in_r3, worst_case.around_r3):
        problem = PreciseProblem(make())
        solution = find_solution(problem, np.zeros(2))
        x, solver = (
            _scaled_start(problem, solution, start),
            lineup.variant(subject, f"controls=0:{_LOCAL}"),
        )
        rows = watch(problem, x, solver, solution, precise_stopping(), LocalGauge(solution))
        found.add("regions", problem.name, subject, rows)
    return found


def differences(lineup: Lineup, start: int) -> Findings:
    """Lemma 5.5 is about one step: here one in R2, from ever closer to x*."""
    found, subject = Findings(start=start), lineup.subject.name
    problem, stopping = PreciseProblem(worst_case.in_r2()), replace(precise_stopping(), max_iter=1)
    solution = find_solution(problem, np.zeros(2))
    for distance in DISTANCES:
        x, solver = (
            to_precise(np.full(2, START_SCALES[start] * distance)),
            lineup.variant(subject, f"controls=0:{_LOCAL}"),
        )
        rows = watch(problem, x, solver, solution, stopping, LocalGauge(solution))
        found.add("differences", f"in R2 from {distance:g}", subject, rows, distance)
    return found


def poor_basis(lineup: Lineup, start: int) -> Findings:
    """One step with B exact, from very near the solution."""
    found, stopping = Findings(start=start), replace(precise_stopping(), max_iter=1)
    distance, subject = START_SCALES[start] * mpf(FAMILY_DISTANCE), lineup.subject.name
    for theta in THETAS:
        problem = PreciseProblem(worst_case.poor_basis(theta))
        solution = find_solution(problem, np.zeros(2))
        runs = {
            **{name: (name, 1, 1) for name in ("no-cross", "finite-diff", subject)},
            GOOD_BASIS: ("no-cross", 0, 1),
            from_r3(subject): (subject, 1, 1 / mpf(theta)),  # Zᵀg = O(‖x‖²) on this line
        }
        for label, (name, control, slope) in runs.items():
            solver = lineup.variant(name, f"controls={control}:{_LOCAL}:hessian=exact")
            x = np.array([slope * distance, distance])
            found.add(
                "poor-basis",
                problem.name,
                label,
                watch(problem, x, solver, solution, stopping),
                theta,
            )
    return found


def maratos(lineup: Lineup, start: int) -> Findings:
    """Starts on the constraint's circle, where the effect is strongest, with B₁ = G* = 1."""
    found = Findings(start=start)
    problem = PreciseProblem(catalog.load(catalog.resolve("MARATOS")))
    solution = find_solution(problem, problem.x0)
    for angle in (START_SCALES[start] * each for each in ANGLES):
        x = np.array([mp.cos(angle), mp.sin(angle)])
        for search in LINE_SEARCHES:  # as printed, the merit function is ℓ1 and has no remedy
            label = f"{lineup.subject.name}:{search}"
            solver = lineup.variant(lineup.subject.name, f"{search}:{_AS_PRINTED}")
            rows = watch(problem, x, solver, solution, precise_stopping())
            found.add("maratos", f"MARATOS from {angle:g}", label, rows, abs(angle))
    return found


ALL = (worst_cases, two_steps, regions, differences, poor_basis, maratos)
