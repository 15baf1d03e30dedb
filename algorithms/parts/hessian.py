"""The reduced Hessian B ≈ ZᵀWZ: its interface, and the BFGS forms of it."""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from algorithms.algebra.dense import Singular, factor_cholesky
from algorithms.algebra.vectors import is_finite, norm, symmetric_part
from algorithms.basis.keeper import BasisChange
from algorithms.parts.context import Context
from algorithms.state import Point, Step
from algorithms.trace import Update
from problems.problem import Array

POWELL_FRACTION = 0.2  # a damped update keeps sᵀy at this share of sᵀBs


class ReducedHessian(ABC):
    matrix: Array  # B, where it is formed
    source = "none"  # the trace's word for a cross term that comes from this part
    takes_pairs = False  # whether step 14 applies

    def __init__(self, context: Context) -> None:
        self._context, self._settings = context, context.settings

    @abstractmethod
    def solve(self, right: Array) -> Array:
        """B⁻¹·right."""

    def formed(self) -> Array:
        """B itself, unless memory is limited."""
        return self.matrix

    def restart(self, here: Point) -> None:  # noqa: B027 (hooks, for the forms that need them)
        """Forget what was learned."""

    def prepare(self, here: Point, step: Step) -> None:  # noqa: B027
        """Make B ready for a step from `here`."""

    def carry(self, change: BasisChange) -> None:  # noqa: B027
        """Express what was learned in the new basis. Raises `Singular` if that fails."""

    def learn(self, here: Point, step: Step, there: Point) -> Update:
        """For a form that builds its own pairs."""
        return Update.NONE

    def update(self, s: Array, y: Array, b_times_s: Array) -> Update:
        """Step 14, for a form that `takes_pairs`."""
        raise NotImplementedError

    def cross(self, here: Point, step: Step) -> Array:
        """ZᵀWY p_Y, for a form that models more of W than B."""
        raise NotImplementedError


class FixedHessian(ReducedHessian):
    """B₁ throughout, but for changes of basis."""

    def restart(self, here: Point) -> None:
        self._set(self._context.first_curvature(here) * np.eye(here.basis.size, dtype=here.x.dtype))

    def solve(self, right: Array) -> Array:
        return self._factor.solve(right)

    def carry(self, change: BasisChange) -> None:
        carried = change.gradients(change.gradients(self.matrix).T)  # B ← TᵀBT
        self._set(symmetric_part(carried))

    def _set(self, matrix: Array) -> None:
        self._factor, self.matrix = factor_cholesky(matrix), matrix


class _PairTaker(ReducedHessian):
    """The test of curvature in step 14, and Powell's damping where it is switched on."""

    takes_pairs = True

    def update(self, s: Array, y: Array, b_times_s: Array) -> Update:
        curvature, predicted = s @ y, s @ b_times_s
        if not (is_finite(y) and predicted > 0):
            return Update.SKIPPED_CURVATURE
        outcome = Update.APPLIED
        if not curvature > 1e-12 * norm(s) * norm(y):
            if not self._settings.damped_bfgs:
                return Update.SKIPPED_CURVATURE
            share = (1 - POWELL_FRACTION) * predicted / (predicted - min(curvature, 0))
            y, outcome = share * y + (1 - share) * b_times_s, Update.DAMPED
        return self._absorb(s, y, outcome)

    @abstractmethod
    def _absorb(self, s: Array, y: Array, outcome: Update) -> Update: ...


class Bfgs(_PairTaker, FixedHessian):
    def restart(self, here: Point) -> None:
        super().restart(here)
        self._unscaled = self._settings.scale_b

    def _absorb(self, s: Array, y: Array, outcome: Update) -> Update:
        matrix = self.matrix
        if self._unscaled and outcome is Update.APPLIED:
            matrix = matrix * ((s @ y) / (s @ matrix @ s))
            self._unscaled = False
        b_s = matrix @ s
        updated = matrix - np.outer(b_s, b_s) / (s @ b_s) + np.outer(y, y) / (y @ s)  # (1.24)
        try:
            self._set(updated)
        except Singular:  # rounding has cost B its definiteness
            self._set((s @ y) / (s @ s) * np.eye(len(s), dtype=matrix.dtype))
            return Update.RESET
        return outcome


class LimitedBfgs(_PairTaker):
    """(1.24) for the latest pairs only, applied to B⁻¹ by the two-loop recursion."""

    def restart(self, here: Point) -> None:
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=self._settings.pairs)
        self._scale = self._context.first_curvature(here)

    def solve(self, right: Array) -> Array:
        shares = []
        for s, y in reversed(self._pairs):  # each is scaled to sᵀy = 1
            shares.append(s @ right)
            right = right - shares[-1] * y
        solution = right / self._scale
        for (s, y), share in zip(self._pairs, reversed(shares), strict=True):
            solution += (share - y @ solution) * s
        return solution

    def carry(self, change: BasisChange) -> None:
        if self._pairs:
            steps, changes = (np.transpose(side) for side in zip(*self._pairs, strict=True))
            carried = zip(change.steps(steps).T, change.gradients(changes).T, strict=True)
            self._pairs = deque(carried, maxlen=self._pairs.maxlen)

    def _absorb(self, s: Array, y: Array, outcome: Update) -> Update:
        root = (s @ y) ** 0.5
        self._pairs.append((s / root, y / root))
        if self._settings.scale_b and outcome is Update.APPLIED:
            self._scale = (y @ y) / (s @ y)
        return outcome
