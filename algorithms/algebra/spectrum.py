"""A symmetric matrix held by its eigenvalues, so that it is cheap to make positive definite."""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.linalg import lapack

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import norm
from problems.problem import Array
from problems.referee import max_norm

RADIUS_SLACK = 1.1  # a step this much longer than a trust radius is near enough

_MOST_SHIFTS = 30
_SMALLEST_RATIO = 1e-8  # of eigenvalues, down to which a matrix counts as positive definite
_ROUNDING_RATIO = 1e-12  # of eigenvalues, below which a reflected one is raised
_NO_CURVATURE = 1e-30  # for a matrix of zeros: the trust radius alone is to limit the step


@dataclass
class Spectrum:
    values: Array
    vectors: Array
    rest: float | None = None  # the eigenvalue on all that `vectors` does not span

    @staticmethod
    def of(matrix: Array, rest: float | None = None) -> "Spectrum":
        if not matrix.size:
            return Spectrum(np.zeros(0), matrix, rest)
        values, vectors, info = lapack.dsyevd(matrix)
        if info or not max_norm(values) < inf:
            raise Singular
        return Spectrum(values, vectors, rest)

    @staticmethod
    def of_low_rank(scale: float, columns: Array, weights: Array) -> "Spectrum":
        """Of scale·I + columns·diag(weights)·columnsᵀ."""
        size, rank = columns.shape
        span, columns = (None, columns) if size <= rank + 10 else _thin_qr(columns)
        small = Spectrum.of((columns * weights).dot(columns.T))
        if span is None:
            return Spectrum(small.values + scale, small.vectors)
        return Spectrum(small.values + scale, span @ small.vectors, scale)

    @property
    def is_positive(self) -> bool:
        return not self.values.size or self.values[self.values.argmin()] > 0

    def convexify(self) -> bool:
        """Reflect the negative eigenvalues, and keep them from zero. Whether there were any."""
        if self.is_positive:
            return False
        sizes = abs(self.values)
        self.values = np.maximum(sizes, _ROUNDING_RATIO * sizes.max() or _NO_CURVATURE)
        return True

    def convexify_across(self, normals: Array | None) -> None:
        """If it is positive definite along these rows' null space, make it so across it too.

        The step within that space then stays Newton's, which reflecting eigenvalues would spoil.
        """
        if normals is None or not len(normals) or self.is_positive:
            return
        matrix, rank = self.matrix(), min(normals.shape)
        frame = np.linalg.qr(normals.T, mode="complete")[0]
        across, along = frame[:, :rank], frame[:, rank:]
        within = Spectrum.of(along.T @ matrix @ along)
        if within.values.min(initial=np.inf) <= _SMALLEST_RATIO * abs(self.values).max():
            return
        coupling = within.vectors.T @ (along.T @ matrix @ across)
        schur = across.T @ matrix @ across - coupling.T @ (coupling / within.values[:, None])
        mended = Spectrum.of(schur)
        mended.convexify()
        whole = Spectrum.of(matrix + across @ (mended.matrix() - schur) @ across.T)
        self.values = np.maximum(whole.values, _SMALLEST_RATIO**1.5 * whole.values.max())
        self.vectors, self.rest = whole.vectors, None

    def shift_until_within(self, right: Array, radius: float) -> bool:
        """Add a multiple of I so that ‖solve(right)‖ is about `radius` at most. Whether it had to.

        The multiple comes from Newton's method on 1/‖solve(right)‖ (Moré and Sorensen, 1983).
        """
        if not norm(self.solve(right)) > RADIUS_SLACK * radius:
            return False
        along = right @ self.vectors
        values = self.values
        if self.rest is not None:
            along = np.append(along, norm(right - self.vectors @ along))
            values = np.append(values, self.rest)
        shift = 0.0
        for _ in range(_MOST_SHIFTS):
            step = along / (values + shift)
            length = norm(step)
            if not length > RADIUS_SLACK * radius:
                break
            shift += (length / radius - 1) * length**2 / (step @ (step / (values + shift)))
        self.values = self.values + shift
        if self.rest is not None:
            self.rest += shift
        return True

    def solve(self, right: Array) -> Array:
        along = right.dot(self.vectors)
        solution = self.vectors.dot(along / self.values)
        if self.rest is None:
            return solution
        return solution + (right - self.vectors @ along) / self.rest

    def matrix(self) -> Array:
        rest = self.rest or 0.0
        spanned = (self.vectors * (self.values - rest)) @ self.vectors.T
        return spanned + rest * np.eye(len(spanned))


def _thin_qr(columns: Array) -> tuple[Array, Array]:
    """NumPy's own copies a tall matrix three times."""
    if not columns.shape[1]:
        return columns, np.zeros((0, 0))
    factors, reflections, *_ = lapack.dgeqrf(columns)
    triangle = np.triu(factors[: reflections.size])
    return lapack.dorgqr(factors, reflections, overwrite_a=True)[0], triangle
