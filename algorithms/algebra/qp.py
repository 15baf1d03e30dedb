"""A strictly convex QP with few unknowns and very many rows, by DAQP on a growing set of them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, lstsq

from problems.problem import Array

_ALL_AT_ONCE = 300  # rows
_MOST_ROUNDS = 60
# A tolerance for the rows, and a shift of H in shares of its diagonal. Degenerate rows can look
# inconsistent at the first, and an ill-conditioned H can hide that they are violated.
_ATTEMPTS = ((1e-12, 0.0), (1e-10, 1e-9), (1e-9, 1e-5), (1e-7, 1e-2))
_SLACK = 100  # tolerances that a solution may miss a row by
_NO_LIMIT = 1e30
_ACTIVE, _AT_LOWER = 1, 2  # DAQP's flags of a row


@dataclass(frozen=True)
class Solution:
    x: Array
    active: Array  # the rows that have a multiplier
    multipliers: Array  # theirs: positive at an upper limit


def solve_qp(
    hessian: Array,
    gradient: Array,
    rows: Array,
    lower: Array,
    upper: Array,
    hint: Solution | None = None,
) -> Solution | None:
    """min gᵀx + ½xᵀHx subject to lower ≤ rows·x ≤ upper; None if no x meets the rows.

    The rows have the norm 1 or less. `hint` is of a QP whose active rows may well be these.
    """
    sides = np.zeros(len(rows))
    if hint:
        sides[hint.active] = hint.multipliers
    sides[np.isinf(np.where(sides > 0, upper, lower))] = 0
    is_small = len(rows) <= max(_ALL_AT_ONCE, 2 * gradient.size)
    chosen = np.arange(len(rows)) if is_small else np.flatnonzero(sides)
    for _ in range(_MOST_ROUNDS):
        limits = lower[chosen], upper[chosen]
        if (found := _on_all(hessian, gradient, rows[chosen], *limits, sides[chosen])) is None:
            return None
        x, multipliers, tolerance = found
        values = rows @ x
        excess = np.maximum(lower - values, values - upper)
        excess[chosen], sides[chosen] = 0, multipliers
        violated = np.flatnonzero(excess > tolerance)
        if not violated.size:
            return Solution(x, chosen[multipliers != 0], multipliers[multipliers != 0])
        # Neighbours on a fine grid say much the same, so take the worst of each stretch.
        stretches = np.array_split(violated, min(violated.size, 2 * gradient.size + 20))
        chosen = np.append(chosen, [each[excess[each].argmax()] for each in stretches])
    return None


def _on_all(
    hessian: Array, gradient: Array, rows: Array, lower: Array, upper: Array, sides: Array
) -> tuple[Array, Array, float] | None:
    """It starts with the rows that have a side at that limit: the upper one if it is positive."""
    import daqp  # here, so that importing the library loads only NumPy and SciPy

    scale, unit = hessian.diagonal().max(), np.eye(gradient.size)
    upper, lower = upper.clip(None, _NO_LIMIT), lower.clip(-_NO_LIMIT)
    cold, warm = np.zeros(len(rows), np.intc), (_ACTIVE * (sides != 0) + _AT_LOWER * (sides < 0))
    attempts = [(*attempt, cold) for attempt in _ATTEMPTS]
    for tolerance, shift, senses in [(*_ATTEMPTS[0], warm)] * bool(sides.any()) + attempts:
        # DAQP would do the same to make H the identity, but without LAPACK's speed.
        root, failed = lapack.dpotrf((hessian + shift * unit * hessian) / scale, lower=1)
        if failed:
            continue
        whitened = lapack.dtrtrs(root, np.vstack([rows, gradient / scale]).T, lower=1)[0].T
        # Unequal margins take the degeneracy out of a vertex, at which the method could cycle.
        margins = tolerance * (1 + np.sin(np.arange(len(rows)))) * (shift > 0)
        y, _, flag, details = daqp.solve(
            unit,
            whitened[-1].copy(),
            np.array(whitened[:-1], order="C"),
            upper + margins,
            lower - margins,
            senses.astype(np.intc),
            primal_tol=tolerance,
            iter_limit=100 + 10 * (len(rows) + gradient.size),
            eps_prox=0,
            fval_bound=np.inf,
        )
        if flag > 0 and np.isfinite(y.sum()):
            x, multipliers = lapack.dtrtrs(root, y, lower=1, trans=1)[0], scale * details["lam"]
            x = _polished(x, rows, lower, upper, multipliers)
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
    misses = targets - rows[active] @ x
    return x + lstsq(rows[active], misses, 1e-10, check_finite=False, lapack_driver="gelsy")[0]
