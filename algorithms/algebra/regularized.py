"""Levenberg–Marquardt steps: the v that best lowers ‖c + Aᵀv‖₂ within a radius, at any rank."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import LEAST_DAMPING, SaddlePattern, SaddleSystem
from algorithms.algebra.spectrum import RADIUS_SLACK, Spectrum
from algorithms.algebra.vectors import norm, transposed, with_unit_rows
from problems.problem import Array, Matrix

_KRYLOV_VECTORS = 15
_ZERO_SINGULAR_VALUE = 1e-14  # relative to the largest: a few dozen rounding errors
_NEW_SHARE = 1e-10  # of a vector that must lie outside the subspace, to be more than rounding
_MOST_DAMPINGS = 12  # Newton's method on the damping needs three or four as a rule


class LeastSquares(Protocol):
    def damped(self, residual: Array, damping: float) -> Array:
        """The v that minimizes ‖c + Aᵀv‖² + δ‖v‖²."""

    def within(self, residual: Array, radius: float) -> Array:
        """The same, for the least δ that keeps ‖v‖ to about the radius."""


def least_squares(jacobian: Matrix, pattern: SaddlePattern) -> LeastSquares:
    if isinstance(jacobian, np.ndarray):
        return BySingularValues(jacobian, pattern.meter)
    return BySaddleSystems(jacobian, pattern)


class BySingularValues:
    """From one SVD. A sparse Jacobian needs a `span`: the few orthonormal columns that v is in."""

    def __init__(self, jacobian: Matrix, meter: Meter, span: Array | None = None) -> None:
        if span is None:
            left, values, right = meter.factor(np.linalg.svd, jacobian.astype(float), False)
        else:
            left, values, right = np.linalg.svd(jacobian @ span, full_matrices=False)
        kept = values > _ZERO_SINGULAR_VALUE * values.max(initial=0)
        self._directions = right[kept].T if span is None else span @ right[kept].T
        self._curvatures, self._to_slopes = values[kept] ** 2, left[:, kept] * values[kept]

    def damped(self, residual: Array, damping: float) -> Array:
        slopes = residual.astype(float) @ self._to_slopes
        return -self._directions @ (slopes / (self._curvatures + damping))

    def within(self, residual: Array, radius: float) -> Array:
        slopes = residual.astype(float) @ self._to_slopes
        model = Spectrum(self._curvatures, np.eye(self._curvatures.size))
        model.shift_until_within(slopes, float(radius))
        return -self._directions @ model.solve(slopes)


class BySaddleSystems:
    """For a sparse Jacobian: (AAᵀ + δI)v = −Ac, with a factorization for each δ that is tried."""

    def __init__(self, jacobian: Matrix, pattern: SaddlePattern) -> None:
        scaled, self._norms = with_unit_rows(jacobian)
        self._jacobian, self._system, self._damping = jacobian, SaddleSystem(pattern, scaled), -1.0

    def damped(self, residual: Array, damping: float) -> Array:
        if damping != self._damping:
            # One δ for all rows, since that is what makes the step minimize ‖c + Aᵀv‖.
            diagonal = np.maximum(damping / self._norms**2, LEAST_DAMPING)
            self._system, self._damping = replace(self._system, damping=diagonal), damping
        top = np.zeros(self._jacobian.shape[1])
        return self._system.solve(top, -residual / self._norms, self._system.damping)[0]

    def within(self, residual: Array, radius: float) -> Array:
        damping = LEAST_DAMPING * float(np.median(self._norms)) ** 2
        enough = norm(transposed(self._jacobian) @ residual) / radius
        for _ in range(_MOST_DAMPINGS):
            step = self.damped(residual, damping)
            if not (length := norm(step)) > RADIUS_SLACK * radius:
                return step
            # Newton's method on 1/‖v‖ (Moré and Sorensen, 1983). This solve gives δ(AAᵀ + δI)⁻¹v.
            shrunk = step @ self._system.solve(step, 0 * residual, self._system.damping)[0]
            growth = 1 + (length / radius - 1) * length**2 / shrunk if shrunk > 0 else 1e3
            damping = min(damping * growth, enough)
        return step * (radius / length)


def krylov_subspace(jacobian: Matrix, residual: Array, newton_step: Array) -> Array:
    """Orthonormal columns for Newton's step, and for the well-conditioned part of it."""
    span = np.zeros((0, jacobian.shape[1]))

    def extend(vector: Array) -> bool:
        nonlocal span
        size = norm(vector)
        for _ in range(2):  # Gram–Schmidt needs a second pass to be accurate
            vector = vector - (span @ vector) @ span
        is_new = bool(norm(vector) > _NEW_SHARE * size)
        if is_new:
            span = np.vstack([span, vector / norm(vector)])
        return is_new

    image = residual
    while len(span) < _KRYLOV_VECTORS and extend(image @ jacobian):
        image = jacobian @ span[-1]
    extend(newton_step)
    return span.T
