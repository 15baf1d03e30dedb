"""Finding the solution that `--near` starts from, in this process or in the cache.

It is the first minimum that `auto`, IPOPT or `algorithm2` reaches from the standard start, refined
until it passes the referee at 10⁻¹⁰, or failing that at 10⁻⁸ or 10⁻⁶. A saddle point is not taken,
nor a point that passes only with huge multipliers.

Its key in the cache covers the solvers' code, the standard start, and the modules that a user's
file imports from its own folder or the working folder.
"""

import hashlib
import json
from dataclasses import asdict, replace

import numpy as np

from algorithms.catalog import make_solver
from algorithms.driver import ONLY_WITH_HUGE_MULTIPLIERS, Answer, solve_problem
from algorithms.solver import Stopping
from problems.curvature import second_order
from problems.problem import Array, Problem
from problems.referee import HUGE_MULTIPLIERS, judge, passes
from problems.source import ProblemSpec
from problems.sources.cache import cached
from problems.wrappers.other_start import FromOtherStart
from results.record import Reference, decode_solution, encode_solution

_TIGHTER = (1e-10, 1e-8)  # the tolerances to refine a solution to, the better first
_REFINING_ITERATIONS = 100


def reference_of(problem: Problem, spec: ProblemSpec, digest: str) -> Reference:
    """`digest` is of all the code that shapes it. No setting of a sweep does.

    A user's code may also read data that no digest covers. So the start is part of the key, a
    cached solution is judged again, and a failure of such code is never taken from the cache.
    """
    blank = Reference(spec.label, digest)

    def search() -> bytes:
        found = _search(problem, blank)
        return json.dumps(asdict(found), default=bytes.hex).encode()

    def is_current(content: bytes) -> bool:
        if (found := _decoded(content)).solution is None:
            return not spec.origin
        return _still_holds(problem, found)

    key = hashlib.sha256(digest.encode() + encode_solution(problem.x0)).hexdigest()
    with problem.uncharged():
        return _decoded(cached(f"references/{key}", search, is_current))


def _decoded(content: bytes) -> Reference:
    fields = json.loads(content)
    solution = fields.pop("solution")
    return Reference(**fields, solution=solution and bytes.fromhex(solution))


def _still_holds(problem: Problem, found: Reference) -> bool:
    assert found.solution is not None
    x = decode_solution(found.solution)
    verdict = judge(problem, x, None, Stopping.tol)
    return verdict.solved and verdict.objective == found.objective


def _search(problem: Problem, blank: Reference) -> Reference:
    """The first minimum that one of three unlike methods reaches from the standard start."""
    solvers = "auto", "ipopt" if problem.has_hessian else "ipopt-lbfgs", "algorithm2"
    failures = []
    for solver in solvers:
        if isinstance(answer := _attempt(problem, solver, Stopping()), str):
            failures.append(f"{solver}: {answer}")
            continue
        x, multipliers, tol = _refined(problem, answer.x, answer.multipliers, solvers)
        verdict = judge(problem, x, multipliers, tol)
        assert verdict.multipliers is not None
        curvature, is_minimum = second_order(problem, x, verdict.multipliers, Stopping.tol)
        if verdict.multiplier_ratio > HUGE_MULTIPLIERS:
            failures.append(f"{solver}: {ONLY_WITH_HUGE_MULTIPLIERS}")
        elif not is_minimum:
            failures.append(f"{solver}: a saddle point")
        else:
            return replace(
                blank,
                solution=encode_solution(x),
                objective=float(verdict.objective),
                tol=tol,
                curvature=None if np.isnan(curvature) else curvature,
                solver=solver,
            )
    return replace(blank, reason=f"no minimum was found ({'; '.join(failures)})")


def _refined(
    problem: Problem, x: Array, multipliers: Array, solvers: tuple[str, ...]
) -> tuple[Array, Array, float]:
    """x and λ at the tightest tolerance that can be reached from them, and that tolerance."""
    from_there = FromOtherStart(problem, x)
    for tol in _TIGHTER:
        for solver in solvers:
            answer = _attempt(from_there, solver, Stopping(tol, _REFINING_ITERATIONS))
            # The referee's sizes depend on the start, and the standard one is to decide.
            if not isinstance(answer, str) and passes(problem, answer.x, answer.multipliers, tol):
                return answer.x, answer.multipliers, tol
    return x, multipliers, Stopping.tol


def _attempt(problem: Problem, solver: str, stopping: Stopping) -> Answer | str:
    """A point that passes, or why there is none."""
    try:
        answer = solve_problem(problem, make_solver(solver), stopping)
    except (ArithmeticError, ValueError) as error:  # the next method may keep within the domain
        return f"{type(error).__name__}: {' '.join(str(error).split())}"
    return answer if answer.verdict.solved else answer.result.status.value
