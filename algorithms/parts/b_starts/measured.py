"""`b_start=measured`: ZᵀWZ, from n − m differences of gradients.

The differences follow an orthonormal frame Q = ZP of the null space, and it is QᵀWQ that is made
positive definite. Along the columns of a poor Z, errors of the order ‖Z‖² would drown the small
eigenvalues, and the repair would depend on the partition.
"""

from collections.abc import Callable

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.factor import factor_cholesky
from algorithms.algebra.lazy import lazy
from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import epsilon, is_finite, norm, symmetric_part
from algorithms.basis.change import BasisChange
from algorithms.basis.projection import ProjectionBasis
from algorithms.sqp.b_start import BStart
from algorithms.sqp.first_matrix import Dense, FirstMatrix, definite
from algorithms.sqp.point import Point
from problems.problem import Array
from problems.referee import max_norm

# Of the rounding unit: the relative length of a difference. The usual square root would leave
# no digit where the gradients are differences themselves, and B₁ needs only a few.
_LENGTH_POWER = 1 / 3
_FLAT = 1e-8  # of the largest entry of QᵀWQ: an eigenvalue below this counts as none
_LEAST_SHARE = 1e-4  # of that entry, for an eigenvalue that has to be replaced


class MeasuredStart(BStart):
    name = "measured"
    shared_options_read = ("b_initial",)

    def first_matrix(self, here: Point) -> FirstMatrix:
        if isinstance(here.basis, ProjectionBasis):
            return _OnNullSpace(lambda: self._projected(here))
        return Dense(lambda: self._reduced(here))

    def dense_bytes(self, n: int, m: int) -> int:
        copies = 6  # ZᵀZ, its factor, P, QᵀWQ, its eigenvectors, and B₁
        return 8 * copies * max(n - m, 0) ** 2

    def _reduced(self, here: Point) -> Array:
        basis = here.basis
        identity = np.eye(basis.size, dtype=here.x.dtype)
        if not basis.size:
            return identity
        gram, factor = definite(np.array([basis.reduce(basis.expand(unit)) for unit in identity]))
        frame = factor.solve_lower(identity).T  # P
        dual = gram @ frame  # P⁻ᵀ
        return symmetric_part(dual @ self._curvature(here, frame) @ dual.T)

    def _projected(self, here: Point) -> Spectrum:
        """A reduced vector has length n here, and Q spans the projections of random ones."""
        probes = np.random.default_rng(0).standard_normal((here.x.size, self.run.freedom))
        frame = np.linalg.qr(here.basis.reduce(probes))[0]
        small = Spectrum.of(self._curvature(here, frame))
        rest = small.values.mean() if small.values.size else self.run.memory.b_factor
        return Spectrum(small.values, frame @ small.vectors, rest)

    def _curvature(self, here: Point, frame: Array) -> Array:
        """QᵀWQ, positive definite, and times `b_initial`."""
        if not frame.size:
            return frame.T @ frame
        rows = [self._product(here, here.basis.expand(column)) @ frame for column in frame.T]
        matrix = symmetric_part(np.array(rows))
        try:
            factor_cholesky(matrix - _FLAT * abs(matrix).max() * np.eye(len(matrix)))
        except Singular:
            self.run.note("convexified")
            matrix = _repaired(matrix.astype(float), here, frame).astype(matrix.dtype)
        return self.run.memory.b_factor * matrix

    def _product(self, here: Point, direction: Array) -> Array:
        """ZᵀW·direction: backwards at the edge of the domain, and 0 if neither side is defined."""
        length = epsilon(here.x) ** _LENGTH_POWER / max_norm(direction / (1 + abs(here.x)))
        for signed in (length, -length):
            if is_finite(change := self.run.probe(here, signed * direction).change()):
                return change / signed
            self.run.note("non-finite")
        return here.zero


def _repaired(matrix: Array, here: Point, frame: Array) -> Array:
    """With its negative eigenvalues reflected, and the positive ones as they are.

    The model has no minimum along the former, nor along a flat direction. So those get at least
    the curvature that keeps the step within 1 + ‖x‖∞.
    """
    spectrum, size = Spectrum.of(matrix), abs(matrix).max()
    if here.active_normals is not None:
        spectrum.convexify_across(here.active_normals @ frame)
    slope = float(norm(here.reduced_gradient @ frame) / (1 + max_norm(here.x)))
    values, least = spectrum.values, max(slope, _LEAST_SHARE * size) or 1.0
    spectrum.values = np.where(values > _FLAT * size, values, np.maximum(abs(values), least))
    return spectrum.matrix()


class _OnNullSpace(FirstMatrix):
    """For the projection, which takes n(n − m) numbers this way and never changes its basis."""

    def __init__(self, make: Callable[[], Spectrum]) -> None:
        self._make = make

    @lazy
    def _spectrum(self) -> Spectrum:
        spectrum = self._make()
        del self._make  # which holds a point and its factors
        return spectrum

    def times(self, reduced: Array) -> Array:
        values, vectors, rest = self._spectrum.values, self._spectrum.vectors, self._spectrum.rest
        assert rest is not None
        return rest * reduced + vectors @ ((reduced.T @ vectors) * (values - rest)).T

    def solve(self, right: Array) -> Array:
        return self._spectrum.solve(right)

    def carried(self, change: BasisChange) -> FirstMatrix:
        return self
