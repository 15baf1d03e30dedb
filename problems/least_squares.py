"""Least-squares solves with a Jacobian of any rank, forming neither AᵀA nor AAᵀ."""

import numpy as np
from scipy import linalg, sparse

from problems.patterns import with_entries
from problems.problem import Array, Matrix

DENSE_ENTRIES = 40_000  # up to this m·n, LAPACK on a dense Jacobian beats the sparse codes

# SuperLU's default panels suit large supernodes. These measured up to three times faster on
# chains and diagonals, and no slower on grids.
PANELS = {"panel_size": 4, "relax": 1}


class AugmentedSystem:
    """The LU of [[I, A], [Aᵀ, −δI]], for a sparse Jacobian Aᵀ whose rows are scaled to norm 1.

    With δ > 0 the matrix is quasi-definite, so its diagonal can serve as the pivots in any
    order. A dense row or column then stays last, and causes no fill.
    """

    def __init__(self, jacobian: Matrix, damping: float | Array) -> None:
        from scipy.sparse.linalg import splu  # here, so that small models never load it

        self.m, self.n = jacobian.shape
        lower = sparse.diags_array(np.broadcast_to(-damping, self.m))
        matrix = sparse.block_array(
            [[sparse.eye_array(self.n), jacobian.T], [jacobian, lower]], format="csc"
        )
        # Minimum degree gives less fill, but takes quadratic time on a dense row or column.
        ordering = "COLAMD" if is_dense(np.diff(matrix.indptr)).any() else "MMD_AT_PLUS_A"
        self._lu = splu(matrix, ordering, 0.0, **PANELS, options={"SymmetricMode": True})

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        solution = self._lu.solve(np.concatenate([top, bottom]))
        return solution[: self.n], solution[self.n :]


def is_dense(counts: Array) -> Array:
    """Which of the rows or columns with these numbers of entries are dense, by COLAMD's rule."""
    return counts > max(16, 10 * counts.size**0.5)


def row_norms(jacobian: Matrix) -> Array:
    """The 2-norm of each row, with 1 for a row of zeros, so that one can divide by it."""
    if isinstance(jacobian, np.ndarray):
        norms = np.add.reduce(jacobian * jacobian, 1) ** 0.5
    else:
        entries = jacobian.tocsc()
        norms = np.sqrt(with_entries(entries, entries.data**2) @ np.ones(entries.shape[1]))
    return norms if np.count_nonzero(norms) == norms.size else np.where(norms > 0, norms, 1.0)


def largest_in_rows(matrix: Matrix) -> Array:
    if isinstance(matrix, np.ndarray):
        return abs(matrix).max(axis=1, initial=0)
    entries, sizes = matrix.tocsc(), np.zeros(matrix.shape[0])
    np.maximum.at(sizes, entries.indices, abs(entries.data))
    return sizes


def least_squares_multipliers(gradient: Array, jacobian: Matrix) -> Array:
    """A λ that minimizes ‖g + Aλ‖₂."""
    m, n = jacobian.shape
    if m == 0 or n == 0:
        return np.zeros(m)
    norms = row_norms(jacobian)
    if not sparse.issparse(jacobian) or m * n <= DENSE_ENTRIES:
        dense = jacobian.toarray() if sparse.issparse(jacobian) else jacobian
        scaled_fit = linalg.lstsq(dense.T / norms, -gradient, check_finite=False)[0]
        return scaled_fit / norms
    scaled = sparse.csc_array(sparse.diags_array(1 / norms) @ jacobian)
    system = AugmentedSystem(scaled, damping=1e-13)
    multipliers = system.solve(-gradient, np.zeros(m))[1]
    best, least_slope = np.zeros(m), np.inf
    for _ in range(20):  # refinement removes both the damping and the pivots' rounding errors
        slope = scaled @ (gradient + multipliers @ scaled)
        size = float(np.linalg.norm(slope))
        if not size < 0.9 * least_slope:
            break
        best, least_slope = multipliers, size
        multipliers = multipliers + system.solve(np.zeros(n), slope)[1]
    return best / norms
