"""A user's problem, with what it returns checked and put in the form that solvers expect."""

from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from problems.limits import Limits
from problems.names import InputError
from problems.problem import Array, Matrix, Problem
from problems.units import Units


def checked_unless_ours(name: str, problem: Problem) -> Problem:
    is_ours = type(problem).__module__.startswith("problems.")
    return problem if is_ours else CheckedProblem(name, problem)


class CheckedProblem(Problem):
    """Copies pass both ways, so the user's code may change x, or reuse its own arrays."""

    def __init__(self, name: str, inner: Problem) -> None:
        if not isinstance(inner.m, Integral) or inner.m < 0:
            raise InputError(f"{name}: m must be the number of constraints, not {inner.m!r}")
        self.name = name
        start = self._dense(inner.x0, (np.size(inner.x0),), "x0")
        if start.size == 0 or not np.isfinite(start).all():
            raise InputError(f"{name}: x0 must hold at least one number, and only finite ones")
        super().__init__(name, start, int(inner.m))
        # A subclass may have used these names for something else before they had a meaning.
        self.adopt_limits(inner.limits if isinstance(inner.limits, Limits) else None)
        self.variable_names, self.row_names = inner.variable_names, inner.row_names
        self.given_sizes = inner.given_sizes if isinstance(inner.given_sizes, Units) else None
        self.note = str(inner.note)
        self._inner: Problem = inner
        self._seen_symmetric: bool = False

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        f, c = self._pair(self._inner.evaluate_values(x.copy()), "evaluate_values", "f, c")
        return (
            self._dense(f, (1,), "f from evaluate_values")[0],
            self._dense(c, (self.m,), "c from evaluate_values"),
        )

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        returned = self._inner.evaluate_derivatives(x.copy())
        gradient, jacobian = self._pair(returned, "evaluate_derivatives", "gradient, Jacobian")
        return (
            self._dense(gradient, (self.n,), "the gradient from evaluate_derivatives"),
            self._matrix(jacobian, (self.m, self.n), "the Jacobian from evaluate_derivatives"),
        )

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        returned = self._inner.evaluate_hessian(x.copy(), multipliers.copy(), objective_weight)
        hessian = self._matrix(returned, (self.n, self.n), "the result of evaluate_hessian")
        if not self._seen_symmetric:  # once is enough to catch a single triangle
            size = abs(hessian).max()
            if abs(hessian - hessian.T).max() > 1e-4 * size:
                raise InputError(f"{self.name}: evaluate_hessian must return both triangles, alike")
            self._seen_symmetric = size > 0
        return hessian

    @property
    def has_hessian(self) -> bool:
        return self._inner.has_hessian

    def load_hessian(self) -> None:
        self._inner.load_hessian()

    def jacobian_pattern(self) -> sparse.csc_array:
        return self._pattern("jacobian_pattern", (self.m, self.n))

    def hessian_pattern(self) -> sparse.csc_array:
        return self._pattern("hessian_pattern", (self.n, self.n))

    def _pattern(self, method: str, shape: tuple[int, int]) -> sparse.csc_array:
        probe = getattr(Problem, method)
        if getattr(type(self._inner), method) is probe:
            return probe(self)
        declared = self._matrix(getattr(self._inner, method)(), shape, f"the result of {method}")
        pattern = sparse.csc_array(declared)
        pattern.data[:] = 1
        return pattern

    def _pair(self, returned: Any, method: str, parts: str) -> tuple[Any, Any]:
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise InputError(f"{self.name}: {method} must return the pair ({parts})")
        return returned[0], returned[1]

    def _dense(self, value: Any, shape: tuple[int, ...], what: str) -> Array:
        if sparse.issparse(value):
            self._check_shape(value.shape, shape, what)
            value = value.toarray()
        try:
            array = np.asarray(value)
        except ValueError as error:
            raise InputError(f"{self.name}: {what} has parts of unequal lengths") from error
        self._check_real(array, what)
        self._check_shape(array.shape, shape, what)
        return array.astype(float).reshape(shape)

    def _matrix(self, value: Any, shape: tuple[int, int], what: str) -> Matrix:
        if not sparse.issparse(value):
            return self._dense(value, shape, what)
        self._check_real(value, what)
        self._check_shape(value.shape, shape, what)
        matrix = sparse.csc_array(value.reshape(shape), dtype=float, copy=True)
        matrix.sum_duplicates()
        return matrix

    def _check_real(self, array: Any, what: str) -> None:
        if array.dtype.kind not in "fiub":
            found = "None or other objects" if array.dtype == object else array.dtype.name
            raise InputError(f"{self.name}: {what} must hold real numbers, not {found}")

    def _check_shape(self, found: tuple[int, ...], wanted: tuple[int, ...], what: str) -> None:
        """Axes of length 1 may be added or left out, since that leaves no doubt."""
        same = [k for k in found if k != 1] == [k for k in wanted if k != 1]
        if not same and not (0 in found and 0 in wanted):
            expected = f"have shape {wanted}" if wanted != (1,) else "be one number"
            raise InputError(f"{self.name}: {what} must {expected}, but has shape {found}")
