"""The ℓ1 merit function (1.7), its penalty μ, and the damping ζ that ensures descent."""

from collections.abc import Iterable

from algorithms.sqp.line_search import Merit
from algorithms.sqp.options import option
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from algorithms.sqp.values import Step
from problems.problem import Array
from problems.referee import max_norm

_EXCESS = 10  # μ may fall when it is this many times what (3.40) would set


class PenaltyMerit(Merit):
    rho: float = option(1.0, above=0)  # ρ of (3.38) and (3.40)
    mu_initial: float = option(0.0, at_least=0)  # μ₁, before (3.40) raises it
    penalty_falls: int = option(30, at_least=0, as_printed=0)  # finite, so that μ settles

    _mu: float
    _falls_left: int

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return () if partners["acceptance"].compares_merits else ("mu_initial", "penalty_falls")

    def begin(self) -> None:
        self._mu, self._falls_left = self.mu_initial, self.penalty_falls

    def damping(self, here: Point, w: Array, b_inverse_r: Array, b_inverse_w: Array) -> float:
        """ζ of (3.39). With cos θ ≤ 1, (3.38) becomes aζ² + bζ ≤ ρ‖c‖₁."""
        a = w @ b_inverse_w
        b = 2 * abs(here.reduced_gradient @ w) + w @ b_inverse_r
        room = self.rho * abs(here.residual).sum()
        if a + b <= room or not a > 0:
            return 1.0
        root = (b * b + 4 * a * room) ** 0.5
        return 2 * room / (b + root) if b > 0 else (root - b) / (2 * a)

    def adapt(self, step: Step) -> None:
        largest = max_norm(step.multipliers)
        raised = largest + 3 * self.rho
        if self._mu < largest + 2 * self.rho:  # (3.40)
            self._mu = raised
        elif self._falls_left and self._mu > _EXCESS * raised:
            self._falls_left -= 1
            self._mu = raised
            self.run.note("penalty fell")

    def violation(self, residual: Array) -> float:
        return self._mu * abs(residual).sum()

    def largest_weight(self) -> float:
        return self._mu
