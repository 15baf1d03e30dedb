"""B and the cross term from one limited-memory SR1 model of the whole of W.

The model does not depend on the basis, and SR1 can learn the negative curvature that W usually
has. Only its projection B needs to be made positive definite.
"""

from collections import deque
from typing import Any

import numpy as np
from scipy.linalg.blas import dger

from algorithms.algebra.primal_dual import WholeHessian
from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import norm, transposed
from algorithms.parts.hessians.modelled import ModelledHessian
from algorithms.sqp.hessian import PairOffer, has_curvature
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from algorithms.sqp.shared import FIRST_MATRIX
from algorithms.sqp.values import Move
from algorithms.trace import Update
from problems.names import InputError
from problems.patterns import has_same_pattern
from problems.problem import Array, Matrix
from problems.referee import max_norm

_SMALLEST_COSINE = 1e-6  # between s and y − Ws, below which SR1 leaves a pair out
_EXPLORED = 1e-2  # a singular value of the unit steps, from which a direction counts as taken
_WARM_MEMORY = 4  # times the usual number of pairs
_LEAST_SCALE = 1e-3  # of ‖y‖/‖s‖, for δ where s and y are nearly orthogonal


class SecantHessian(ModelledHessian):
    """W = δI + Σ uuᵀ/(uᵀs), rebuilt at each point from the latest steps.

    Each step keeps its change in g and in A apart, so that every y uses the present λ.
    """

    name = source = "secant"
    models_all_of_w = True
    shared_options_read = (*FIRST_MATRIX, "pairs")

    def check_partners(self, partners: Partners) -> None:
        if partners["basis"].name != "orthonormal":
            raise InputError(f"hessian={self.name} needs basis=orthonormal")

    def restart(self, here: Point) -> None:
        super().restart(here)
        self._history: deque[tuple[Array, Array, Matrix]] = deque(maxlen=self.run.memory.pairs)
        # With nothing known, the first step should not be longer than x is large.
        reach = 1 + max_norm(here.x)
        self._scale = max(self.run.first_curvature, norm(here.reduced_gradient) / reach)  # δ

    def saved(self, last: Point) -> Any:
        return self._pairs(last)

    def resume(self, saved: Any, here: Point) -> None:
        """A sequence of solves has the time to learn all of W, if it is given the memory."""
        pairs = self.run.memory.pairs
        most = pairs if self.run.is_interior else min(_WARM_MEMORY * pairs, 2 * self.run.freedom)
        self._history = deque(((s, y, None) for s, y in saved), maxlen=max(pairs, most))

    def inherited(self, here: Point) -> Array | None:
        if self.run.memory.is_limited or self.run.is_interior:
            return None
        if all(a is not None for _, _, a in self._history):
            return None
        model = self._model(here)
        model.convexify()
        return model.matrix()

    def _pairs(self, here: Point) -> list[tuple[Array, Array]]:
        """s and y. Those of an earlier run keep the λ at which it ended."""
        return [(s, g if a is None else g + a.dot(here.multipliers)) for s, g, a in self._history]

    def learn(self, move: Move, offer: PairOffer) -> Update:
        here, there, s = move.here, move.there, move.s_bar
        length = norm(s)
        if not length > 0:
            return Update.SKIPPED_CURVATURE
        gradient_change = (there.gradient - here.gradient) / length
        self._history.append(
            (s / length, gradient_change, _change(here.jacobian, there.jacobian, length))
        )
        return Update.APPLIED

    def convex_directions(self, here: Point) -> Array | None:
        """Those that the latest steps span, if the model curves upwards along them.

        A run ends at a saddle when its steps keep to a subspace, as by a symmetry. Within that
        subspace it would have slid off.
        """
        if not (own := [s for s, _, a in self._history if a is not None]):
            return np.zeros((0, here.reduced_gradient.size))
        model = self._model(here)
        steps = here.basis.reduce_roughly(np.transpose(own))
        left, values, _ = np.linalg.svd(steps, full_matrices=False)
        span = left[:, values > _EXPLORED]
        along = span.T @ model.vectors
        rest = model.rest or 0.0
        within = Spectrum.of(
            (along * (model.values - rest)) @ along.T + rest * np.eye(span.shape[1])
        )
        return (span @ within.vectors[:, within.values > 0]).T

    def whole(self, here: Point, k: int) -> WholeHessian:
        """By BFGS, from half the pairs. A barrier would answer SR1's false signs by a shift."""
        pairs = self._pairs(here)
        if pairs:
            self._rescale(*pairs[-1])
        convex = [pair for pair in pairs if has_curvature(*pair)][
            -(self.run.memory.pairs + 1) // 2 :
        ]
        terms, weights = np.zeros((2 * len(convex), here.x.size)), np.zeros(2 * len(convex))
        for j, (s, y) in enumerate(convex):  # (1.24), unrolled
            image = self._scale * s + (weights * (terms @ s)) @ terms
            terms[2 * j : 2 * j + 2] = y, image
            weights[2 * j : 2 * j + 2] = 1 / (s @ y), -1 / (s @ image)
        return WholeHessian(None, self._scale, terms, weights, self.source)

    def _model(self, here: Point) -> Spectrum:
        self._fit(here)
        return Spectrum.of_low_rank(
            self._scale, here.basis.reduce_roughly(self._terms.T), self._weights
        )

    def _fit(self, here: Point) -> None:
        self._terms, self._weights = np.zeros((0, here.x.size)), np.zeros(0)
        if self._history:
            steps, changes = map(np.array, zip(*self._pairs(here), strict=True))
            self._rescale(steps[-1], changes[-1])
            self._terms, self._weights = _rank_one_terms(steps, changes - self._scale * steps)

    def _times(self, here: Point, y_p_y: Array) -> Array:
        # δI adds nothing, since the range-space step is orthogonal to Z.
        return here.basis.reduce((self._weights * (self._terms @ y_p_y)) @ self._terms)

    def _rescale(self, s: Array, y: Array) -> None:
        """δ is the size of the curvature along the last step. With none, steps grow tenfold."""
        size = norm(y)
        self._scale = max(abs(s.dot(y)), _LEAST_SCALE * size) if size > 0 else self._scale / 10


def _rank_one_terms(steps: Array, defects: Array) -> tuple[Array, Array]:
    """The u and 1/(uᵀs) of each SR1 update in turn. Row j of `defects` becomes y_j − W_j s_j."""
    weights = np.zeros(len(steps))
    for j, defect in enumerate(defects):
        along = steps[j:].dot(defect)
        pivot = along.item(0)
        if pivot * pivot > _SMALLEST_COSINE**2 * defect.dot(defect):
            weights[j] = 1 / pivot
            if along.size > 1:  # a rank-one update of the later rows, in place
                dger(-1 / pivot, defect, along[1:], a=defects[j + 1 :].T, overwrite_a=True)
    return defects, weights


def _change(before: Matrix, after: Matrix, length: float) -> Matrix:
    """In A, for a unit step. SciPy's own difference checks and sorts what needs neither."""
    if isinstance(after, np.ndarray) or not has_same_pattern(before, after):
        return (after - before).T / length
    change = transposed(after)
    change.data = (after.data - before.data) / length
    return change
