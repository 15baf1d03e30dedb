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


class RegularizedSteps(Protocol):
    def within(self, radius: float) -> Array: ...


def regularized_steps(
    jacobian: Matrix, residual: Array, pattern: SaddlePattern
) -> RegularizedSteps:
    if isinstance(jacobian, np.ndarray):
        return SpectralSteps(jacobian, residual, pattern.meter)
    return DampedSteps(jacobian, residual, pattern)


class SpectralSteps:
    """From one SVD.

    For a sparse Jacobian the search is within a small subspace: the Newton step, and the first
    Krylov vectors, which hold the well-conditioned part of it.
    """

    def __init__(
        self, jacobian: Matrix, residual: Array, meter: Meter, newton_step: Array | None = None
    ) -> None:
        residual, span = residual.astype(float), None
        if isinstance(jacobian, np.ndarray):
            left, values, right = meter.factor(np.linalg.svd, jacobian.astype(float), False)
        else:
            assert newton_step is not None
            span = _subspace(jacobian, residual, newton_step)
            left, values, right = np.linalg.svd(jacobian @ span, full_matrices=False)
        kept = values > _ZERO_SINGULAR_VALUE * values.max(initial=0)
        self._directions = right[kept].T if span is None else span @ right[kept].T
        self._curvatures, self._slopes = values[kept] ** 2, (values * (residual @ left))[kept]

    def within(self, radius: float) -> Array:
        model = Spectrum(self._curvatures, np.eye(self._curvatures.size))
        model.shift_until_within(self._slopes, float(radius))
        return -self._directions @ model.solve(self._slopes)


class DampedSteps:
    """For a sparse Jacobian: (AAᵀ + δI)v = −Ac, with a factorization for each δ that is tried."""

    def __init__(self, jacobian: Matrix, residual: Array, pattern: SaddlePattern) -> None:
        scaled, self._norms = with_unit_rows(jacobian)
        self._system, self._right = SaddleSystem(pattern, scaled), -residual / self._norms
        self._slope = norm(transposed(jacobian) @ residual)

    def within(self, radius: float) -> Array:
        m, n = self._system.jacobian.shape
        # One δ for all rows, since that is what makes the step minimize ‖c + Aᵀv‖.
        delta, enough = LEAST_DAMPING * float(np.median(self._norms)) ** 2, self._slope / radius
        for _ in range(_MOST_DAMPINGS):
            damping = np.maximum(delta / self._norms**2, LEAST_DAMPING)
            system = replace(self._system, damping=damping)
            step = system.solve(np.zeros(n), self._right, damping)[0]
            if not (length := norm(step)) > RADIUS_SLACK * radius:
                return step
            # Newton's method on 1/‖v‖ (Moré and Sorensen, 1983). This solve gives δ(AAᵀ + δI)⁻¹v.
            shrunk = step @ system.solve(step, np.zeros(m), damping)[0]
            growth = 1 + (length / radius - 1) * length**2 / shrunk if shrunk > 0 else 1e3
            delta = min(delta * growth, enough)
        return step * (radius / length)


def _subspace(jacobian: Matrix, residual: Array, newton_step: Array) -> Array:
    """Orthonormal columns."""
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
