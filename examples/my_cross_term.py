"""A cross term of your own: `rsqp sweep --solvers examples/my_cross_term.py,algorithm2`.

The idea: a difference along Y p_Y costs a gradient, so keep what it showed. While the next
range-space step points nearly the same way, scale the old difference and spend nothing.
"""

from algorithms.parts import CrossTerm, Estimate, option
from rsqp import Variant


class ReusedDifference(CrossTerm):
    name = "reused"
    cosine: float = option(0.95, above=0, at_most=1)  # my_cross_term.py:reuse:cosine=0.99

    def restart(self, here):  # also after a change of basis, since there is no `carry`
        self.unit = self.slope = None  # u, and the change in Zᵀ∇L along it

    def estimate(self, step):
        if not step.p_y_norm > 1e-8 * step.here.sigma:  # c is rounding error
            return step.here.zero
        unit = step.y_p_y / step.p_y_norm
        if self.unit is not None and abs(unit @ self.unit) >= self.cosine:
            return self.slope * (self.unit @ step.y_p_y)
        w = self.run.probe(step.here, step.y_p_y).change()  # (3.1)
        if not w @ w < float("inf"):  # outside the functions' domain: nothing to keep
            return step.here.zero
        self.unit, self.slope = unit, w / step.p_y_norm
        return Estimate(w, by_differences=True)

    def w_bar(self, move):
        return move.alpha * move.step.w


variant = Variant("reuse", cross_term=ReusedDifference(), criterion="finite-diff-only")
