"""What the rivals of §3.2 share: they keep D ≈ ZᵀWY beside B. On the public interface alone."""

from algorithms.parts import BasisChange, CrossTerm, Estimate, Point, RangeStep


class TwoPieceCrossTerm(CrossTerm):
    """D is held as DYᵀ, so that it acts on Y p_Y. D₁ = 0."""

    shared_options_read = ("pairs",)

    def restart(self, here: Point) -> None:
        self.broyden = self.run.broyden_matrix(here, 0.0)

    def carry(self, change: BasisChange, there: Point) -> None:
        self.broyden.carry(change, self.reduced_hessian())

    def estimate(self, step: RangeStep) -> Estimate:
        return Estimate(self.broyden.times(step.here.basis, step.y_p_y), source="broyden")
