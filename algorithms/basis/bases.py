"""Y and Z over the LU of C."""

from abc import ABC, abstractmethod
from math import nan

import numpy as np

from algorithms.algebra.dense import Cholesky, Singular
from algorithms.algebra.factor import factor_cholesky
from algorithms.algebra.lazy import lazy
from algorithms.basis.partition import Factors
from problems.problem import Array


class Basis(ABC):
    """Y and Z at one point. Arguments are vectors, or matrices of columns."""

    size: int  # the length of p_Z
    full_rank: bool
    null_matrix: Array | None = None  # Z, where it is formed
    growth: float = nan  # max(1, max|C⁻¹N|), once the keeper has measured it

    @abstractmethod
    def range_step(self, residual: Array) -> Array:
        """Y p_Y, where (AᵀY) p_Y = −c: (3.42)."""

    @abstractmethod
    def multipliers(self, gradient: Array) -> Array:
        """λ = −(YᵀA)⁻¹Yᵀg: (3.47)."""

    @abstractmethod
    def expand(self, p_z: Array) -> Array:
        """Z p_Z."""

    @abstractmethod
    def reduce(self, vector: Array) -> Array:
        """Zᵀv."""

    @abstractmethod
    def coordinates(self, vector: Array) -> Array:
        """The p_Z of v = Y p_Y + Z p_Z."""

    @abstractmethod
    def coordinate_matrix(self) -> Array:
        """The matrix of `coordinates`: the last rows of [Y Z]⁻¹."""

    def reduce_roughly(self, columns: Array) -> Array:
        """Zᵀ·columns, to the few digits that a model of W needs."""
        return self.reduce(columns)

    def least_squares_multipliers(self, gradient: Array) -> Array:
        """The λ that minimizes ‖g + Aλ‖₂, which is (3.47) if YᵀZ = 0."""
        return self.multipliers(gradient)


class CoordinateBasis(Basis):
    """Z = [−C⁻¹N; I] and Y = [I; 0]: (2.2). With `formed` false, Z is only ever applied."""

    def __init__(self, factors: Factors, formed: bool) -> None:
        self.factors = factors
        self._rows, self._basic = factors.partition.selectors
        self._nonbasic = factors.partition.nonbasic
        self.size = self._nonbasic.size
        self.n = factors.partition.basic.size + self.size
        self.full_rank = factors.partition.rows.size == factors.m
        if formed:
            block = factors.nonbasic_block
            block = block if isinstance(block, np.ndarray) else block.toarray(order="F")
            self.null_matrix = np.zeros((self.n, self.size), block.dtype, order="F")
            if self.size:
                self.null_matrix[self._basic] = -factors.solve(block)
                self.null_matrix[self._nonbasic, np.arange(self.size)] = 1

    def range_step(self, residual: Array) -> Array:
        step = np.zeros(self.n, residual.dtype)
        step[self._basic] = self.factors.solve(-residual[self._rows])
        return step

    def multipliers(self, gradient: Array) -> Array:
        multipliers = np.zeros(self.factors.m, gradient.dtype)
        multipliers[self._rows] = self.factors.solve(-gradient[self._basic], transposed=True)
        return multipliers

    def expand(self, p_z: Array) -> Array:
        if self.null_matrix is not None:
            return self.null_matrix.dot(p_z)
        step = np.empty((self.n, *p_z.shape[1:]))
        step[self._basic] = -self.factors.solve(self.factors.nonbasic_block @ p_z)
        step[self._nonbasic] = p_z
        return step

    def reduce(self, vector: Array) -> Array:
        if self.null_matrix is not None:
            return self.null_matrix.T.dot(vector)
        adjoint = self.factors.solve(vector[self._basic], transposed=True)
        return vector[self._nonbasic] - self.factors.nonbasic_block.T @ adjoint

    def coordinates(self, vector: Array) -> Array:
        return vector[self._nonbasic]

    def coordinate_matrix(self) -> Array:
        matrix = np.zeros((self.size, self.n), int)
        matrix[np.arange(self.size), self._nonbasic] = 1
        return matrix

    def least_squares_multipliers(self, gradient: Array) -> Array:
        return self.multipliers(gradient - self.expand(self.fit(gradient)))

    def fit(self, vector: Array) -> Array:
        """(ZᵀZ)⁻¹Zᵀv: the coordinates of the orthogonal projection of v on the null space."""
        reduced = self.reduce(vector)
        if self.null_matrix is not None:
            return self.gram.solve(reduced)
        if not self.size:
            return reduced
        from scipy.sparse.linalg import LinearOperator, cg  # here, as it is seldom needed

        gram = LinearOperator((self.size,) * 2, lambda p: self.reduce(self.expand(p)), dtype=float)
        columns = reduced.reshape(self.size, -1).T
        fits = [cg(gram, column, rtol=1e-10, maxiter=500)[0] for column in columns]
        return np.transpose(fits).reshape(reduced.shape)

    @lazy
    def gram(self) -> Cholesky:
        """ZᵀZ = I + (C⁻¹N)ᵀC⁻¹N, which is well conditioned as long as C⁻¹N is moderate."""
        assert self.null_matrix is not None
        return factor_cholesky(self.null_matrix.T @ self.null_matrix)


