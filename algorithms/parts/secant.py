"""B and the cross term from one limited-memory SR1 model of the whole of W.

The model does not depend on the basis, and SR1 can learn the negative curvature that W usually
has. Only its projection B needs to be made positive definite.
"""

from collections import deque

import numpy as np

from algorithms.algebra.vectors import is_finite, norm
from algorithms.parts.hessian import ReducedHessian
from algorithms.parts.spectrum import Spectrum
from algorithms.state import Point, Step
from algorithms.trace import Update
from problems.problem import Array, Matrix
from problems.referee import max_norm

_SMALLEST_COSINE = 1e-6  # between s and y − Ws, below which SR1 leaves a pair out
K = dict(delta="last", tr=1, grow=2, shrink=1)


class SecantHessian(ReducedHessian):
    """W = δI + Σ uuᵀ/(uᵀs), rebuilt at each point from the latest steps.

    Each step keeps its change in g and in A apart, so that every y uses the present λ.
    """

    source = "secant"

    def restart(self, here: Point) -> None:
        self._history: deque[tuple[Array, Array, Matrix]] = deque(maxlen=self._settings.pairs)
        # The first step should not be longer than x is large.
        reach = 1 + max_norm(here.x)
        self._scale = max(self._settings.b_initial, norm(here.reduced_gradient) / reach)
        self._radius = np.inf

    def learn(self, here: Point, step: Step, there: Point) -> Update:
        s = there.x - here.x
        length = norm(s)
        if not length > 0:
            return Update.SKIPPED_CURVATURE
        if K["tr"]:
            self._radius = (
                max(self._radius, K["grow"] * length)
                if step.alpha == 1
                else K["shrink"] * max(length, 0.1 * step.null_norm * 0)
            )
        changes = (there.gradient - here.gradient, (there.jacobian - here.jacobian).T)
        self._history.append((s / length, changes[0] / length, changes[1] / length))
        return Update.APPLIED

    def prepare(self, here: Point, step: Step) -> None:
        self._updates, self._weights = self._rank_one_terms(here)
        projected = here.basis.reduce(self._updates.T)
        self._spectrum = Spectrum.of_low_rank(self._scale, projected, self._weights)
        if self._spectrum.convexify():
            step.safeguards.append("convexified")
        if self._radius < np.inf:
            right = here.reduced_gradient + self.cross(here, step.range_step)
            if self._spectrum.shift_to(right, max(self._radius, step.range_norm)):
                step.safeguards.append("shifted")

    def solve(self, right: Array) -> Array:
        return self._spectrum.solve(right)

    def cross(self, here: Point, range_step: Array) -> Array:
        # δI adds nothing, since the range step is orthogonal to Z.
        return here.basis.reduce((self._weights * (self._updates @ range_step)) @ self._updates)

    def _rank_one_terms(self, here: Point) -> tuple[Array, Array]:
        if not self._history:
            return np.zeros((0, here.x.size)), np.zeros(0)
        steps = np.array([s for s, _, _ in self._history])
        changes = np.array([g + a @ here.multipliers for _, g, a in self._history])
        if not is_finite(changes):
            return np.zeros((0, here.x.size)), np.zeros(0)
        size = norm(changes[-1])
        curvature = abs(steps[-1] @ changes[-1])
        if size > 0:
            self._scale = {
                "last": max(curvature, 1e-3 * size),
                "geo": size,
                "yy": size**2 / max(curvature, 0.1 * size),
            }[K["delta"]]
        else:
            self._scale /= 10
        defects = changes - self._scale * steps  # row j becomes y_j − W_j s_j
        weights = np.zeros(len(steps))
        for j, (s, defect) in enumerate(zip(steps, defects, strict=True)):
            along = steps[j:] @ defect
            if along[0] ** 2 > _SMALLEST_COSINE**2 * (defect @ defect):
                weights[j] = 1 / along[0]
                defects[j + 1 :] -= (weights[j] * along[1:, None]) * defect
        return defects, weights
