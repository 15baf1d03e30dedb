"""Three parts of your own: `rsqp sweep --solvers examples/my_newton_parts.py,no-cross`.

The idea: see what the cross term is worth at its best. Take it and B₁ from the true W, and damp
it only where it would outweigh the reduced gradient many times.
"""

import numpy as np

from algorithms.parts import CrossTerm, Damping, Estimate, HessianStart, option
from rsqp import Variant


class ExactCrossTerm(CrossTerm):
    name = "exact"
    needs_hessian = True

    def estimate(self, step):
        w = step.here.basis.reduce(self.run.lagrangian_hessian(step.here) @ step.y_p_y)
        return Estimate(w, is_exact=True)  # so Update Criterion I uses (3.19)

    def w_bar(self, move):
        return move.alpha * move.step.w


class ExactStart(HessianStart):
    name = "exact"
    needs_hessian = True

    def matrix(self, here):
        z = here.basis.expand(np.eye(here.reduced_gradient.size))
        return here.basis.reduce(self.run.lagrangian_hessian(here) @ z)


class Capped(Damping):
    name = "capped"
    most: float = option(100.0, above=0)  # my_newton_parts.py:newton-start:most=10

    def zeta(self, terms):
        size, bound = (terms.w @ terms.w) ** 0.5, self.most * terms.step.here.sigma
        return 1 if size <= bound else bound / size


variant = Variant("newton-start", cross_term=ExactCrossTerm, b_start=ExactStart, damping=Capped)
