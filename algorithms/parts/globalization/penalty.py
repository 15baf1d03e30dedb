"""The one penalty μ of a merit function, and its update (3.40)."""

from collections.abc import Iterable

from algorithms.sqp.line_search import Merit
from algorithms.sqp.options import option
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point

_EXCESS = 10  # μ may fall when it is this many times what (3.40) would set


class Penalty(Merit):
    shared_options_read = ("damping",)

    rho: float = option(1.0, above=0)  # ρ of (3.38) and (3.40)
    mu_initial: float = option(0.0, at_least=0)  # μ₁, before (3.40) raises it
    penalty_falls: int = option(30, at_least=0, as_printed=0)  # finite, so that μ settles

    _mu: float
    _falls_left: int

    def idle_options(self, partners: Partners) -> Iterable[str]:
        is_compared = partners["acceptance"].compares_merits
        return () if is_compared else ("merit", "mu_initial", "penalty_falls")

    def begin(self) -> None:
        self._mu, self._falls_left = self.mu_initial, self.penalty_falls

    def room(self, here: Point) -> float:
        return self.rho * abs(here.residual).sum()

    def keep_above(self, least: float, may_fall: bool = True) -> None:
        """(3.40), with `least` in the place of ‖λ‖∞."""
        raised = least + 3 * self.rho
        if self._mu < least + 2 * self.rho:
            self._mu = raised
        elif may_fall and self._falls_left and self._mu > _EXCESS * raised:
            self._falls_left -= 1
            self._mu = raised
            self.run.note("penalty fell")

    def largest_weight(self) -> float:
        return self._mu
