"""The .sol file, as David Gay describes it in "Hooking Your Solver to AMPL" (1997)."""

from collections.abc import Iterator

import numpy as np

from algorithms.driver import Answer
from algorithms.solver import Status
from problems.frontends.nl.model import Model
from problems.problem import Array

# The hundreds are AMPL's: solved, infeasible, unbounded, limit and failure.
RESULT_CODES = {
    Status.CONVERGED: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.STOPPED: 401,
    Status.STALLED: 500,
    Status.EVALUATION_ERROR: 501,
    Status.TOO_LARGE: 502,
    Status.UNSUPPORTED: 503,
}
ACCEPTABLE_CODE = 1  # as in IPOPT
ACCURACY_CODE = 402  # a limit, so that a client loads the point, and does not call it optimal
_REAL_SUFFIX_OF_VARIABLES = 4


def sol_lines(model: Model, answer: Answer, message: str, code: int) -> Iterator[str]:
    """A dual is the objective's rate of change with the limit, whether it is maximized or not."""
    sign, header = model.dual_sign, model.header
    duals = sign * answer.multipliers if np.isfinite(answer.multipliers).all() else np.zeros(0)
    yield from (message, "")
    count, *options = header.options
    if number := int(float(count)):
        # The option 3 in second place announces a tolerance, which goes back after the sizes.
        tolerance = options[number : number + 1] if options[1:2] == ["3"] else []
        yield from ("Options", str(number + 2 * len(tolerance)), *options[:number])
        yield from map(str, (header.rows, duals.size, header.variables, answer.x.size))
        yield from tolerance
    yield from map(repr, np.append(duals + 0.0, answer.x).tolist())
    yield f"objno 0 {code}"
    # Under IPOPT's names, so that a model written for it needs no other change.
    at_bounds = np.nan_to_num(answer.bound_multipliers, nan=0, posinf=0, neginf=0)
    limits, free = model.problem.limits, np.full(header.variables, np.inf)
    lower, upper = (limits.x_lower, limits.x_upper) if limits else (free, free)
    yield from _suffix("ipopt_zL_out", sign * at_bounds.clip(None, 0), np.isfinite(lower))
    yield from _suffix("ipopt_zU_out", sign * at_bounds.clip(0), np.isfinite(upper))


def _suffix(name: str, values: Array, is_given: Array) -> Iterator[str]:
    if places := np.flatnonzero(is_given).tolist():
        yield f"suffix {_REAL_SUFFIX_OF_VARIABLES} {len(places)} {len(name) + 1} 0 0"
        yield name
        yield from (f"{place} {float(values[place]) + 0.0!r}" for place in places)
