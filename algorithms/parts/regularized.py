"""The step that best lowers ‖c + Aᵀv‖₂ within a radius, whatever the rank of A."""

import numpy as np

from algorithms.algebra.meter import Meter
from problems.least_squares import AugmentedSystem, row_norms
from problems.problem import Array, Matrix

_SLACK = 1.1  # the radius need not be met exactly


class RegularizedSteps:
    """v(δ) = −A(AᵀA + δI)⁻¹c, with δ found by Newton's method on 1/‖v(δ)‖ (Moré, 1978)."""

    def __init__(self, jacobian: Matrix, meter: Meter) -> None:
        self._jacobian, self._meter = jacobian, meter
        self._is_dense = isinstance(jacobian, np.ndarray)
        if self._is_dense:
            left, values, right = meter.factor(np.linalg.svd, jacobian.astype(float), False)
            kept = values > 1e-14 * values.max(initial=0)
            self._left, self._values, self._right = left[:, kept], values[kept], right[kept]

    def within(self, residual: Array, radius: float) -> Array:
        residual, radius, damping = residual.astype(float), float(radius), 0.0
        for _ in range(20):
            move, shrinkage = self._damped(residual, damping)
            length = np.linalg.norm(move)
            if not (length > _SLACK * radius and shrinkage > 0):
                break
            damping += (length / radius - 1) * length**2 / shrinkage
        return move if length <= _SLACK * radius else move * (radius / length)

    def _damped(self, residual: Array, damping: float) -> tuple[Array, float]:
        """v(δ), and vᵀ(AAᵀ + δI)⁻¹v, which is minus half the derivative of ‖v‖²."""
        if self._is_dense:
            denominators = self._values**2 + damping
            coordinates = -self._values * (residual @ self._left) / denominators
            return coordinates @ self._right, (coordinates**2 / denominators).sum()
        floor = 1e-13 * row_norms(self._jacobian) ** 2
        system = self._meter.factor(AugmentedSystem, self._jacobian, damping + floor)
        zeros = np.zeros(self._jacobian.shape[1])
        move, dual = self._meter.timed(system.solve, zeros, -residual)
        return move, -move @ self._meter.timed(system.solve, zeros, dual)[0]
