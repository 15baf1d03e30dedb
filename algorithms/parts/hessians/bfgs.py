"""B by BFGS (1.24), as a matrix or in limited memory."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import is_finite, outer
from algorithms.basis.change import BasisChange
from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import PairOffer, ReducedHessian, StoredHessian, has_curvature
from algorithms.sqp.options import option
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from algorithms.sqp.shared import pairs_unless_limited
from algorithms.sqp.values import Move
from algorithms.trace import Update
from problems.problem import Array

_POWELL_FRACTION = 0.2  # a damped update keeps sᵀy at this share of sᵀBs (Powell, 1978)


class _CurvatureTest(ReducedHessian):
    """Step 14's test of sᵀy, and Powell's damping where it is switched on."""

    damped_bfgs: bool = option(False, as_printed=False)

    def learn(self, move: Move, offer: PairOffer) -> Update:
        pair = offer(move)
        return pair if isinstance(pair, Update) else self.update(pair.s, pair.y, move.b_s)

    def update(self, s: Array, y: Array, b_s: Array) -> Update:
        predicted = s @ b_s
        if not (is_finite(y) and predicted > 0):
            return Update.SKIPPED_CURVATURE
        if has_curvature(s, y):
            return self._apply(s, y, Update.APPLIED)
        # Across an active row the curvature may be negative, or none, at the solution too.
        if not (self.damped_bfgs or self.run.evaluator.limits):
            return Update.SKIPPED_CURVATURE
        share = (1 - _POWELL_FRACTION) * predicted / (predicted - min(s @ y, 0))
        return self._apply(s, share * y + (1 - share) * b_s, Update.DAMPED)

    @abstractmethod
    def _apply(self, s: Array, y: Array, outcome: Update) -> Update: ...


class Bfgs(_CurvatureTest, StoredHessian):
    name = "bfgs"
    shared_options_read = ("b_start", "criterion", "pairs")

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return pairs_unless_limited(partners)

    def copy_for_run(self, run: RunContext, partners: Partners) -> Any:
        if run.memory.is_limited:
            return LimitedBfgs(damped_bfgs=self.damped_bfgs).copy_for_run(run, partners)
        return super().copy_for_run(run, partners)

    def _apply(self, s: Array, y: Array, outcome: Update) -> Update:
        matrix = self.matrix
        if outcome is Update.APPLIED:  # a damped y says nothing of the scale
            matrix, self._is_unscaled = self.scaled_if_first(s, y), False
        b_s = matrix @ s
        updated = matrix - outer(b_s, b_s) / (s @ b_s) + outer(y, y) / (y @ s)  # (1.24)
        try:
            self.store(updated)
        except Singular:  # rounding has cost B its definiteness
            self.store((s @ y) / (s @ s) * np.eye(len(s), dtype=matrix.dtype))
            return Update.RESET
        return outcome


class LimitedBfgs(_CurvatureTest):
    """(1.24) for the latest pairs only, applied to B⁻¹ by the two-loop recursion."""

    keeps_coordinates = True

    def restart(self, here: Point) -> None:
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=self.run.memory.pairs)
        self._first = self.run.first_matrix(here)

    def saved(self, last: Point) -> Any:
        return list(self._pairs)

    def resume(self, saved: Any, here: Point) -> None:
        for s, y in saved:
            if s.size == here.basis.size:
                self._apply(s, y, Update.APPLIED)

    def solve(self, right: Array) -> Array:
        shares = []
        for s, y in reversed(self._pairs):  # each is scaled to sᵀy = 1
            shares.append(s @ right)
            right = right - shares[-1] * y
        solution = self._first.solve(right)
        for (s, y), share in zip(self._pairs, reversed(shares), strict=True):
            solution += (share - y @ solution) * s
        return solution

    def carry(self, change: BasisChange) -> None:
        self._first = self._first.carried(change)
        if self._pairs:
            steps, changes = (np.transpose(side) for side in zip(*self._pairs, strict=True))
            carried = zip(change.steps(steps).T, change.gradients(changes).T, strict=True)
            self._pairs = deque(carried, maxlen=self._pairs.maxlen)

    def _apply(self, s: Array, y: Array, outcome: Update) -> Update:
        root = (s @ y) ** 0.5
        self._pairs.append((s / root, y / root))
        if self.run.memory.scales_b and outcome is Update.APPLIED:
            self._first = self._first.fitted(s, y)
        return outcome
