"""python -m runners.solve: one run in this process, with its iteration log."""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import isnan, nan

from threadpoolctl import threadpool_limits

from algorithms.driver import obstacle
from problems import catalog
from problems.names import InputError
from problems.problem import Problem
from problems.source import ProblemSpec
from results.record import Fault, Run, decode_solution
from runners.command import NOTHING_SOLVED, Parser, run_command
from runners.display import notice_if_slow
from runners.iteration_log import IterationLog
from runners.solvers import load_solver, only_solver
from runners.sweeping.experiment import conditions_from
from runners.sweeping.identity import problem_identity, reference_digest
from runners.sweeping.measure import (
    as_posed,
    describe,
    measure,
    warm_up_problem,
    warm_up_solver,
)
from runners.sweeping.options import add_flags, given_flags
from runners.sweeping.reference import reference_of
from runners.terminal import printable
from runners.threads import ONE_THREAD

_COMPONENTS_SHOWN = 10


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(partial(_solve, argv))


def _solve(argv: Sequence[str] | None) -> int:
    parser = Parser(prog="rsqp solve", description="Solve one problem, and show each iteration.")
    parser.add_argument("problem", metavar="PROBLEM", help="HS77, ORTHREGD:500, my.py or my.nl")
    parser.add_argument(
        "--solver",
        metavar="NAME",
        default="auto",
        help="as in ipopt, algorithm2:basis=orthogonal or my.py (default: auto)",
    )
    add_flags(parser, "source", "tol", "second_order", "max_iter", "perturb", "units", "near")
    arguments = parser.parse(argv)
    settings = given_flags(arguments)
    conditions = conditions_from(settings)
    choice = only_solver(arguments.solver)
    spec, *others = catalog.resolve_all(arguments.problem, settings.get("source", "s2mpj"))
    if others:
        raise InputError(f"{arguments.problem} holds several models; `rsqp sweep` takes them all")

    # One thread, as in a sweep, so that the iterates are the same.
    os.environ.update(ONE_THREAD)
    with threadpool_limits(1):
        with notice_if_slow(f"Loading {spec.label}. A CUTEst problem is slow only the first time."):
            loaded = catalog.load(spec)
            solver = load_solver(choice)
        centre = _centre(loaded, spec) if conditions.near else None
        problem, names = as_posed(loaded, conditions, 0, centre), loaded.variable_names
        run = Run(spec.label, choice.name, Fault.ERROR)
        describe(problem, run)
        limits = (
            f", inequalities: {run.inequalities}, bounded: {run.bounded}" if problem.limits else ""
        )
        _show(f"{spec.label}: n = {run.n}, m = {run.m}{limits}; solver {choice.name}")
        if problem.note:
            _show(f"Note: {problem.note}")
        if reason := obstacle(solver, problem):
            _show(": ".join(reason))
            return NOTHING_SOLVED
        if solver.needs_hessian:
            problem.load_hessian()
        warm_up_solver(choice)
        warm_up_problem(problem)
        _show("")
        log = IterationLog(problem)
        stopping = replace(conditions.stopping, callback=log)
        result = measure(
            problem, solver, stopping, run, tests_curvature=conditions.second_order, explains=True
        )
        log.finish(result.trace)
    _show("", *_outcome_lines(run, names))
    return 0 if run.solved else NOTHING_SOLVED


def _centre(problem: Problem, spec: ProblemSpec) -> bytes:
    with notice_if_slow("Finding a solution to start near. That is slow only the first time."):
        found = reference_of(problem, spec, reference_digest(problem_identity(spec)))
    if found.solution is None:
        raise InputError(f"{spec.label} has no solution to start near: {found.reason}")
    return found.solution


def _outcome_lines(run: Run, names: Sequence[str]) -> list[str]:
    counts = f"{run.f_evals} of f and c, {run.grad_evals} of gradients"
    has_limits = run.inequalities or run.bounded
    relative = nan if run.relative_error is None else run.relative_error
    facts = {
        "status": f"{run.status} ({run.message})" if run.message else run.status,
        "objective": f"{run.objective:.10g}",
        "feasibility": f"{run.feasibility:.1e}",
        "stationarity": f"{run.stationarity:.1e}",
        **({"complementarity": f"{run.complementarity:.1e}"} if has_limits else {}),
        **({} if isnan(relative) else {"relative error": f"{relative:.1e}"}),
        "iterations": str(run.iterations),
        "evaluations": counts + (f", {run.hess_evals} of Hessians" if run.hess_evals else ""),
        "seconds": f"{run.seconds:.3g}",
    }
    if run.second_order is not None:
        verdict = "a minimum" if run.second_order else "a saddle point"
        is_known = run.curvature is not None and not isnan(run.curvature)
        facts["curvature"] = (
            f"{run.curvature:.1e}, {verdict}" if is_known else "no direction is free"
        )
    if run.bfgs_updates or run.bfgs_skips:
        facts["BFGS updates"] = f"{run.bfgs_updates} made, {run.bfgs_skips} skipped"
    if run.median_z_norm is not None:
        facts["median |Z|"] = f"{run.median_z_norm:.3g}"
    if run.solution:
        x = decode_solution(run.solution)
        more = " ..." if x.size > _COMPONENTS_SHOWN else ""
        labels = [f"{name}=" for name in names[:_COMPONENTS_SHOWN]] or [""] * _COMPONENTS_SHOWN
        facts["x"] = " ".join(map("{}{:.7g}".format, labels, x)) + more
    return [f"{name:17}{value}" for name, value in facts.items()]


def _show(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", flush=True)


if __name__ == "__main__":
    sys.exit(main())
