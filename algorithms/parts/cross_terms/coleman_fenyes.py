"""A reconstruction of Coleman and Fenyes's update (§3.2), on the public interface alone.

With B = LLᵀ and t = α·p_Y, it is the least change to [L D] after which B₊s + D₊t = ȳ:

    L₊ = L + evᵀ,   D₊ = D + etᵀ,   v = βLᵀs,   e = (ȳ − Lv − Dt)/(vᵀv + tᵀt).

β makes L₊ᵀs = v. Then L₊L₊ᵀ is the BFGS update for y = ȳ − D₊t, so step 14 gives it.
"""

from typing import Any

import numpy as np

from algorithms.parts import Move, Update, option
from algorithms.parts.cross_terms.two_piece import TwoPieceCrossTerm


class ColemanFenyes(TwoPieceCrossTerm):
    name = "coleman-fenyes"

    # Without curvature in the pair, both updates are skipped if sᵀBs would fall below this share.
    least_curvature_share: float = option(0.01, at_least=0, below=1)

    def update(self, move: Move) -> Update | None:
        basis, s, t = move.here.basis, move.s, move.alpha * move.step.y_p_y
        d_t = self.broyden.times(basis, t)
        a, b, q = s @ move.b_s, (move.y_bar - d_t) @ s, t @ t
        if not q > 0:  # the update is BFGS
            return None
        beta = positive_root(a, b, q) if a > 0 else 0
        if a > 0 >= b and beta**2 < self.least_curvature_share:  # sᵀB₊s = β²·sᵀBs
            return Update.SKIPPED_CURVATURE  # and so is B's, since sᵀy = b
        e = (move.y_bar - beta * move.b_s - d_t) / (beta**2 * a + q)
        self.broyden.update(basis, t, d_t + q * e)
        return Update.APPLIED

    def w_bar(self, move: Move) -> np.ndarray:
        return self.broyden.times(move.here.basis, move.alpha * move.step.y_p_y)


def positive_root(a: Any, b: Any, q: Any) -> Any:
    """Of aβ³ + (q − b)β − q, for a, q > 0. It has exactly one, by Descartes's rule of signs."""
    # The cubic is convex for β > 0 and not negative at this start, so Newton's steps only fall.
    beta = max(1, (max(b, 0) / a) ** 0.5)
    while (lower := (2 * a * beta**3 + q) / (3 * a * beta**2 + q - b)) < beta:
        beta = lower
    return beta
