"""How reduced vectors go from one basis to the next."""

from dataclasses import dataclass

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.basis.bases import Basis, CoordinateBasis
from problems.problem import Array


@dataclass
class BasisChange:
    """A change of the null-space basis at one point: Z_new = Z_old·T.

    Both methods take a reduced vector, or a matrix with such columns. If no regular T exists, they
    raise an exception, upon which the loop restarts every part.
    """

    kept: CoordinateBasis | None
    new: Basis

    @property
    def old(self) -> CoordinateBasis:
        if self.kept is None:
            raise Singular
        return self.kept

    def gradients(self, reduced: Array) -> Array:
        """Return Tᵀ times `reduced`, so that Z_oldᵀv becomes Z_newᵀv."""
        # T is the rows of Z_new at the old nonbasic variables.
        lifted = np.zeros((self.old.n, *reduced.shape[1:]), reduced.dtype)
        lifted[self.old.factors.partition.nonbasic] = reduced
        return self.new.reduce(lifted)

    def steps(self, p_z: Array) -> Array:
        """Return T⁻¹ times `p_z`: the same null-space step, in the new coordinates."""
        return self.new.coordinates(self.old.expand(p_z))