class OrthogonalBasis(Basis):
    """The Z of (2.2), with an orthonormal Y that spans the columns of A, over the same LU."""

    def __init__(self, coordinate: CoordinateBasis) -> None:
        self._coordinate = coordinate
        self.size, self.full_rank = coordinate.size, coordinate.full_rank
        self.null_matrix, self.growth = coordinate.null_matrix, coordinate.growth

    def range_step(self, residual: Array) -> Array:
        step = self._coordinate.range_step(residual)
        return step - self.expand(self.coordinates(step))

    def multipliers(self, gradient: Array) -> Array:
        return self._coordinate.multipliers(gradient - self.expand(self.coordinates(gradient)))

    def expand(self, p_z: Array) -> Array:
        return self._coordinate.expand(p_z)

    def reduce(self, vector: Array) -> Array:
        return self._coordinate.reduce(vector)

    def coordinates(self, vector: Array) -> Array:
        return self._coordinate.fit(vector)

    def coordinate_matrix(self) -> Array:
        assert self.null_matrix is not None
        return self._coordinate.gram.solve(self.null_matrix.T)


class OrthonormalBasis(OrthogonalBasis):
    """ZᵀZ = I and YᵀZ = 0, as in §2.

    Z is the previous Z, projected on the new null space and made orthonormal again. It
    therefore varies smoothly, which the Q of a fresh QR does not.
    """

    null_matrix: Array

    def __init__(self, coordinate: CoordinateBasis, previous: Array | None) -> None:
        super().__init__(coordinate)
        spanning = coordinate.null_matrix
        assert spanning is not None
        identity = np.eye(self.size, dtype=spanning.dtype)
        weights = coordinate.gram.solve_lower(identity).T  # spanning·weights is orthonormal
        self.follows_previous = False
        if previous is not None and previous.shape == spanning.shape:
            overlap = weights.T @ (spanning.T @ previous)
            try:
                factor = factor_cholesky(overlap.T @ overlap)
                self.follows_previous = factor.diagonal.min(initial=1) > 1e-2
            except Singular:  # the null space has turned through a right angle
                pass
            if self.follows_previous:
                weights = weights @ factor.solve_lower(overlap.T).T
        self.null_matrix = weights.T.dot(spanning.T).T

    def expand(self, p_z: Array) -> Array:
        return self.null_matrix.dot(p_z)

    def reduce(self, vector: Array) -> Array:
        return self.null_matrix.T.dot(vector)

    coordinates = reduce

    def coordinate_matrix(self) -> Array:
        return self.null_matrix.T
