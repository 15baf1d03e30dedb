"""The quantities that the theorems bound, measured at each step of a run."""

from collections.abc import Callable
from math import inf, log, log10
from typing import Any

import numpy as np
from mpmath import mp, mpf

from algorithms.algebra.vectors import epsilon, norm
from algorithms.sqp.point import Point
from algorithms.sqp.recording import Transition
from algorithms.sqp.values import Move
from problems.problem import Array, Matrix
from results.claims.evidence import QUOTIENTS, Row
from runners.claims.solution import Solution

Gauge = Callable[[Transition], Row]

_NOISY_DIGITS = 20
_SHORTEST = 1e-12  # relative to 1 + ‖x‖: a difference over it keeps about four digits
_ROUNDINGS = 100  # units in the last place that a difference of two merits may lose


class LocalGauge:
    """Near x*, against Z*ᵀW*."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._broyden: Array | None = None  # S_k: a transition shows only S_{k+1}

    def __call__(self, transition: Transition) -> Row:
        # A part of the user's own may keep neither matrix where the built-in ones do.
        held = getattr(getattr(transition.cross_term, "broyden", None), "matrix", None)
        before, self._broyden = self._broyden, None if held is None else held.copy()
        row = _norms(transition.hessian.formed(), held) | _pair(transition) | _descent(transition)
        move = transition.move
        if move is None or not move.here.basis.full_rank:
            return row
        step = move.step
        try:
            null_matrix, exact = self._solution.reduced(move.here.basis.coordinate_matrix())
        except (ZeroDivisionError, TypeError):  # a basis from far away, whose C is singular at x*
            return row
        along_step, length = exact @ step.direction, norm(step.direction)
        misfits = {"(6.3)": step.b_p_z + step.w - along_step}
        if transition.row["bfgs_update"] == "applied":  # k ∈ U
            misfits["(5.26)"] = step.b_p_z - exact @ (null_matrix @ step.p_z)
        is_continued = "restart" not in transition.row["safeguards"]
        if is_continued and before is not None and held is not None and before.shape == held.shape:
            misfits["(6.1)"] = misfit = before @ step.direction - along_step
            if square := misfit @ misfit:
                gain = ((before - held) * (before + held - 2 * exact)).sum()  # of ‖S − Z*ᵀW*‖²
                row["broyden_gain"] = float(gain * length**2 / square)
        row |= {QUOTIENTS[name]: log_norm(each / length) for name, each in misfits.items()}
        return row | _differences(move, transition.y, exact)


class RemoteGauge:
    """In double precision, for Theorem 3.1 and Assumptions 4.1. B₁ must be I."""

    def __init__(self) -> None:
        self._first_size = 0.0

    def __call__(self, transition: Transition) -> Row:
        points = here, there = transition.here, transition.there
        self._first_size = self._first_size or max(1, _size(here))
        # Over a shorter step, curvature is rounding error, which must not excuse a run that stalls.
        least, move = _SHORTEST * (1 + norm(here.x)), transition.move
        bending = _bending(here, there) if norm(there.x - here.x) > least else 0
        row = _descent(transition) | (_pair(transition) if move and norm(move.s) > least else {})
        row |= {"basis_growth": max(here.basis.growth, there.basis.growth), "psi": here.basis.size}
        row["log10_inverse"] = max(map(_log_inverse, points))
        row["log10_sigma"] = _log(there.sigma)
        # Both have the units of f and c, so they count in multiples of the size at the start.
        row["log10_growth"] = _log(max(_size(there), bending) / self._first_size)
        if (step := transition.step) is not None and step.w.any():
            row["log10_4_2"] = _log(norm(step.w) / self._first_size) - _log(norm(here.residual)) / 2
        if "log10_3_21" in row and move:
            s, b_s = move.s, move.b_s
            cosine, stretch = (s @ b_s) / (norm(s) * norm(b_s)), (b_s @ b_s) / (s @ b_s)
            row["badness"] = stretch - 1 - log(stretch) - 2 * log(cosine) if cosine > 0 else inf
        return row


def _size(point: Point) -> float:
    """Of f, c and their first derivatives, for Assumption 4.1 (I)."""
    return _largest(point.objective, point.residual, point.gradient, _dense(point.jacobian))


def _bending(here: Point, there: Point) -> float:
    """The size of their second derivatives, along the step."""
    change = _largest(there.gradient - here.gradient, _dense(there.jacobian - here.jacobian))
    return change / norm(there.x - here.x)


def _largest(*parts: Any) -> float:
    return max(np.abs(part).max(initial=0) for part in parts)


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _log_inverse(point: Point) -> float:
    """Of ‖Y(AᵀY)⁻¹‖ in (4.1)."""
    if not point.basis.full_rank:
        return inf
    columns = [point.basis.range_step(unit) for unit in np.eye(point.residual.size)]
    return _log(np.linalg.norm(columns))


def _norms(b: Array | None, s: Array | None) -> Row:
    row: Row = {}
    if b is not None and np.isfinite(b := b.astype(float)).all():
        sizes = np.linalg.svd(b, compute_uv=False)
        row |= {"norm_b": sizes[0], "norm_b_inverse": 1 / sizes[-1]}
    if s is not None and np.isfinite(s := s.astype(float)).all():
        row["norm_s"] = np.linalg.norm(s, 2)
    return row


def _pair(transition: Transition) -> Row:
    """The m and M of (3.21) and (3.22), for a pair that has updated B."""
    move, y = transition.move, transition.y
    if move is None or y is None or transition.row["bfgs_update"] != "applied":
        return {}
    if not (product := move.s @ y) > 0:
        return {"log10_3_21": -inf, "log10_3_22": inf}
    return {"log10_3_21": _log(product / (move.s @ move.s)), "log10_3_22": _log(y @ y / product)}


def _descent(transition: Transition) -> Row:
    """The γ_μ of (4.4) that this step would allow."""
    here, there, mu = transition.here, transition.there, transition.row.get("mu")
    violation = abs(here.residual).sum()
    if mu is None or not (error := here.reduced_gradient @ here.reduced_gradient + violation):
        return {}
    fall = here.objective - there.objective + mu * (violation - abs(there.residual).sum())
    if not fall > 0:  # the line search passes a rise that is lost in rounding, and so must we
        terms = abs(here.objective) + mu * (violation + (abs(here.jacobian) @ abs(here.x)).sum())
        if -fall <= _ROUNDINGS * epsilon(here.x) * terms:
            return {}
    return {"log10_4_4": _log(fall / error)}


def _differences(move: Move, y: Array | None, exact: Array) -> Row:
    """Lemma 5.5, wherever Algorithm II would have taken a difference."""
    step = move.step
    if not (step.p_y_norm and (step.by_differences or step.region == "R2")):
        return {}
    cross, scale = exact @ step.y_p_y, move.here.sigma * step.p_y_norm
    row = {"log10_5_22": log_norm((step.w - cross) / scale)}
    if y is not None:
        row["log10_5_23"] = log_norm((move.y_bar - y - move.alpha * cross) / scale)
    return row


def _log(value: Any) -> float:
    """To base 10, of a number beyond the range of doubles too."""
    if not value > 0:
        return -inf
    if not isinstance(value, mpf):
        return log10(value)
    mantissa, exponent = mp.frexp(value)
    return log10(float(mantissa)) + exponent * log10(2)


def log_norm(vector: Array) -> float:
    """What is lost in rounding, 0 included, is recorded as the bound on it."""
    return max(_log(vector @ vector) / 2, _NOISY_DIGITS - mp.dps)
