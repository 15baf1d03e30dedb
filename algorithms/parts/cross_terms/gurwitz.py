"""Gurwitz's method, as §3.2 gives it."""

from algorithms.parts import Move, Update
from algorithms.parts.cross_terms.two_piece import TwoPieceCrossTerm


class Gurwitz(TwoPieceCrossTerm):
    """B and D have an update each, and w̄ = 0.

    The paper does not give her skip rules. Updating D on mostly normal steps and B on mostly
    tangential ones is a reconstruction. On the steps between, both are skipped.
    """

    name = "gurwitz"

    def update(self, move: Move) -> Update:
        step, t = move.step, move.alpha * move.step.y_p_y
        if not (step.p_z_norm <= step.summable_share * step.p_y_norm and t @ t > 0):
            return Update.SKIPPED_CRITERION
        self.broyden.update(move.here.basis, t, move.y_bar - move.b_s)
        return Update.APPLIED
