"""Hold the harness's seconds for IPOPT and Uno against CasADi's own, for the same iterations.

python benchmarks/clock.py [PROBLEM ...] [--solvers A,B] [--rounds R] [--perturb SEED] [--units D]

The native solver gets only the expressions for f and c, and takes its own derivatives. The harness
has the problem's, as every solver does, so the last column leaves evaluations out of both.
"""

import argparse
import sys
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import Stopping
from algorithms.catalog import make_solver
from algorithms.peers.graphs import graphs_of
from algorithms.peers.native import Rerun
from algorithms.peers.plugin import BoundSolver
from problems import Problem, catalog
from problems.names import InputError
from problems.wrappers.other_units import InOtherUnits
from problems.wrappers.perturbed import Perturbed
from results.record import Run
from runners.sweeping.measure import measure, warm_up_problem

SMALL = "HS6 HS77 BT11 LUKVLE1:100 HS38 HS71 HS106 HS119"  # the last four have bounds
LARGE = "LUKVLE1:1000 ORTHREGD:5000 DTOC5:1000 CVXQP1:1000 HAGER4:1000"  # the last two have
UNO_VARIABLES = 1000  # at most: beyond, its active-set QPs take minutes
AGREEMENT = 0.15


def native_seconds(problem: Problem, model: dict[str, Any], rerun: Rerun) -> tuple[float, float]:
    """In all and outside evaluations, of a new solver's first call, as each run of a sweep is."""
    options = {rerun.plugin.name: dict(rerun.settings)}
    solver = BoundSolver(rerun.plugin, model, options, problem, rerun.start)
    started = perf_counter()
    solver.call()
    elapsed = perf_counter() - started
    is_same = solver.stats()["iter_count"] == rerun.settings[rerun.plugin.iteration_limit]
    return (elapsed, elapsed - solver.evaluating_seconds()) if is_same else (np.nan, np.nan)


def compare(problem: Problem, name: str, rounds: int) -> tuple[float, ...] | None:
    """Iterations; and median seconds: watched, then the harness's pair, then the native pair."""
    if not (graphs := graphs_of(problem)):
        raise InputError(f"{problem.name} is evaluated in Python, so no native solver takes it")
    x = graphs.kind("values").sym("x", problem.n)
    model = dict(zip("xfg", [x, *graphs.values(x)], strict=True))
    solver, times = make_solver(name), []
    warm_up_problem(problem)
    for _ in range(rounds + 1):  # the first loads libraries and Hessians
        run = Run(problem.name, name, "")
        result: Any = measure(problem, solver, Stopping(), run)
        if not getattr(result, "rerun", None):
            return None
        watched = run.wall_seconds - problem.counts.uncharged_seconds
        harness = run.seconds, run.seconds - run.eval_seconds
        times.append((watched, *harness, *native_seconds(problem, model, result.rerun)))
    return result.iterations, *np.median(times[1:], axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=f"{SMALL} {LARGE}".split())
    parser.add_argument("--solvers", default="ipopt,ipopt-lbfgs,uno")
    parser.add_argument("--rounds", type=int, default=9, help="of each pair (default 9)")
    parser.add_argument("--perturb", type=int, metavar="SEED")
    parser.add_argument("--units", type=float, metavar="DECADES")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        raise InputError("--rounds must be at least 1")
    print("| problem | solver | iterations | watched, ms | harness | native | ratio | outside |")
    print("|---|---|---:|---:|---:|---:|---:|---:|")
    ratios = []
    for text in arguments.problems:
        problem = catalog.load(catalog.resolve(text))
        if arguments.perturb is not None:
            problem = Perturbed(problem, arguments.perturb)
        if arguments.units:
            problem = InOtherUnits(problem, arguments.units, arguments.perturb or 0)
        for name in arguments.solvers.split(","):
            if name == "uno" and problem.n > UNO_VARIABLES:
                continue
            if not (found := compare(problem, name, arguments.rounds)):
                print(f"| {text} | {name} | not solved, or not a compiled peer | | | | | |")
                continue
            iterations, watched, harness, harness_own, native, native_own = found
            ratios.append(harness / native)
            figures = (
                1e3 * watched,
                1e3 * harness,
                1e3 * native,
                ratios[-1],
                harness_own / native_own,
            )
            cells = " | ".join(f"{each:,.2f}" for each in figures)
            print(f"| {text} | {name} | {iterations} | {cells} |", flush=True)
    agreeing = sum(abs(ratio - 1) <= AGREEMENT for ratio in ratios)
    print(f"\n{agreeing} of {len(ratios)} ratios of harness to native are within {AGREEMENT:.0%}")


if __name__ == "__main__":
    try:
        with threadpool_limits(1):
            main()
    except InputError as mistake:
        sys.exit(str(mistake))
