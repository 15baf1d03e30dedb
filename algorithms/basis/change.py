"""How reduced vectors go from one basis to the next."""

from dataclasses import dataclass

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.basis.bases import Basis, CoordinateBasis
from problems.problem import Array


@dataclass
class BasisChange:
    """Z_new = Z_old·T, at one point. `kept` is None where there is no such regular T."""

    kept: CoordinateBasis | None
    new: Basis

    @property
    def old(self) -> CoordinateBasis:
        if self.kept is None:
            raise Singular
        return self.kept

    def gradients(self, reduced: Array) -> Array:
        """Tᵀ·reduced: what was Z_oldᵀv becomes Z_newᵀv."""
        # T is the rows of Z_new at the old nonbasic variables.
        lifted = np.zeros((self.old.n, *reduced.shape[1:]), reduced.dtype)
        lifted[self.old.factors.partition.nonbasic] = reduced
        return self.new.reduce(lifted)

    def steps(self, p_z: Array) -> Array:
        """T⁻¹·p_Z: the same tangential steps, in the new coordinates."""
        return self.new.coordinates(self.old.expand(p_z))
