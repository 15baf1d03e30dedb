"""The merit function of `acceptance=weighted`."""

import numpy as np

from algorithms.sqp.line_search import L1Merit
from algorithms.sqp.values import Step
from problems.problem import Array
from problems.referee import max_norm

_MARGIN = 1.1  # of a weight over |λ_i|, which is the least that makes x* a minimum
_LEAST_WEIGHT = 1e-3  # of a row whose λ_i vanishes, relative to the largest pull on x
_NOISE = 1e-3  # of the tolerance
_LOSS_SHARE = 0.9  # of the model's gain in feasibility, that its loss in f may use up


class WeightedMerit(L1Merit):
    """f + Σ μ_i|c_i|, with Powell's weights, which follow |λ_i| down as well as up.

    It does not depend on how f or any row is scaled. The weights, not ζ, ensure descent.
    """

    name = "l1"

    _weights: Array | None = None

    def begin(self) -> None:
        self._weights = None

    def adapt(self, step: Step) -> None:
        here = step.here
        sizes, norms = abs(step.multipliers), here.row_norms
        pull = max(max_norm(sizes * norms), here.gradient_size) or 1.0
        weights = _MARGIN * sizes + _LEAST_WEIGHT * pull / norms
        if self._weights is not None:
            weights = np.maximum(weights, (self._weights + weights) / 2)

        gains = abs(here.residual)
        if step.leftover is not None:
            gains -= abs(step.leftover)
        loss = here.gradient.dot(step.direction) + step.p_z.dot(step.b_p_z) / 2
        shortfall = loss / _LOSS_SHARE - weights.dot(gains)
        # Where rounding is all that is violated, a loss comes from the QP's own tolerance.
        if shortfall > 0 and not (step.active and max_norm(gains) < _NOISE * self.run.tol):
            if not (units := 1 / norms) @ gains > 0:
                units = units * (gains > 0)
            if units @ gains > 0:
                weights = weights + units * (shortfall / (units @ gains))
        self._weights = weights

    def violation(self, residual: Array) -> float:
        assert self._weights is not None
        return self._weights.dot(abs(residual))

    def largest_weight(self) -> float:
        assert self._weights is not None
        return max_norm(self._weights)
