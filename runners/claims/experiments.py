"""The experiments. Each is a function that a worker process can run by itself."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from mpmath import mp, mpf

from algorithms.catalog import make_solver
from algorithms.solver import Stopping
from problems import catalog
from problems.names import InputError
from problems.source import ProblemSpec
from problems.sources.models import worst_case
from problems.wrappers.precise import PreciseProblem, to_precise
from results.claims.evidence import (
    ANGLES,
    CRITERIA,
    FAMILY_DISTANCE,
    FROM_R3,
    GOOD_BASIS,
    GRID_STOPPING,
    LARGEST_N,
    LARGEST_NAMED_N,
    REMEDIES,
    START_OFFSET,
    STRICT_GURWITZ,
    THETAS,
    WORST_CASES,
    Findings,
)
from runners.claims.history import precise_stopping, watch
from runners.claims.lineup import Lineup
from runners.claims.solution import find_solution

# The constants are spelled out, so that the small examples do not move with the defaults.
_AS_PRINTED = "preset=paper:b_initial=1:big_gamma=20:gamma_fd=10:gamma_scale=0.1"
_LOCAL = f"{_AS_PRINTED}:acceptance=unit:rho=1e30"  # α = 1 and ζ = 1, as §6 has them


def candidates() -> list[ProblemSpec]:
    source = catalog.source_named("s2mpj")
    return [spec for spec in catalog.suite("cutest") if source.shape(spec).n <= LARGEST_N]


def check_candidate(spec: ProblemSpec) -> None:
    problem = catalog.load(spec)
    if not problem.m < problem.n <= LARGEST_NAMED_N:
        raise InputError(
            f"{spec.label} has n = {problem.n} and m = {problem.m}; "
            f"high precision needs m < n ≤ {LARGEST_NAMED_N}"
        )
    PreciseProblem(problem)


def plan(
    specs: Sequence[ProblemSpec], digits: int, lineup: Lineup
) -> dict[str, Callable[[], Findings]]:
    """Picklable calls, by a name to show while waiting."""
    calls: dict[str, Callable[[Lineup], Findings]] = {
        "the worst cases": worst_cases,
        "the poor basis": poor_basis,
        "the Maratos effect": maratos,
        **{spec.label: partial(on_problem, spec) for spec in specs},
    }
    return {
        name: partial(_at_precision, digits, partial(call, lineup)) for name, call in calls.items()
    }


def _at_precision(digits: int, call: Callable[[], Findings]) -> Findings:
    with mp.workdps(digits):
        return call()


def worst_cases(lineup: Lineup) -> Findings:
    """The gap shows with B exact or fixed. With BFGS it may not, so that is run as well."""
    found, stopping = Findings(), precise_stopping()
    for name, (hessian, guess) in WORST_CASES.items():
        problem = PreciseProblem(getattr(worst_case, name)())
        solution = find_solution(problem, np.array(guess, float))
        for experiment, form in (("worst-case", hessian), ("worst-case-bfgs", "bfgs")):
            for variant in lineup.variants:
                solver = lineup.variant(variant, f"{_LOCAL}:basis=orthonormal:hessian={form}")
                rows = watch(problem, problem.x0, solver, solution, stopping)
                found.add(experiment, name, variant, rows)
    return found


def on_problem(spec: ProblemSpec, lineup: Lineup) -> Findings:
    """Every variant with its defaults from one start near x*, if Assumptions 5.1 hold there."""
    found, double = Findings(), catalog.load(spec)
    problem = PreciseProblem(double)
    solution = find_solution(problem, make_solver("ipopt").solve(double, Stopping(tol=1e-8)).x)
    found.problems.append(
        {
            "problem": spec.label,
            "n": problem.n,
            "m": problem.m,
            "objective": float(problem.evaluate_values(solution.x)[0]),
            "singular_value": solution.least_singular_value,
            "curvature": solution.least_curvature,
            "breach": solution.breach,
        }
    )
    if not lineup.runs_rivals:  # their lineup lists the problem
        found.problems.clear()
    if solution.breach:
        return found
    nearest = solution.x.astype(float)
    start = nearest + START_OFFSET * np.sin(1 + np.arange(problem.n))
    for variant in lineup.variants:
        mechanism, solver = variant == lineup.subject.name, lineup.variant(variant)
        rows = watch(problem, to_precise(start), solver, solution, precise_stopping(), mechanism)
        found.add("cutest", spec.label, variant, rows)
        for criterion in CRITERIA:  # counting skips needs no more than double precision
            solver = lineup.variant(variant, f"criterion={criterion}:far_sigma=inf")
            rows = watch(double, start, solver, replace(solution, x=nearest), GRID_STOPPING)
            found.add("criteria", spec.label, f"{variant}:criterion={criterion}", rows)
    solver = lineup.variant(*STRICT_GURWITZ.split(":"))
    rows = watch(problem, to_precise(start), solver, solution, precise_stopping())
    found.add("gurwitz", spec.label, STRICT_GURWITZ, rows)
    return found


def poor_basis(lineup: Lineup) -> Findings:
    """One step with B exact, from very near the solution."""
    found, stopping = Findings(), replace(precise_stopping(), max_iter=1)
    distance = mpf(FAMILY_DISTANCE)
    for theta in THETAS:
        problem = PreciseProblem(worst_case.poor_basis(theta))
        solution = find_solution(problem, np.zeros(2))
        subject = lineup.subject.name
        runs = {
            **{name: (name, 1, 1) for name in ("no-cross", "finite-diff", subject)},
            GOOD_BASIS: ("no-cross", 0, 1),
            FROM_R3: (subject, 1, 1 / mpf(theta)),  # Zᵀg = O(‖x‖²) on this line
        }
        for label, (name, control, slope) in runs.items():
            solver = lineup.variant(name, f"controls={control}:{_LOCAL}:hessian=exact")
            rows = watch(
                problem, np.array([slope * distance, distance]), solver, solution, stopping
            )
            found.add("poor-basis", problem.name, label, rows, theta)
    return found


def maratos(lineup: Lineup) -> Findings:
    """Starts on the constraint's circle, where the effect is strongest, with B₁ = G* = 1."""
    found = Findings()
    problem = PreciseProblem(catalog.load(catalog.resolve("MARATOS")))
    solution = find_solution(problem, problem.x0)
    for angle in ANGLES:
        start = np.array([mp.cos(angle), mp.sin(angle)])
        for remedy in REMEDIES:
            label = f"{lineup.subject.name}:maratos={remedy}"
            solver = lineup.variant(lineup.subject.name, f"maratos={remedy}:{_AS_PRINTED}")
            rows = watch(problem, start, solver, solution, precise_stopping())
            found.add("maratos", f"MARATOS from {angle:g}", label, rows, angle)
    return found
