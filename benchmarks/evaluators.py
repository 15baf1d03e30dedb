"""Time one evaluation of f, c, g and the Jacobian with each evaluator, side by side.

python benchmarks/evaluators.py [PROBLEM ...] [--seconds S]
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter

import numpy as np
from alternation import medians
from threadpoolctl import threadpool_limits

from problems import Problem, catalog
from problems.names import InputError
from problems.problem import Array
from problems.sources.fortran.installation import installation
from problems.sources.fortran.problem import FortranProblem
from problems.sources.parameters import parse_parameters
from problems.sources.s2mpj import library
from problems.sources.s2mpj.interpreted import InterpretedProblem

PROBLEMS = ["HS77", "ORTHREGD:500", "ORTHREGD:2500", "LUKVLE1:1000"]
ROUNDS = 5


def evaluate(problem: Problem, x: Array) -> list[float]:
    (objective, residual), (gradient, _) = (
        problem.evaluate_values(x),
        problem.evaluate_derivatives(x),
    )
    return [objective, residual[-1], gradient[-1]]


def bare_fortran(problem: FortranProblem, x: Array) -> Callable[[], object]:
    """The compiled routines without PyCUTEst's Python layer: triplets, and no matrix built."""
    module, full = problem.cutest._module, problem.cutest.free_to_all(x)
    return lambda: (module.objcons(full), module.slagjac(full))


def evaluators(text: str, with_fortran: bool) -> dict[str, Callable[[], object]]:
    spec = catalog.resolve(text)
    defaults = library.parameters_of(spec.name)
    values = defaults | parse_parameters(spec.name, spec.parameters, defaults)
    instance = library.instantiate(spec.name, tuple(values.values()))
    problems = {"traced": catalog.load(spec), "S2MPJ": InterpretedProblem(text, instance)}
    if with_fortran:
        problems["PyCUTEst"] = catalog.load(catalog.resolve(text, "pycutest"))
    start = problems["traced"].x0
    x = start + 0.01 * np.sin(np.arange(start.size) + 1)
    calls: dict[str, Callable[[], object]] = {}
    for name, problem in problems.items():
        np.testing.assert_allclose(evaluate(problem, x), evaluate(problems["traced"], x), 1e-6)
        calls[name] = partial(evaluate, problem, x)
        if isinstance(problem, FortranProblem):
            calls["bare Fortran"] = bare_fortran(problem, x)
    return calls


def seconds_per_call(call: Callable[[], object], duration: float) -> float:
    count, elapsed, started = 0, 0.0, perf_counter()
    while not count or elapsed < duration:
        call()
        count, elapsed = count + 1, perf_counter() - started
    return elapsed / count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=PROBLEMS)
    parser.add_argument("--seconds", type=float, default=1.0, help="for each cell (default 1)")
    arguments = parser.parse_args()
    columns = ["traced", "S2MPJ"]
    try:
        installation()
        columns += ["PyCUTEst", "bare Fortran"]
    except InputError as error:
        print(f"PyCUTEst is left out: {error}", file=sys.stderr)
    print("One evaluation of f, c, g and the Jacobian (in brackets: as a multiple of traced)\n")
    print(f"| problem | {' | '.join(columns)} |\n|---|{'---:|' * len(columns)}")
    for text in arguments.problems:
        trials = {
            name: partial(seconds_per_call, call, arguments.seconds / ROUNDS)
            for name, call in evaluators(text, "PyCUTEst" in columns).items()
        }
        times = medians(trials, ROUNDS)
        cells = [
            f"{times[name] * 1e6:,.1f} µs"
            + ("" if name == "traced" else f" ({times[name] / times['traced']:,.1f}×)")
            for name in columns
        ]
        print(f"| {text} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    try:
        with threadpool_limits(1):
            main()
    except InputError as mistake:
        sys.exit(str(mistake))
