"""‖Z‖₂, whether or not Z is formed."""

from math import inf, sqrt

import numpy as np

from algorithms.basis.bases import Basis
from problems.curvature import lanczos

_LANCZOS_STEPS = 30  # exact up to this much freedom; beyond it, a close bound from below


def z_norm(basis: Basis) -> float:
    """The root of the largest eigenvalue of ZᵀZ. NaN if there is no freedom."""
    if not basis.size:
        return np.nan
    if basis.null_matrix is not None:
        null_matrix = np.asarray(basis.null_matrix, float)
        gram = null_matrix.T @ null_matrix
    else:
        _, gram = lanczos(
            lambda p_z: basis.reduce(basis.expand(p_z)), lambda p_z: p_z, basis.size, _LANCZOS_STEPS
        )
    return sqrt(np.linalg.eigvalsh(gram)[-1]) if gram.size and np.isfinite(gram).all() else inf
