"""Watching one run of the loop: a row for each iterate, with its error and the step behind it."""

from copy import copy

import numpy as np
from mpmath import mp, mpf

from algorithms.algebra.vectors import norm
from algorithms.solver import Status, Stopping
from algorithms.sqp.recording import Transition
from algorithms.variant import Variant
from problems.problem import Array, Problem
from results.claims.evidence import ELSEWHERE, FROM_TRACE, QUOTIENTS, Row
from runners.claims.solution import Solution

# The merit function falls by about ‖e‖², so a line search means nothing past half the digits.
_DEPTH = 0.45
_NOISY_DIGITS = 20


def precise_stopping() -> Stopping:
    return Stopping(mpf(10) ** -round(_DEPTH * mp.dps), max_iter=mp.dps)


def watch(
    problem: Problem,
    start: Array,
    variant: Variant | None,
    solution: Solution,
    stopping: Stopping,
    mechanism: bool = False,
) -> list[Row]:
    """Row k holds x_k and the step that reached it. `mechanism` adds the quotients and norms."""
    if variant is None:
        return []
    moved = copy(problem)
    moved.x0 = start
    rows: list[Row] = [{"iteration": 0, "log10_error": _log_norm(start - solution.x)}]
    gauge = _Mechanism(solution)

    def observe(transition: Transition) -> None:
        here, step = transition.here, transition.step
        row = {key: transition.row.get(key) for key in ("iteration", *FROM_TRACE)}
        row["log10_error"] = _log_norm(transition.there.x - solution.x)
        if step is not None:
            error = here.x - solution.x
            row["log10_midpoint_error"] = _log_norm(error + step.z_p_z)
            if transition.cross_term.name != "coleman-conn":  # whose unit step is not x + d
                row["log10_unit_step_error"] = _log_norm(error + step.direction)
        rows.append(row | (gauge.measure(transition) if mechanism else {}))

    status = variant.solve(moved, stopping, observe=observe).status
    strayed = status is Status.CONVERGED and rows[-1]["log10_error"] > mp.log10(stopping.tol) / 2
    return [row | {"status": ELSEWHERE if strayed else status.value} for row in rows]


class _Mechanism:
    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._broyden: Array | None = None  # S_k: a transition shows only S_{k+1}

    def measure(self, transition: Transition) -> Row:
        # A part of the user's own may keep neither matrix where the built-in ones do.
        held = getattr(getattr(transition.cross_term, "broyden", None), "matrix", None)
        broyden, self._broyden = self._broyden, None if held is None else held.copy()
        row: Row = {}
        if (b := transition.hessian.formed()) is not None:
            sizes = np.linalg.svd(b.astype(float), compute_uv=False)
            row |= {"norm_b": sizes[0], "norm_b_inverse": 1 / sizes[-1]}
        if held is not None:
            row["norm_s"] = np.linalg.norm(held.astype(float), 2)
        here, step = transition.here, transition.step
        if step is None or not here.basis.full_rank:
            return row
        null_matrix = self._solution.null_matrix(here.basis.coordinate_matrix())

        def exact(vector: Array) -> Array:
            return (self._solution.hessian @ vector) @ null_matrix  # Z*ᵀW*·vector

        b_times_p_z, along_step = step.b_p_z, exact(step.direction)
        misfits = {"(6.3)": b_times_p_z + step.w - along_step}
        if transition.row["bfgs_update"] == "applied":  # k ∈ U
            misfits["(5.26)"] = b_times_p_z - exact(null_matrix @ step.p_z)
        if broyden is not None and "restart" not in transition.row["safeguards"]:
            misfits["(6.1)"] = broyden @ step.direction - along_step
        length = norm(step.direction)
        return row | {QUOTIENTS[name]: _log_norm(each / length) for name, each in misfits.items()}


def _log_norm(vector: Array) -> float:
    """What is lost in rounding, 0 included, is recorded as the bound on it."""
    floor, square = _NOISY_DIGITS - mp.dps, vector @ vector
    with mp.workdps(20):
        return max(float(mp.log10(+square)) / 2, floor)
