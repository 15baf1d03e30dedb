"""Systems with the matrix [[H, A], [Aᵀ, −D]], by a sparse LDLᵀ that is ordered only once.

D is a small positive diagonal. With H positive definite the matrix is then quasi-definite, and
any order of the diagonal serves as pivots. Refinement removes the bias of D and the rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from algorithms.algebra.dense import Singular
from algorithms.algebra.meter import Meter
from algorithms.algebra.vectors import norm, transposed
from problems.patterns import has_same_pattern
from problems.problem import Array, Matrix

Operator = Callable[[Array], Array]

LEAST_DAMPING = 1e-12  # for rows of norm 1: keeps the system regular whatever their rank

_ACCURACY = 1e-12  # relative to the right side, at which refinement stops
_MOST_REFINEMENTS = 12
_STALL = 0.95  # of the error, that a refinement leaves once only rounding or inconsistency is left


class SaddlePattern:
    """The ordering and the storage that the systems of one run share.

    The storage holds one system's factors at a time. Another system factors itself again when it
    is next used, which costs far less than a second ordering would.
    """

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self._blocks: tuple[Matrix, Matrix] | None = None
        self._holder: object = None
        self._solver: Any = None
        self.pivots: Any = None  # of the factors that are held, if they have been read

    def factors_of(self, system: "SaddleSystem") -> Any:
        if self._holder is not system.token:
            self._holder = None
            self.meter.factor(self._factor, system)
            self._holder = system.token
        return self._solver

    def _factor(self, system: "SaddleSystem") -> None:
        import qdldl  # here, so that importing the library loads only NumPy and SciPy

        hessian, jacobian = system.hessian, system.jacobian
        is_known = self._blocks is not None and all(
            ours is theirs or has_same_pattern(ours, theirs)
            for ours, theirs in zip(self._blocks, (hessian, jacobian), strict=True)
        )
        if not is_known:
            self._blocks = None
            self._lay_out(hessian, jacobian)
        m, n = jacobian.shape
        curvatures = np.zeros(0) if hessian is None else hessian.data
        entries = [np.full(n, system.shift), np.full(m, -system.damping), jacobian.data, curvatures]
        self._upper.data = np.bincount(self._places, np.concatenate(entries), self._upper.nnz + 1)[
            :-1
        ]
        if is_known:
            self._solver.update(self._upper, upper=True)
            # On a zero pivot, `update` says nothing, and later solves use the earlier factors.
            self.pivots = self._solver.factors()[1]
            if not self.pivots.all():
                raise Singular
            return
        try:
            self._solver = qdldl.Solver(self._upper, upper=True)
        except (ValueError, RuntimeError):  # a pivot is 0
            raise Singular from None
        self._blocks, self.pivots = (hessian, jacobian), None

    def _lay_out(self, hessian: Matrix | None, jacobian: sparse.csc_array) -> None:
        """Where each entry goes in the upper triangle. Those below it go to a spare last place."""
        m, n = jacobian.shape
        size = n + m
        rows, columns = (
            [np.arange(size), _columns(jacobian)],
            [np.arange(size), n + jacobian.indices],
        )
        if hessian is not None:
            rows, columns = [*rows, hessian.indices], [*columns, _columns(hessian)]
        row, column = np.concatenate(rows, dtype=np.int64), np.concatenate(columns, dtype=np.int64)
        keys = np.append(np.where(row <= column, column * size + row, size * size), size * size)
        distinct, places = np.unique(keys, return_inverse=True)
        self._places, distinct = places[:-1], distinct[:-1]
        starts = np.searchsorted(distinct, np.arange(size + 1) * size)
        self._upper = sparse.csc_matrix((np.ones(distinct.size), distinct % size, starts))


@dataclass(eq=False)
class SaddleSystem:
    """H is `hessian` + `shift`·I, and D is `damping`. Both blocks are canonical CSC."""

    pattern: SaddlePattern
    jacobian: sparse.csc_array
    hessian: sparse.csc_array | None = None
    shift: Any = 1.0
    damping: Any = LEAST_DAMPING

    def __post_init__(self) -> None:
        self.token = object()  # stands for this system, without keeping its matrices alive
        self._n, self._transpose = self.jacobian.shape[1], transposed(self.jacobian)

    def is_convex(self) -> bool:
        """Whether H is positive definite on the null space of Aᵀ, by the signs of the pivots."""
        try:
            solver = self.pattern.factors_of(self)
        except Singular:
            return False
        if (pivots := self.pattern.pivots) is None:
            pivots = self.pattern.meter.timed(solver.factors)[1]
        signs = np.count_nonzero(pivots < 0), np.count_nonzero(pivots > 0)
        return bool(signs == self.jacobian.shape and np.isfinite(pivots.sum()))

    def solve_roughly(self, right: Array) -> Array:
        return self.pattern.meter.timed(self.pattern.factors_of(self).solve, right)

    def solve(self, top: Array, bottom: Array, damping: Any = 0.0) -> tuple[Array, Array]:
        """Of the system with this D, which by default is 0."""
        times = partial(self.times, shift=self.shift, damping=damping)
        solution = refined(self.solve_roughly, times, np.concatenate([top, bottom]), _ACCURACY)
        return solution[: self._n], solution[self._n :]

    def times(self, vector: Array, shift: Any, damping: Any) -> Array:
        """The product with the matrix that has these two diagonals instead."""
        primal, dual = vector[: self._n], vector[self._n :]
        top = self._transpose @ dual + shift * primal
        if self.hessian is not None:
            top += self.hessian @ primal
        return np.concatenate([top, self.jacobian @ primal - damping * dual])


def refined(solve_roughly: Operator, times: Operator, right: Array, accuracy: float) -> Array:
    """By generalized conjugate residuals: plain refinement stalls on singular values below √D."""
    solution, enough = solve_roughly(right), accuracy * norm(right)
    defect = right - times(solution)
    earlier: list[tuple[Array, Array]] = []
    while len(earlier) < _MOST_REFINEMENTS and (error := norm(defect)) > enough:
        change = solve_roughly(defect)
        image = times(change)
        for other_change, other_image in earlier:
            share = image @ other_image
            change, image = change - share * other_change, image - share * other_image
        size = norm(image)
        if not size > 0:
            break
        earlier.append((change / size, image / size))
        share = image @ defect / size**2
        defect = defect - share * image
        if not norm(defect) < _STALL * error:
            break
        solution += share * change
    return solution


def _columns(matrix: sparse.csc_array) -> Array:
    return np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
