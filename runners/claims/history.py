"""Watching one run of the loop: a row for each iterate, with its error and the step behind it."""

from copy import copy

from mpmath import mp, mpf

from algorithms.solver import Status, Stopping
from algorithms.sqp.recording import Transition
from algorithms.variants.variant import Variant
from problems.names import InputError
from problems.problem import Array, Problem
from results.claims.evidence import ELSEWHERE, FROM_TRACE, Row
from runners.claims.gauges import Gauge, log_norm
from runners.claims.solution import Solution

# The merit function falls by about ‖e‖², so a line search means nothing past half the digits.
_DEPTH = 0.45


def precise_stopping() -> Stopping:
    return Stopping(mpf(10) ** -round(_DEPTH * mp.dps), max_iter=mp.dps)


def watch(
    problem: Problem,
    start: Array,
    variant: Variant | None,
    solution: Solution,
    stopping: Stopping,
    gauge: Gauge | None = None,
) -> list[Row]:
    """Row k holds x_k and the step that reached it. A `gauge` adds its own columns."""
    if variant is None:
        return []
    moved = copy(problem)
    moved.x0 = start
    rows: list[Row] = [{"iteration": 0, "log10_error": log_norm(start - solution.x)}]

    def observe(transition: Transition) -> None:
        here, step = transition.here, transition.step
        row = {key: transition.row.get(key) for key in ("iteration", *FROM_TRACE)}
        row["log10_error"] = log_norm(transition.there.x - solution.x)
        if step is not None:
            error = here.x - solution.x
            row["log10_midpoint_error"] = log_norm(error + step.z_p_z)
            if transition.cross_term.name != "coleman-conn":  # whose unit step is not x + d
                row["log10_unit_step_error"] = log_norm(error + step.direction)
        rows.append(row | (gauge(transition) if gauge else {}))

    try:
        result = variant.solve(moved, stopping, observe=observe)
    except (TypeError, AttributeError) as error:
        if start.dtype != object:
            raise
        raise InputError(
            f"{variant.name} cannot run on mpmath numbers ({type(error).__name__}: {error}). Its "
            "parts must keep to +, *, @ and the like, without np.linalg, np.isfinite or np.sqrt"
        ) from error
    status, rows[-1]["message"] = result.status, result.message
    is_far = start.dtype == object and rows[-1]["log10_error"] > mp.log10(stopping.tol) / 2
    strayed = status is Status.CONVERGED and is_far
    return [row | {"status": ELSEWHERE if strayed else status.value} for row in rows]
