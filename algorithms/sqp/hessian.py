"""What a form of the reduced Hessian B ≈ ZᵀWZ must do: steps 5, 7 and 14."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from math import inf
from typing import Any, ClassVar, cast

import numpy as np

from algorithms.algebra.dense import Cholesky, Singular
from algorithms.algebra.factor import factor_cholesky
from algorithms.algebra.primal_dual import WholeHessian
from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import is_finite, norm, symmetric_part
from algorithms.basis.change import BasisChange
from algorithms.solver import Status
from algorithms.sqp.context import RunContext
from algorithms.sqp.first_matrix import congruent
from algorithms.sqp.part import Part
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.values import Estimate, Move, Pair, RangeStep
from algorithms.trace import Update
from problems.names import InputError
from problems.problem import Array

_SMALLEST_COSINE = 1e-12  # between s and y: below it, the sign of sᵀy is a rounding error
_ASYMMETRY = 1e-8  # relative: more than rounding leaves in a symmetric formula

# Gives step 14's pair, or else the reason why there is none.
PairOffer = Callable[[Move], Pair | Update]


def has_curvature(s: Array, y: Array) -> bool:
    """Step 14's sᵀy > 0."""
    return bool(s @ y > _SMALLEST_COSINE * norm(s) * norm(y))


def is_symmetric(matrix: Array, size: float = 0.0) -> bool:
    """But for rounding in its own entries, or in terms of this size."""
    return bool(abs(matrix - matrix.T).max() <= _ASYMMETRY * max(abs(matrix).max(), size))


class ReducedHessian(Part, ABC):
    models_all_of_w: ClassVar[bool] = False  # whether it can serve a barrier, by `whole`

    @property
    def trusted_length(self) -> float:
        """Of p_Z, which a QP has to keep to, since `solve` cannot for it."""
        return inf

    @abstractmethod
    def solve(self, right: Array) -> Array:
        """B⁻¹·right, for a positive definite B."""

    def whole(self, here: Point, k: int) -> WholeHessian:
        """W itself, at iteration k."""
        raise NotImplementedError

    def formed(self) -> Array | None:
        """B, where it is held as a matrix."""
        return None

    def restart(self, here: Point) -> None:
        """Forget what was learned."""

    def saved(self, last: Point) -> Any:
        """What was learned, for a warm start. It must pickle, and no later run may change it."""
        return None

    def resume(self, saved: Any, here: Point) -> None:
        """Take that up, after `restart`. It is of another problem, so it proves no convexity."""

    def inherited(self, here: Point) -> Array | None:
        """A positive definite guess of ZᵀWZ that rests on an earlier run, if there is one."""
        return None

    def convex_directions(self, here: Point) -> Array | None:
        """Orthonormal reduced vectors, as rows, on whose span W is known to be positive here.

        None stands for the whole null space.
        """
        return np.zeros((0, here.reduced_gradient.size))

    def positive(self) -> Array:
        """The positive definite matrix that `solve` inverts."""
        return cast(Array, self.formed())

    def prepare(self, step: RangeStep) -> None:
        """Make `solve` ready for this step."""

    def carry(self, change: BasisChange) -> None:
        """Express what was learned in the new basis. Raises `Singular` if that fails."""

    def learn(self, move: Move, offer: PairOffer) -> Update:
        """Step 14. A form that does not learn from (3.48) and (3.49) leaves the offer alone."""
        return Update.NONE

    def dense_bytes(self, n: int, m: int) -> int:
        """What it needs even where the run's memory is limited."""
        return 0

    def refuse_limited_memory(self, run: RunContext) -> None:
        if run.memory.is_limited:
            raise Halt(Status.UNSUPPORTED, f"hessian={self.name} forms B, so it needs memory=full")


class HessianModel(ReducedHessian):
    """A form of B that comes from a model of more of W, and so knows the cross term too."""

    @abstractmethod
    def cross_term(self, step: RangeStep) -> Estimate:
        """ZᵀWY p_Y. Called after `prepare`."""


