"""The ℓ1 merit function (1.7), its penalty μ, and the damping ζ that ensures descent."""

import numpy as np

from algorithms.settings import Settings
from algorithms.state import Point, Step
from problems.problem import Array
from problems.referee import max_norm

_EXCESS = 10  # μ may fall when it is this many times what (3.40) would set
_LEAST_WEIGHT = 1e-3  # of a row whose λ_i vanishes, relative to the largest pull on x


class Merit:
    def __init__(self, settings: Settings) -> None:
        self._rho = settings.rho
        self._falls_left = settings.penalty_falls  # finite, so that μ settles (Theorem 4.2)
        self.mu = settings.mu_initial

    def damping(self, here: Point, cross: Array, b_inverse_r: Array, b_inverse_w: Array) -> float:
        """ζ of (3.39). With cos θ ≤ 1, (3.38) becomes aζ² + bζ ≤ ρ‖c‖₁."""
        a = cross @ b_inverse_w
        b = 2 * abs(here.reduced_gradient @ cross) + cross @ b_inverse_r
        room = self._rho * abs(here.residual).sum()
        if a + b <= room or not a > 0:
            return 1.0
        root = (b * b + 4 * a * room) ** 0.5
        return 2 * room / (b + root) if b > 0 else (root - b) / (2 * a)

    def adapt(self, here: Point, step: Step) -> None:
        largest = max_norm(here.multipliers)
        raised = largest + 3 * self._rho
        if self.mu < largest + 2 * self._rho:  # (3.40)
            self.mu = raised
        elif self._falls_left and self.mu > _EXCESS * raised:
            self._falls_left -= 1
            self.mu = raised
            step.safeguards.append("penalty fell")

    def violation(self, residual: Array) -> float:
        return self.mu * abs(residual).sum()

    def value(self, objective: float, residual: Array) -> float:
        return objective + self.violation(residual)  # (1.7)

    def slope(self, here: Point, step: Step) -> float:
        slope = here.gradient @ step.direction - self.violation(here.residual)  # (3.27)
        if step.leftover is not None:  # by convexity, this is still an upper bound
            slope += self.violation(step.leftover)
        return slope

    def largest_weight(self) -> float:
        return self.mu


class WeightedMerit(Merit):
    """f + Σ μ_i|c_i|, with Powell's weights, which follow |λ_i| down as well as up.

    It does not depend on how f or any row is scaled. The weights, not ζ, ensure descent.
    """

    _weights: Array | None = None

    def damping(self, here: Point, cross: Array, b_inverse_r: Array, b_inverse_w: Array) -> float:
        return 1.0

    def adapt(self, here: Point, step: Step) -> None:
        sizes, units = abs(here.multipliers), 1 / here.row_norms
        pull = max(max_norm(sizes * here.row_norms), max_norm(here.gradient)) or 1.0
        weights = 1.1 * sizes + _LEAST_WEIGHT * pull * units
        if self._weights is not None:
            weights = np.maximum(weights, (self._weights + weights) / 2)

        # The model's gain in feasibility must outweigh its loss in f, with a tenth to spare.
        gains = abs(here.residual) - (0 if step.leftover is None else abs(step.leftover))
        loss = here.gradient @ step.direction + step.p_z @ step.b_times_p_z(here) / 2
        shortfall = loss / 0.9 - weights @ gains
        if shortfall > 0:
            if not units @ gains > 0:
                units = units * (gains > 0)
            if units @ gains > 0:
                weights = weights + units * (shortfall / (units @ gains))
        self._weights = weights

    def violation(self, residual: Array) -> float:
        assert self._weights is not None
        return self._weights @ abs(residual)

    def largest_weight(self) -> float:
        assert self._weights is not None
        return max_norm(self._weights)
