"""The step v that best lowers ‖c + Aᵀv‖₂ within a radius, whatever the rank of A."""

import numpy as np

from algorithms.algebra.meter import Meter
from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import norm
from problems.least_squares import AugmentedSystem, row_norms
from problems.problem import Array, Matrix

_KRYLOV_VECTORS = 15
_DAMPING = 1e-12  # relative to a row's squared norm: keeps the system regular at any rank
_ZERO_SINGULAR_VALUE = 1e-14  # relative to the largest: a few dozen rounding errors
_NEW_SHARE = 1e-10  # of a vector that must lie outside the subspace, to be more than rounding


class RegularizedSteps:
    """Levenberg–Marquardt steps, from one SVD.

    For a sparse Jacobian the search is within a small subspace: the Newton step (found here if
    it is not given), and the first Krylov vectors, which hold the well-conditioned part of it.
    """

    def __init__(
        self, jacobian: Matrix, residual: Array, meter: Meter, newton_step: Array | None = None
    ) -> None:
        residual, span = residual.astype(float), None
        if isinstance(jacobian, np.ndarray):
            left, values, right = meter.factor(np.linalg.svd, jacobian.astype(float), False)
        else:
            if newton_step is None:
                system = meter.factor(
                    AugmentedSystem, jacobian, _DAMPING * row_norms(jacobian) ** 2
                )
                newton_step = system.solve(np.zeros(jacobian.shape[1]), -residual)[0]
            span = _subspace(jacobian, residual, newton_step)
            left, values, right = np.linalg.svd(jacobian @ span, full_matrices=False)
        kept = values > _ZERO_SINGULAR_VALUE * values.max(initial=0)
        self._directions = right[kept].T if span is None else span @ right[kept].T
        self._curvatures, self._slopes = values[kept] ** 2, (values * (residual @ left))[kept]

    def within(self, radius: float) -> Array:
        model = Spectrum(self._curvatures, np.eye(self._curvatures.size))
        model.shift_until_within(self._slopes, float(radius))
        return -self._directions @ model.solve(self._slopes)


def _subspace(jacobian: Matrix, residual: Array, newton_step: Array) -> Array:
    """Orthonormal columns."""
    span = np.zeros((0, jacobian.shape[1]))

    def extend(vector: Array) -> bool:
        nonlocal span
        size = norm(vector)
        for _ in range(2):  # Gram–Schmidt needs a second pass to be accurate
            vector = vector - (span @ vector) @ span
        is_new = bool(norm(vector) > _NEW_SHARE * size)
        if is_new:
            span = np.vstack([span, vector / norm(vector)])
        return is_new

    image = residual
    while len(span) < _KRYLOV_VECTORS and extend(image @ jacobian):
        image = jacobian @ span[-1]
    extend(newton_step)
    return span.T
