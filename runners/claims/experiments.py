"""The experiments on CUTEst, and the plan of all. A worker process can run each by itself."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from mpmath import mp

from algorithms.catalog import make_solver
from algorithms.solver import Stopping
from problems import catalog
from problems.names import InputError
from problems.problem import Problem
from problems.source import ProblemSpec
from problems.wrappers.perturbed import Perturbed
from problems.wrappers.precise import PreciseProblem, to_precise
from results.claims.evidence import (
    CRITERIA,
    GRID_STOPPING,
    LARGEST_N,
    LARGEST_NAMED_N,
    REMOTE_STOPPING,
    SMOOTH,
    STARTS,
    STRICT_GURWITZ,
    Evidence,
    Findings,
    gather,
)
from runners.claims import examples
from runners.claims.gauges import LocalGauge, RemoteGauge
from runners.claims.history import precise_stopping, watch
from runners.claims.lineup import Lineup
from runners.claims.solution import Solution, find_solution, near
from runners.parallel import call_all

_JUDGED = ("broyden", "coleman-conn", "gurwitz")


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


def run_all(
    specs: Sequence[ProblemSpec],
    digits: int,
    lineup: Lineup,
    jobs: int,
    starts: Sequence[int] = STARTS,
) -> Evidence:
    # This process has imported the user's file, so it may not run the rivals.
    elsewhere = bool(lineup.subject.path)
    found = [
        findings
        for part in lineup.apart()
        for batch in call_all(plan(specs, digits, part, starts), jobs, "done", elsewhere)
        for findings in batch
    ]
    places = {spec.label: place for place, spec in enumerate(specs)}
    found.sort(
        key=lambda each: places.get(
            next(iter(each.steps + each.problems), {}).get("problem", ""), -1
        )
    )
    return gather(found, digits, lineup.subject.name)


def plan(
    specs: Sequence[ProblemSpec], digits: int, lineup: Lineup, starts: Sequence[int] = STARTS
) -> dict[str, Callable[[], list[Findings]]]:
    """Picklable calls, by a name to show while waiting. The longest come first."""
    sizes = {spec: catalog.source_named(spec.source).shape(spec).n for spec in specs}
    largest = sorted(specs, key=sizes.__getitem__, reverse=True)
    calls = {spec.label: partial(on_problem, spec, lineup, starts) for spec in largest}
    calls["the small examples"] = partial(_on_examples, lineup, starts)
    return {name: partial(_at_precision, digits, call) for name, call in calls.items()}


def _at_precision(digits: int, call: Callable[[], list[Findings]]) -> list[Findings]:
    with mp.workdps(digits):
        return call()


def _on_examples(lineup: Lineup, starts: Sequence[int]) -> list[Findings]:
    return [each(lineup, start) for each in examples.ALL for start in starts]


def on_problem(spec: ProblemSpec, lineup: Lineup, starts: Sequence[int]) -> list[Findings]:
    """From near x* and from afar, if Assumptions 5.1 hold at x*."""
    listing, double = Findings(), catalog.load(spec)
    problem = PreciseProblem(double)
    solution = find_solution(problem, make_solver("ipopt").solve(double, Stopping(tol=1e-8)).x)
    if lineup.runs_rivals:  # of two lineups, one lists the problem
        listing.problems.append(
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
    found = [Findings(start=start) for start in (() if solution.breach else starts)]
    for each in found:
        _from_near(each, spec.label, problem, solution, lineup)
        _in_doubles(each, spec.label, double, solution, lineup)
    return [listing, *found]


def _from_near(
    found: Findings, label: str, problem: Problem, solution: Solution, lineup: Lineup
) -> None:
    start, subject = to_precise(near(solution, found.start)), lineup.subject.name
    # From the later starts, only those run that a claim is about.
    rivals = [
        each for each in lineup.variants if each != subject and (not found.start or each in _JUDGED)
    ]
    for experiment, name, solver, is_gauged in (
        ("cutest", subject, lineup.variant(subject), True),
        ("as-printed", subject, lineup.variant(subject, "preset=paper"), True),
        ("fletcher", subject, lineup.variant(subject, f"preset=paper:{SMOOTH}"), False),
        *(("cutest", name, lineup.variant(name), False) for name in rivals),
        ("gurwitz", STRICT_GURWITZ, lineup.rival(STRICT_GURWITZ), False),
    ):
        gauge = LocalGauge(solution) if is_gauged else None
        found.add(
            experiment,
            label,
            name,
            watch(problem, start, solver, solution, precise_stopping(), gauge),
        )


def _in_doubles(
    found: Findings, label: str, problem: Problem, solution: Solution, lineup: Lineup
) -> None:
    """Counting skips, and coming near a solution, need no more than double precision."""
    start, subject = near(solution, found.start), lineup.subject.name
    solution = replace(solution, x=solution.x.astype(float))
    for variant, criterion in product(lineup.variants, CRITERIA):
        if not found.start or (variant in (subject, "broyden") and criterion == "finite-diff-only"):
            solver = lineup.variant(variant, f"criterion={criterion}:far_sigma=inf")
            rows = watch(problem, start, solver, solution, GRID_STOPPING)
            found.add("criteria", label, f"{variant}:criterion={criterion}", rows)
    if found.start:
        perturbed = Perturbed(problem, found.start)
        start = perturbed.original_order(perturbed.x0)
    else:
        start = problem.x0
    for experiment, options in (("remote", ""), ("remote-as-printed", "preset=paper:b_initial=1")):
        solver = lineup.variant(subject, options)
        rows = watch(problem, start, solver, solution, REMOTE_STOPPING, RemoteGauge())
        found.add(experiment, label, subject, rows)
