"""The experiments. Each is a function that a worker process can run by itself."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from mpmath import mp, mpf

from algorithms.catalog import VARIANTS, make_solver
from algorithms.solver import Stopping
from problems import catalog, worst_case
from problems.names import InputError
from problems.precise import PreciseProblem, to_precise
from problems.source import ProblemSpec
from results.claims.history import COLUMNS, Row, precise_stopping, watch
from results.claims.solution import find_solution

LARGEST_N = 10  # the rule that picks the problems
LARGEST_NAMED_N = 60  # beyond this, one run takes minutes
START_OFFSET = 0.01
WORST_CASES = {"byrd": ("exact", (5, 1)), "yuan": ("fixed", (0, 0))}  # B, and a guess at x*
CRITERIA = {"broyden-only": "(3.18)", "finite-diff-only": "(3.19)", "tangential": "tangential"}
GRID_STOPPING = Stopping(tol=1e-10, max_iter=100)
THETAS = tuple(10.0**power for power in range(1, 7))
FAMILY_DISTANCE = "1e-40"
GOOD_BASIS, FROM_R3 = "no-cross, good basis", "algorithm2, start in R3"
# Her own skip rules are not in the paper, so a second, stricter rule for BFGS is tried as well.
STRICT_GURWITZ = "gurwitz:criterion=broyden-only"
ANGLES = (1e-1, 1e-2, 1e-4, 1e-8, 1e-16, 1e-32)
REMEDIES = ("none", "watchdog", "correction")

# The constants are spelled out, so that the small examples do not move with the defaults.
_AS_PRINTED = "preset=paper:b_initial=1:big_gamma=20:gamma_fd=10:gamma_scale=0.1"
_LOCAL = f"{_AS_PRINTED}:acceptance=unit:rho=1e30"  # α = 1 and ζ = 1, as §6 has them


@dataclass
class Part:
    """What one experiment found."""

    steps: list[Row] = field(default_factory=list)
    problems: list[Row] = field(default_factory=list)

    def add(
        self, experiment: str, problem: str, solver: str, rows: list[Row], parameter: float = np.nan
    ) -> None:
        labels = {"experiment": experiment, "problem": problem, "solver": solver}
        self.steps += [labels | {"parameter": parameter} | row for row in rows]


@dataclass(frozen=True)
class Evidence:
    digits: int
    steps: pd.DataFrame  # errors.csv
    problems: pd.DataFrame  # every candidate; `breach` is empty if it meets Assumptions 5.1

    def of(self, experiment: str, solver: str | None = None) -> pd.DataFrame:
        steps = self.steps[self.steps["experiment"] == experiment]
        return steps if solver is None else steps[steps["solver"] == solver]

    @property
    def gurwitz(self) -> pd.DataFrame:
        return pd.concat([self.of("cutest", "gurwitz"), self.of("gurwitz")])


def candidates() -> list[ProblemSpec]:
    shapes = catalog.source_named("s2mpj").shapes()
    return [spec for spec in catalog.suite("cutest") if shapes[spec.name].n <= LARGEST_N]


def check_candidate(spec: ProblemSpec) -> None:
    problem = catalog.load(spec)
    if not problem.m < problem.n <= LARGEST_NAMED_N:
        raise InputError(
            f"{spec.label} has n = {problem.n} and m = {problem.m}; "
            f"high precision needs m < n ≤ {LARGEST_NAMED_N}"
        )
    PreciseProblem(problem)


def plan(specs: Sequence[ProblemSpec], digits: int) -> dict[str, Callable[[], Part]]:
    """Picklable calls, by a name to show while waiting."""
    calls: dict[str, Callable[[], Part]] = {
        "the worst cases": worst_cases,
        "the poor basis": poor_basis,
        "the Maratos effect": maratos,
        **{spec.label: partial(on_problem, spec) for spec in specs},
    }
    return {name: partial(_at_precision, digits, call) for name, call in calls.items()}


def gather(parts: Iterable[Part], digits: int) -> Evidence:
    parts = list(parts)
    steps = pd.DataFrame([row for part in parts for row in part.steps], columns=list(COLUMNS))
    problems = pd.DataFrame(
        [row for part in parts for row in part.problems],
        columns=["problem", "n", "m", "objective", "singular_value", "curvature", "breach"],
    )
    return Evidence(digits, steps, problems)


def _at_precision(digits: int, call: Callable[[], Part]) -> Part:
    with mp.workdps(digits):
        return call()


def worst_cases() -> Part:
    """The gap shows with B exact or fixed. With BFGS it may not, so that is run as well."""
    part, stopping = Part(), precise_stopping()
    for name, (hessian, guess) in WORST_CASES.items():
        problem = PreciseProblem(getattr(worst_case, name)())
        solution = find_solution(problem, np.array(guess, float))
        for experiment, form in (("worst-case", hessian), ("worst-case-bfgs", "bfgs")):
            for variant in VARIANTS:
                solver = f"{variant}:{_LOCAL}:basis=orthonormal:hessian={form}"
                rows = watch(problem, problem.x0, solver, solution, stopping)
                part.add(experiment, name, variant, rows)
    return part


def on_problem(spec: ProblemSpec) -> Part:
    """Every variant with its defaults from one start near x*, if Assumptions 5.1 hold there."""
    part, double = Part(), catalog.load(spec)
    problem = PreciseProblem(double)
    solution = find_solution(problem, make_solver("ipopt").solve(double, Stopping(tol=1e-8)).x)
    part.problems.append(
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
    if solution.breach:
        return part
    nearest = solution.x.astype(float)
    start = nearest + START_OFFSET * np.sin(1 + np.arange(problem.n))
    for variant in VARIANTS:
        mechanism = variant == "algorithm2"
        rows = watch(problem, to_precise(start), variant, solution, precise_stopping(), mechanism)
        part.add("cutest", spec.label, variant, rows)
        for criterion in CRITERIA:  # counting skips needs no more than double precision
            solver = f"{variant}:criterion={criterion}"
            rounded = replace(solution, x=nearest)
            rows = watch(double, start, f"{solver}:far_sigma=inf", rounded, GRID_STOPPING)
            part.add("criteria", spec.label, solver, rows)
    rows = watch(problem, to_precise(start), STRICT_GURWITZ, solution, precise_stopping())
    part.add("gurwitz", spec.label, STRICT_GURWITZ, rows)
    return part


def poor_basis() -> Part:
    """One step with B exact, from very near the solution."""
    part, stopping = Part(), replace(precise_stopping(), max_iter=1)
    distance = mpf(FAMILY_DISTANCE)
    for theta in THETAS:
        problem = PreciseProblem(worst_case.poor_basis(theta))
        solution = find_solution(problem, np.zeros(2))
        runs = {
            **{
                name: (f"{name}:controls=1", 1)
                for name in ("no-cross", "finite-diff", "algorithm2")
            },
            GOOD_BASIS: ("no-cross:controls=0", 1),
            FROM_R3: ("algorithm2:controls=1", 1 / mpf(theta)),  # Zᵀg = O(‖x‖²) on this line
        }
        for label, (solver, slope) in runs.items():
            start = np.array([slope * distance, distance])
            rows = watch(problem, start, f"{solver}:{_LOCAL}:hessian=exact", solution, stopping)
            part.add("poor-basis", problem.name, label, rows, theta)
    return part


def maratos() -> Part:
    """Starts on the constraint's circle, where the effect is strongest, with B₁ = G* = 1."""
    part = Part()
    problem = PreciseProblem(catalog.load(catalog.resolve("MARATOS")))
    solution = find_solution(problem, problem.x0)
    for angle in ANGLES:
        start = np.array([mp.cos(angle), mp.sin(angle)])
        for remedy in REMEDIES:
            label = f"algorithm2:maratos={remedy}"
            rows = watch(problem, start, f"{label}:{_AS_PRINTED}", solution, precise_stopping())
            part.add("maratos", f"MARATOS from {angle:g}", label, rows, angle)
    return part
