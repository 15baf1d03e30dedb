"""What a choice of B₁ must do: step 1, and again after each restart."""

from abc import ABC, abstractmethod
from typing import ClassVar

from algorithms.algebra.dense import Singular
from algorithms.algebra.factor import factor_cholesky
from algorithms.algebra.vectors import is_finite, symmetric_part
from algorithms.sqp.first_matrix import Dense, FirstMatrix, Multiple
from algorithms.sqp.hessian import convexified, is_symmetric
from algorithms.sqp.part import Part
from algorithms.sqp.point import Point
from problems.names import InputError
from problems.problem import Array


class BStart(Part, ABC):
    """The source of B₁, and through it of S₁ = [0 B₁][Y Z]⁻¹."""

    # Whether B₁ is a shape alone, whose size `scale_b` may set.
    needs_scaling: ClassVar[bool] = False

    @abstractmethod
    def first_matrix(self, here: Point) -> FirstMatrix:
        """Evaluates nothing until the result is used."""

    def dense_bytes(self, n: int, m: int) -> int:
        """What it needs even where the run's memory is limited."""
        return 0


class HessianStart(BStart):
    """The base class for B₁, the first approximation of ZᵀWZ. A subclass writes `matrix`.

    B₁ is a dense matrix at every size. The option `b_initial` multiplies it, and the loop carries
    it through changes of basis.

    Attributes:
        needs_scaling: Set it to True if the matrix has the right shape but not the right size.
            Only then does `scale_b` rescale it.
    """

    @abstractmethod
    def matrix(self, here: Point) -> Array:
        """Return the symmetric B₁ at `here`, with a row for each entry of a reduced vector.

        It is called before the first step, and before the first after each recovery. Negative
        eigenvalues are reflected, and a matrix that is not finite counts as I.
        """

    def first_matrix(self, here: Point) -> FirstMatrix:
        return Dense(lambda: self.run.memory.b_factor * self._checked_matrix(here))

    def dense_bytes(self, n: int, m: int) -> int:
        copies = 4  # the hook's result, B₁, its factor, and a temporary
        return 8 * copies * max(n - m, 0) ** 2

    def _checked_matrix(self, here: Point) -> Array:
        size, identity = here.basis.size, Multiple(1.0)
        if not size:
            return identity.formed(size, here.x.dtype)
        matrix = self.checked_array("matrix", self.matrix(self.shown(here)), (size, size), "B₁")
        if not is_finite(matrix):
            self.run.note("non-finite B")
            return identity.formed(size, here.x.dtype)
        if not is_symmetric(matrix):
            raise InputError(f"{type(self).__name__}.matrix must return a symmetric matrix")
        matrix = symmetric_part(matrix)
        try:
            factor_cholesky(matrix)
        except Singular:
            self.run.note("convexified")
            return convexified(matrix, here.active_normals)
        return matrix