class StoredHessian(ReducedHessian):
    """B as a matrix, from B₁."""

    keeps_coordinates = True
    shared_options_read: ClassVar[tuple[str, ...]] = ("b_start",)

    def restart(self, here: Point) -> None:
        self._is_unscaled = self.run.memory.scales_b
        self._first_matrix, self._order_of_b = self.run.first_matrix(here), here.basis.size
        for name in ("matrix", "_factor"):
            vars(self).pop(name, None)

    @cached_property
    def matrix(self) -> Array:
        return self._first_matrix.formed(self._order_of_b, self.run.start_dtype)

    @cached_property
    def _factor(self) -> Cholesky:
        return factor_cholesky(self.matrix)

    def solve(self, right: Array) -> Array:
        return self._factor.solve(right)

    def formed(self) -> Array:
        return self.matrix

    def saved(self, last: Point) -> Any:
        return None if self._is_unscaled else vars(self).get("matrix")

    def resume(self, saved: Any, here: Point) -> None:
        if saved is not None and len(saved) == here.basis.size:
            self._is_unscaled = False
            self.store(saved)

    def carry(self, change: BasisChange) -> None:
        self.store(congruent(self.matrix, change))

    def store(self, matrix: Array) -> None:
        """Raises `Singular` unless the matrix is positive definite."""
        self._factor, self.matrix = factor_cholesky(matrix), matrix

    def scaled_if_first(self, s: Array, y: Array) -> Array:
        """B, brought to the curvature along s if it has not been updated yet. Needs sᵀy > 0."""
        return self.matrix * ((s @ y) / (s @ self.matrix @ s)) if self._is_unscaled else self.matrix


def convexified(matrix: Array, active_normals: Array | None = None) -> Array:
    """With its negative eigenvalues reflected."""
    spectrum = Spectrum.of(matrix.astype(float))
    spectrum.convexify_across(active_normals)
    spectrum.convexify()
    return spectrum.matrix().astype(matrix.dtype)


class HessianUpdate(StoredHessian):
    """The base class for a quasi-Newton update of B other than BFGS. A subclass writes `update`.

    B is a dense matrix at every size, and starts as B₁. The loop scales it before its first update
    (`scale_b`), and carries it through changes of basis. If it becomes indefinite, the step uses
    it with its negative eigenvalues reflected, and the trace says `convexified`.
    """

    shared_options_read = ("b_start", "criterion")

    @abstractmethod
    def update(self, b: Array, pair: Pair) -> Array | None:
        """Step 14: update B. Called only if the criterion allows it, s ≠ 0 and y is finite.

        Args:
            b: A copy of B, which you may change.
            pair: s and y. sᵀy may have either sign.

        Returns:
            The symmetric B₊. None, or a matrix that is not finite, skips the update, and the trace
            then says `skipped: curvature`.
        """

    def restart(self, here: Point) -> None:
        super().restart(here)
        self._is_factored = False

    def learn(self, move: Move, offer: PairOffer) -> Update:
        if isinstance(pair := offer(move), Update):
            return pair
        s, y = pair.s, pair.y
        if not (is_finite(y) and s @ s > 0):
            return Update.SKIPPED_CURVATURE
        b = self.scaled_if_first(s, y) if has_curvature(s, y) else self.matrix
        if (returned := self.update(b.copy(), self.shown(pair))) is None:
            return Update.SKIPPED_CURVATURE
        updated = self.checked_array("update", returned, b.shape, "B")
        if not is_finite(updated):
            self.run.note("non-finite B")
            return Update.SKIPPED_CURVATURE
        if not is_symmetric(updated, abs(b).max()):
            raise InputError(f"{type(self).__name__}.update must return a symmetric matrix")
        self._is_unscaled = False
        self.store(symmetric_part(updated))
        return Update.APPLIED

    def store(self, matrix: Array) -> None:
        self.matrix = matrix
        self._is_factored = False

    def prepare(self, step: RangeStep) -> None:
        if not self._is_factored:
            try:
                self._factor, self._is_indefinite = factor_cholesky(self.matrix), False
            except Singular:
                self._factor, self._is_indefinite = factor_cholesky(convexified(self.matrix)), True
            self._is_factored = True
        if self._is_indefinite:
            self.run.note("convexified")

    def positive(self) -> Array:
        return convexified(self.matrix) if self._is_indefinite else self.matrix

    def dense_bytes(self, n: int, m: int) -> int:
        copies = 5  # B, the hook's copy and result, the factor, and a temporary
        return 8 * copies * max(n - m, 0) ** 2
