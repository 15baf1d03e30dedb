"""A reconstruction of Tagliaferro's updates (§3.2), on the public interface alone.

With t = α·p_Y, D takes the share of the misfit that Broyden's update of [B D] along (s, t) gives
it. PSB then gives B the rest, so that B₊s + D₊t = ȳ.
"""

import numpy as np

from algorithms.parts import Move, Update
from algorithms.parts.cross_terms.two_piece import TwoPieceCrossTerm


class Tagliaferro(TwoPieceCrossTerm):
    name = "tagliaferro"

    def update(self, move: Move) -> Update | None:
        basis, s, t = move.here.basis, move.s, move.alpha * move.step.y_p_y
        if not t @ t > 0:
            return None
        b, d_t = self.reduced_hessian(), self.broyden.times(basis, t)
        # An indefinite B is not the matrix that gave the step.
        misfit = move.y_bar - (move.b_s if b is None else b @ s) - d_t
        self.broyden.update(basis, t, d_t + misfit * (t @ t / (s @ s + t @ t)))
        return Update.APPLIED

    def w_bar(self, move: Move) -> np.ndarray:
        return self.broyden.times(move.here.basis, move.alpha * move.step.y_p_y)
