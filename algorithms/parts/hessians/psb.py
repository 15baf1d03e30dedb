"""B by PSB, as in Tagliaferro's method (§3.2). On the public interface alone."""

import numpy as np

from algorithms.parts import HessianUpdate, Pair


class Psb(HessianUpdate):
    """Powell's symmetric Broyden update: the least symmetric change after which B₊s = y."""

    name = "psb"

    def update(self, b: np.ndarray, pair: Pair) -> np.ndarray:
        misfit, u = pair.y - b @ pair.s, pair.s / (pair.s @ pair.s)
        return b + np.outer(misfit, u) + np.outer(u, misfit) - (misfit @ pair.s) * np.outer(u, u)
