"""The choices of B₁ that cost no evaluation: I, and ZᵀZ."""

import numpy as np

from algorithms.algebra.vectors import symmetric_part
from algorithms.basis.bases import Basis
from algorithms.basis.change import BasisChange
from algorithms.basis.projection import ProjectionBasis
from algorithms.sqp.b_start import BStart
from algorithms.sqp.first_matrix import Dense, FirstMatrix, Multiple
from algorithms.sqp.point import Point
from algorithms.sqp.shared import FIRST_MATRIX
from problems.problem import Array

_ACCURACY, _MOST_ITERATIONS = 1e-10, 500  # of conjugate gradients, as in the basis's own fit


class IdentityStart(BStart):
    name = "identity"
    needs_scaling = True
    shared_options_read = FIRST_MATRIX

    def first_matrix(self, here: Point) -> FirstMatrix:
        return Multiple(self.run.memory.b_factor)


class GramStart(BStart):
    """ZᵀZ, which is ZᵀWZ for W = I. The step Z B₁⁻¹Zᵀg is then the same for every Z."""

    name = "gram"
    needs_scaling = True
    shared_options_read = FIRST_MATRIX

    def first_matrix(self, here: Point) -> FirstMatrix:
        basis, scale = here.basis, self.run.memory.b_factor
        if isinstance(basis, ProjectionBasis) or not basis.size:
            return Multiple(scale)
        if (null := basis.null_matrix) is None:
            return AppliedGram(basis, scale)
        return Dense(lambda: scale * symmetric_part(null.T @ null))


class AppliedGram(FirstMatrix):
    """Where Z is not formed. A product takes two solves with C, and no factorization."""

    def __init__(self, basis: Basis, scale: float) -> None:
        self._basis, self._scale = basis, scale

    def times(self, reduced: Array) -> Array:
        return self._scale * self._basis.reduce(self._basis.expand(reduced))

    def solve(self, right: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, cg  # here, as it is seldom needed

        gram = LinearOperator((right.size,) * 2, self.times, dtype=float)
        return np.array(cg(gram, right, rtol=_ACCURACY, maxiter=_MOST_ITERATIONS)[0])

    def carried(self, change: BasisChange) -> FirstMatrix:
        return AppliedGram(change.new, self._scale)
