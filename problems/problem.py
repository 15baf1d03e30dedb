"""The interface of a problem, and the count of its evaluations."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from problems.limits import Limits
from problems.units import Units

Array: TypeAlias = NDArray[Any]  # float64, or mpmath numbers in an object array
Matrix: TypeAlias = Any  # an Array, or a SciPy sparse array (CSC is the fastest)


@dataclass
class Counts:
    """What a solver has asked of a problem."""

    f_evals: int = 0  # f and c at one point
    grad_evals: int = 0  # g and A at one point
    hess_evals: int = 0
    seconds: float = 0.0  # spent inside those evaluations
    uncharged_seconds: float = 0.0  # spent refereeing, to be taken off the solver's time


class Problem(ABC):
    """The base class of every problem: min f(x) subject to c_l ≤ c(x) ≤ c_u and l ≤ x ≤ u.

    A subclass writes the `evaluate_*` methods, and solvers call their counted counterparts. Your
    methods may return lists, arrays or any SciPy sparse format. `solve` and the commands copy what
    they return, and name the method if its shape or type is wrong.

    Args:
        name: The problem's name in messages, and in a sweep that is given the object.
        x0: The start. If it is outside the bounds, it is moved inside. If it is on a bound where a
            function is undefined, every solver starts 1% further in.
        m: The number of constraints, inequalities included.
        bounds: The pair (l, u). Each side is None, one number, or one for each variable.
        row_bounds: The pair (c_l, c_u), in the same form. The default is c(x) = 0. Write an
            equality with both sides 0.

    Attributes:
        n: The number of variables.
        limits: None for c(x) = 0 with a free x. Otherwise it has the arrays `x_lower`, `x_upper`,
            `c_lower` and `c_upper`, where an absent bound is infinite.
        variable_names, row_names: Optional names of the variables and constraints, for messages.
        note: What a user should know about how the problem is evaluated.
        counts: `f_evals`, `grad_evals` and `hess_evals`, and the `seconds` that they took.
    """

    note = ""  # what a user should know about how this problem is evaluated
    limits: Limits | None = None  # None for c(x) = 0 with a free x
    variable_names: Sequence[str] = ()  # for messages, where the model has its own
    row_names: Sequence[str] = ()
    given_sizes: Units | None = None  # the typical sizes that the user has stated
    is_in_run = False  # while the driver runs a solver, which pays for every solve that it makes

    def __init__(
        self, name: str, x0: ArrayLike, m: int, *, bounds: Any = None, row_bounds: Any = None
    ) -> None:
        start = np.asarray(x0)
        self.name = name
        self.x0: Array = start.astype(object if start.dtype == object else float).ravel()
        self.n = self.x0.size
        self.m = m
        self.counts = Counts()
        if bounds is not None or row_bounds is not None:
            self.adopt_limits(Limits.of(self.n, m, bounds, row_bounds))

    def adopt_limits(self, limits: Limits | None) -> None:
        self.limits = limits
        if limits is not None:
            self.x0 = limits.inside(self.x0)

    @abstractmethod
    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        """Return the objective f and the m constraints c at `x`."""

    @abstractmethod
    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        """Return the gradient of f and the m × n Jacobian of c, dense or sparse, at `x`."""

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        """Return both triangles of the Hessian of σf + λᵀc, dense or sparse.

        It is optional, but `ipopt`, `uno` and `hessian=exact` need it.

        Args:
            x: The point.
            multipliers: λ.
            objective_weight: σ.
        """
        raise NotImplementedError(f"{self.name} has no second derivatives")

    @property
    def has_hessian(self) -> bool:
        return type(self).evaluate_hessian is not Problem.evaluate_hessian

    def load_hessian(self) -> None:  # noqa: B027 (a hook: most problems have nothing to load)
        """Do the set-up that second derivatives need, so that no solver is charged for it."""

    def as_judged(
        self, x: Array, multipliers: Array | None
    ) -> tuple["Problem", Array, Array | None]:
        """The problem, the point and the multipliers that the referee is to judge for these."""
        return self, x, multipliers

    def values(self, x: Array) -> tuple[float, Array]:
        """Call `evaluate_values` at `x`, and count the call."""
        started = perf_counter()
        self.counts.f_evals += 1
        values = self.evaluate_values(x)
        self.counts.seconds += perf_counter() - started
        return values

    def derivatives(self, x: Array) -> tuple[Array, Matrix]:
        """Call `evaluate_derivatives` at `x`, and count the call."""
        started = perf_counter()
        self.counts.grad_evals += 1
        derivatives = self.evaluate_derivatives(x)
        self.counts.seconds += perf_counter() - started
        return derivatives

    def hessian(self, x: Array, multipliers: Array, objective_weight: float = 1.0) -> Matrix:
        """Call `evaluate_hessian` on `x`, `multipliers` and `objective_weight`, and count it."""
        started = perf_counter()
        self.counts.hess_evals += 1
        hessian = self.evaluate_hessian(x, multipliers, objective_weight)
        self.counts.seconds += perf_counter() - started
        return hessian

    def jacobian_pattern(self) -> sparse.csc_array:
        """Return a matrix that is nonzero wherever the Jacobian can be.

        The default takes the entries stored at x0 and at one point near it. Override it if your
        sparse Jacobian gains entries elsewhere.
        """
        return _stored_entries([self.evaluate_derivatives(x)[1] for x in self._probes()])

    def hessian_pattern(self) -> sparse.csc_array:
        """Return the same as `jacobian_pattern`, for both triangles of the Lagrangian's Hessian."""
        multipliers = np.random.default_rng(0).uniform(1, 2, self.m)
        return _stored_entries([self.evaluate_hessian(x, multipliers, 1.0) for x in self._probes()])

    def reset_counts(self) -> None:
        self.counts = Counts()

    @contextmanager
    def uncharged(self) -> Iterator[None]:
        """Neither the evaluations nor the time inside this block count against the solver."""
        before, started = replace(self.counts), perf_counter()
        try:
            yield
        finally:
            before.uncharged_seconds += perf_counter() - started
            self.counts = before

    def _probes(self) -> list[Array]:
        # A sparse matrix built from values can omit an entry that happens to vanish at x0.
        nudge = np.random.default_rng(0).uniform(1e-4, 1e-3, self.n)
        nudge *= 1 + np.abs(self.x0)
        return [self.x0, self.x0 + (self.limits.inward(self.x0, nudge) if self.limits else nudge)]


def equality_count(problem: Problem) -> int:
    return problem.limits.equalities.size if problem.limits else problem.m


def _stored_entries(matrices: list[Matrix]) -> sparse.csc_array:
    pattern = sparse.csc_array(matrices[0].shape)
    for matrix in matrices:
        stored = sparse.csc_array(
            matrix if sparse.issparse(matrix) else np.ones(matrix.shape), dtype=float, copy=True
        )
        stored.data[:] = 1
        pattern = pattern + stored
    pattern.sum_duplicates()
    pattern.data[:] = 1
    return pattern
