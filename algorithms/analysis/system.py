"""The linearized optimality conditions, with a working set held: [[W, A], [Aᵀ, 0]].

A held bound takes its variable out of the system. The basis leaves out dependent rows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import SaddlePattern
from algorithms.algebra.vectors import is_finite
from algorithms.analysis.model import FEW
from algorithms.analysis.point import Point
from algorithms.analysis.reduced import (
    DenseReducedHessian,
    IterativeReducedHessian,
    ReducedHessian,
)
from algorithms.basis.bases import CoordinateBasis
from algorithms.basis.keeper import BasisKeeper, BasisRules
from problems.least_squares import DENSE_ENTRIES, largest_in_rows
from problems.names import InputError
from problems.patterns import canonical
from problems.problem import Array, Matrix
from problems.units import scaled_matrix

_ROUNDING = 1e-10  # of a row's largest entry
_SMALL, _BEARABLE = 100_000, 2_000_000  # entries of Z: always formed; formed if W is not sparse


class Step(NamedTuple):
    x: Array
    multipliers: Array  # of the rows
    pulls: Array  # the change in ∇L


def null_basis(jacobian: Matrix, is_held: Array) -> tuple[CoordinateBasis, Matrix]:
    """And the held rows in the free variables. `is_held` covers the rows, and then the bounds."""
    m = jacobian.shape[0]
    held = jacobian if is_held[:m].all() else jacobian[np.flatnonzero(is_held[:m])]
    if is_held[m:].any():
        whole, held = largest_in_rows(held), held[:, np.flatnonzero(~is_held[m:])]
        # Of x·y ≥ 0 with y held at 0, only rounding is left, which the basis would scale up.
        is_left = largest_in_rows(held) > _ROUNDING * whole
        held = scaled_matrix(held, is_left.astype(float), np.ones(held.shape[1]))
    if sparse.issparse(held):
        held = held.toarray() if np.prod(held.shape) <= DENSE_ENTRIES else canonical(held)
    basis = BasisKeeper(BasisRules(is_formed=False), SaddlePattern(Meter())).basis_at(held)[0]
    assert isinstance(basis, CoordinateBasis)
    return basis, held


class System:
    """Its vectors have all the point's variables and rows, whether held or not."""

    def __init__(
        self, point: Point, is_held: Array, sparse_hessian: Callable[[], Matrix | None]
    ) -> None:
        m = point.problem.m
        self.point, self.rows = point, np.flatnonzero(is_held[:m])
        self.free = np.flatnonzero(~is_held[m:])
        self.basis, held = null_basis(point.jacobian, is_held)
        size, entries = self.basis.size, self.basis.size * self.basis.n
        self._matrix = point.hessian
        self._products: Array | None = None  # WZ
        is_few = size <= FEW or entries <= _SMALL
        if not is_few and self._matrix is None:
            self._matrix = sparse_hessian()
        self.reduced: ReducedHessian
        if is_few or (self._matrix is None and entries <= _BEARABLE):
            self.reduced = self._dense()
        else:
            self.reduced = self._iterative(held)

    def solve(self, top: Array, bottom: Array, moves: Array | None = None) -> Step:
        """W·d + A·μ = top and Aᵀd = bottom, where the held variables make these moves."""
        point, basis = self.point, self.basis
        step = np.zeros(top.size) if moves is None else moves.copy()
        step[self.free] = basis.range_step((point.jacobian @ step - bottom)[self.rows])
        pulls = self._times(step)
        p_z = self.reduced.solve(basis.reduce((top - pulls)[self.free]))
        move = self.embedded(basis.expand(p_z))
        pulls += self._times(move) if self._products is None else self._products @ p_z
        multipliers = np.zeros(bottom.size)
        multipliers[self.rows] = basis.multipliers((pulls - top)[self.free])
        return Step(step + move, multipliers, pulls + multipliers @ point.jacobian)

    def inverse_block(self, places: Array) -> Array:
        """Of Z(ZᵀWZ)⁻¹Zᵀ, for these places among the free variables."""
        if self.basis.null_matrix is not None:
            rows = self.basis.null_matrix[places]
            return rows @ self.reduced.solve(rows.T)
        block = np.empty((places.size, places.size))
        for row, place in zip(block, places, strict=True):
            reduced = self.basis.reduce(np.eye(1, self.basis.n, place)[0])
            row[:] = self.basis.expand(self.reduced.solve(reduced))[places]
        return block

    def embedded(self, free: Array) -> Array:
        whole = np.zeros(self.point.problem.n)
        whole[self.free] = free
        return whole

    def _times(self, vector: Array) -> Array:
        product = self.point.times(vector) if self._matrix is None else self._matrix @ vector
        if not is_finite(product):
            raise InputError("the derivatives are not finite beside the solution")
        return product

    def _dense(self) -> ReducedHessian:
        self.basis = CoordinateBasis(self.basis.factors, formed=True)
        null_matrix = self.basis.null_matrix
        assert null_matrix is not None
        self._products = np.empty((self.point.problem.n, self.basis.size), order="F")
        gross = np.empty(self.basis.size)
        diagonal = 0 if self._matrix is None else abs(self._matrix.diagonal())
        for place, column in enumerate(map(self.embedded, null_matrix.T)):
            product = self._products[:, place] = self._times(column)
            gross[place] = abs(column) @ np.maximum(abs(product), diagonal * abs(column))
        products = self._products[self.free]
        return DenseReducedHessian(null_matrix, products, gross, self.point.precision.flat)

    def _iterative(self, jacobian: Matrix) -> ReducedHessian:
        free, precision = self.free, self.point.precision
        matrix = None if self._matrix is None else canonical(self._matrix)[:, free][free]
        return IterativeReducedHessian(
            self.basis,
            jacobian,
            lambda move: self._times(self.embedded(move))[free],
            matrix,
            self.point.curvatures[free],
            precision.flat,
            precision.accuracy,
        )
