"""python -m runners.solve: one run in this process, with its iteration log."""

import os
import sys
from collections.abc import Sequence
from functools import partial

from threadpoolctl import threadpool_limits

from problems import catalog
from results.record import Fault, Run
from runners.command import NOTHING_SOLVED, Parser, run_command
from runners.display import notice_if_slow, printable
from runners.iteration_log import log_lines, outcome_lines
from runners.machine import ONE_THREAD, memory_mb
from runners.solvers import load_solver, only_solver
from runners.sweeping.experiment import conditions_from
from runners.sweeping.measure import (
    describe,
    from_seed,
    measure,
    obstacle,
    warm_up_problem,
    warm_up_solver,
)
from runners.sweeping.options import add_flags, given_flags


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(partial(_solve, argv))


def _solve(argv: Sequence[str] | None) -> int:
    parser = Parser(prog="rsqp solve", description="Solve one problem, and show each iteration.")
    parser.add_argument("problem", metavar="PROBLEM", help="as in HS77, ORTHREGD:500 or my.py")
    parser.add_argument(
        "--solver",
        metavar="NAME",
        default="algorithm2",
        help="as in ipopt, algorithm2:basis=orthogonal or my.py (default: algorithm2)",
    )
    add_flags(parser, "source", "tol", "max_iter", "perturb")
    arguments = parser.parse(argv)
    settings = given_flags(arguments)
    conditions = conditions_from(settings)
    choice = only_solver(arguments.solver)
    spec = catalog.resolve(arguments.problem, settings.get("source", "s2mpj"))

    # One thread, as in a sweep, so that the iterates are the same.
    os.environ.update(ONE_THREAD)
    with threadpool_limits(1):
        with notice_if_slow(f"Loading {spec.label}. A CUTEst problem is slow only the first time."):
            problem = from_seed(catalog.load(spec), conditions.perturb)
            solver = load_solver(choice)
        run = Run(spec.label, choice.name, Fault.ERROR)
        describe(problem, run)
        limits = (
            f", inequalities: {run.inequalities}, bounded: {run.bounded}" if problem.limits else ""
        )
        _show(f"{spec.label}: n = {run.n}, m = {run.m}{limits}; solver {choice.name}")
        if problem.note:
            _show(f"Note: {problem.note}")
        if reason := obstacle(problem, solver, memory_mb()):
            _show(": ".join(reason))
            return NOTHING_SOLVED
        if solver.needs_hessian:
            problem.load_hessian()
        warm_up_solver(choice)
        warm_up_problem(problem)
        result = measure(problem, solver, conditions.stopping, run)
    _show("", *log_lines(result.trace), "", *outcome_lines(run))
    return 0 if run.solved else NOTHING_SOLVED


def _show(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", flush=True)


if __name__ == "__main__":
    sys.exit(main())
