"""ZᵀWZ for a sparse W and a Z that is never formed, made positive definite by a shift."""

from dataclasses import replace

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.saddle import SaddleSystem
from algorithms.algebra.spectrum import RADIUS_SLACK
from algorithms.algebra.vectors import norm
from problems.problem import Array

_LEAST_SHIFT = 1e-13  # of W's size: no pivot may be 0, and W often has zeros on its diagonal
_FIRST_SHIFT = 1e-8  # of W's size, where W is not convex and no earlier shift gives a hint
_SHIFT_GROWTH = 10
_MOST_SHIFTS = 40


class ShiftedHessian:
    """The counterpart of `Spectrum`. Each shift that is tried costs a factorization."""

    def __init__(self, system: SaddleSystem, scale: float, hint: float) -> None:
        """The system has W/`scale`. `hint` is the last shift that was needed, or 0."""
        self._system, self._scale = replace(system, shift=_LEAST_SHIFT), scale
        self._hint = hint / scale
        self._no_rows = np.zeros(system.jacobian.shape[0])
        self.convexifying_shift = 0.0
        self._last: tuple[SaddleSystem | None, Array, Array] = None, self._no_rows, self._no_rows

    def convexify(self) -> bool:
        if self._system.is_convex():
            return False
        shift = max(_FIRST_SHIFT, self._hint / _SHIFT_GROWTH)
        for _ in range(_MOST_SHIFTS):
            if replace(self._system, shift=shift).is_convex():
                # Twice what was needed, or the least eigenvalue could be all but 0.
                self._system = replace(self._system, shift=2 * shift)
                self.convexifying_shift = shift * self._scale
                return True
            shift *= _SHIFT_GROWTH if not self._hint else _SHIFT_GROWTH**0.5
        raise Singular

    def shift_until_within(self, right: Array, radius: float) -> bool:
        first = self._system
        for _ in range(_MOST_SHIFTS):
            step = self.solve(right)
            if not (length := norm(step)) > RADIUS_SLACK * radius:
                break
            # Newton's method on 1/‖step‖ (Moré and Sorensen, 1983).
            more = (length / radius - 1) * length**2 / (step @ self.solve(step)) / self._scale
            shift = self._system.shift
            self._system = replace(self._system, shift=shift + max(more, shift / _SHIFT_GROWTH))
        return self._system is not first

    def solve(self, right: Array) -> Array:
        """The step that was held against the trust radius is as a rule asked for again."""
        system, last_right, step = self._last
        if system is not self._system or not np.array_equal(right, last_right):
            step = self._system.solve(right / self._scale, self._no_rows)[0]
            self._last = self._system, right, step
        return step
