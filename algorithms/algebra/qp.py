"""A strictly convex QP with few unknowns and very many rows, by DAQP on a growing set of them."""

from dataclasses import dataclass

import numpy as np

from problems.problem import Array

_ALL_AT_ONCE = 300  # rows
_MOST_ROUNDS = 60
# A tolerance for the rows, and a shift of H in shares of its size. Degenerate rows can look
# inconsistent at the first, and an ill-conditioned H can hide that they are violated.
_ATTEMPTS = ((1e-12, 0.0), (1e-10, 1e-9), (1e-9, 1e-5), (1e-7, 1e-2))
_SLACK = 100  # tolerances that a solution may miss a row by
_NO_LIMIT = 1e30


@dataclass(frozen=True)
class Solution:
    x: Array
    active: Array  # the rows that have a multiplier
    multipliers: Array  # theirs: positive at an upper limit


def solve_qp(
    hessian: Array, gradient: Array, rows: Array, lower: Array, upper: Array, hint: Array
) -> Solution | None:
    """min gᵀx + ½xᵀHx subject to lower ≤ rows·x ≤ upper; None if no x meets the rows.

    The rows have the norm 1 or less. `hint` lists some that may well be active.
    """
    chosen = np.arange(len(rows)) if len(rows) <= _ALL_AT_ONCE else np.unique(hint)
    for _ in range(_MOST_ROUNDS):
        found = _on_all(hessian, gradient, rows[chosen], lower[chosen], upper[chosen])
        if found is None:
            return None
        x, multipliers, tolerance = found
        values = rows @ x
        excess = np.maximum(lower - values, values - upper)
        excess[chosen] = 0
        violated = np.flatnonzero(excess > tolerance)
        if not violated.size:
            return Solution(x, chosen[multipliers != 0], multipliers[multipliers != 0])
        # Neighbours on a fine grid say much the same, so take the worst of each stretch.
        stretches = np.array_split(violated, min(violated.size, 2 * gradient.size + 20))
        chosen = np.append(chosen, [each[excess[each].argmax()] for each in stretches])
    return None


def _on_all(
    hessian: Array, gradient: Array, rows: Array, lower: Array, upper: Array
) -> tuple[Array, Array, float] | None:
    import daqp  # here, so that importing the library loads only NumPy and SciPy

    scale, unit = hessian.diagonal().max(), np.eye(gradient.size)
    stretch = np.sqrt(scale / hessian.diagonal())  # of the unknowns, to give H a unit diagonal
    hessian, gradient = hessian * np.outer(stretch, stretch) / scale, gradient * stretch / scale
    upper, lower = upper.clip(None, _NO_LIMIT), lower.clip(-_NO_LIMIT)
    for tolerance, shift in _ATTEMPTS:
        # Unequal margins take the degeneracy out of a vertex, at which the method could cycle.
        margins = tolerance * (1 + np.sin(np.arange(len(rows)))) * (shift > 0)
        x, _, flag, details = daqp.solve(
            np.ascontiguousarray(hessian + shift * unit),
            gradient,
            np.array(rows * stretch, order="C"),
            upper + margins,
            lower - margins,
            np.zeros(len(rows), np.intc),
            primal_tol=tolerance,
            iter_limit=100 + 10 * (len(rows) + gradient.size),
            eps_prox=0,
            fval_bound=np.inf,
        )
        if flag > 0 and np.isfinite(x.sum()):
            multipliers = scale * details["lam"]
            x = _polished(x * stretch, rows, lower, upper, multipliers)
            excess = np.maximum(lower - rows @ x, rows @ x - upper).max(initial=0)
            if excess <= _SLACK * tolerance * (1 + abs(x).max()):
                return x, multipliers, tolerance
    return None


def _polished(x: Array, rows: Array, lower: Array, upper: Array, multipliers: Array) -> Array:
    """A dual method comes from the unconstrained minimum, and keeps that one's rounding errors."""
    active = np.flatnonzero(multipliers)
    if not active.size:
        return x
    targets = np.where(multipliers[active] > 0, upper[active], lower[active])
    return x + np.linalg.lstsq(rows[active], targets - rows[active] @ x, rcond=1e-10)[0]
