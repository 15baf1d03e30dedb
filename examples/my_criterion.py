"""A criterion of your own: `rsqp sweep --solvers examples/my_criterion.py,algorithm2`.

The paper skips an update when p_Y is long beside p_Z, for fear that the cross term spoils y.
The idea: look at the damage itself, and update unless the correction w̄ is large beside y.
"""

from algorithms.parts import UpdateCriterion, option
from rsqp import Variant


class SmallCorrection(UpdateCriterion):
    name = "small-correction"
    share: float = option(1.0, above=0)  # my_criterion.py:measured:share=0.5

    def allows(self, pair):
        if pair.step.within_broyden_bound:  # (3.18): here the paper's own proof applies
            return True
        if not pair.step.within_difference_bound:  # (3.19): s is too short to learn from
            return False
        w_bar = pair.move.y_bar - pair.y  # by (3.49)
        return w_bar @ w_bar <= self.share**2 * (pair.y @ pair.y)


variant = Variant("measured", cross_term="broyden", criterion=SmallCorrection())
