"""What a part may ask of the run that it serves."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from weakref import ref

import numpy as np

from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import SaddlePattern
from algorithms.sqp.broyden import BroydenMatrix, FullBroyden, LimitedBroyden
from algorithms.sqp.evaluator import Evaluator
from algorithms.sqp.first_matrix import FirstMatrix, Multiple
from algorithms.sqp.point import Point, lagrangian_gradient
from algorithms.sqp.step_control import Funnel, TrustRadius
from algorithms.sqp.termination import REFINEMENT
from problems.limits import Limits
from problems.names import InputError
from problems.problem import Array, Matrix, equality_count
from problems.relative_test import LENIENCY


@dataclass(frozen=True)
class Memory:
    """How one run holds its quasi-Newton matrices, and how they start."""

    is_limited: bool
    pairs: int
    first_curvature: float  # the multiple of I that stands for a Hessian of which nothing is known
    scales_b: bool
    b_factor: float = 1.0  # B₁ is this multiple of what `b_start` gives


@dataclass(frozen=True, eq=False)
class Probe:
    """The gradient and the Jacobian at x_k + v, as `RunContext.probe` returns them."""

    here: Point
    gradient: Array
    jacobian: Matrix

    def change(self, at: Point | None = None) -> Array:
        """Return Z_kᵀ[∇L(x_k + v, λ) − ∇L(x_k, λ)], with the λ of the point `at`, by default λ_k.

        It evaluates nothing. It is not finite if the derivatives at x_k + v are not.
        """
        multipliers = (at or self.here).multipliers
        moved = lagrangian_gradient(self.gradient, self.jacobian, multipliers)
        return self.here.basis.reduce(moved - self.here.lagrangian_gradient(multipliers))


class RunContext:
    """What a part may ask of its run. In a hook it is `self.run`."""

    b_start: Callable[[Point], FirstMatrix]

    def __init__(self, evaluator: Evaluator, start: Point, memory: Memory, tol: float) -> None:
        self.evaluator, self.memory, self.users_tol = evaluator, memory, tol
        self.is_interior = False  # whether a barrier takes the steps
        self.freedom = max(evaluator.problem.n - equality_count(evaluator.problem), 0)
        self.start_dtype = start.x.dtype
        self.meter = Meter()
        self.saddles = SaddlePattern(self.meter)  # for the systems [[I, A], [Aᵀ, −D]]
        self.radius, self.funnel = TrustRadius(), Funnel(start, inf)
        self.has_hessian = False  # whether a part has asked for it
        self._first: tuple[ref[Point], FirstMatrix] | None = None
        self.notes: list[str] = []  # for the trace alone: nothing that shapes a step reads them

    @property
    def first_curvature(self) -> float:
        """The multiple of I that B₁ is with `b_start=identity`."""
        return self.memory.first_curvature

    @property
    def tol(self) -> float:
        """The accuracy that the run is after, in its own units."""
        return self.users_tol * (REFINEMENT * LENIENCY if self.evaluator.units else 1)

    def note(self, word: str) -> None:
        """Add `word` to this iteration's `safeguards` in the trace."""
        self.notes.append(str(word))

    def probe(self, here: Point, v: Array) -> Probe:
        """Evaluate the derivatives at `here` + `v`, which counts as one gradient.

        It costs nothing if that point rounds to x_k. If it lies outside the bounds, the
        derivatives are extrapolated from two evaluations inside.
        """
        if not isinstance(here, Point) or np.shape(v) != here.x.shape:
            raise InputError("probe takes a Point and a vector of length n, as in step.y_p_y")
        x = here.x + v
        if (x == here.x).all():  # as for Y p_Y on linear constraints, once they hold
            return Probe(here, here.gradient, here.jacobian)
        if here.limits and (here.limits.inside(x) != x).any():
            return self._probe_inside(here, here.limits, v)
        return Probe(here, *self.evaluator.derivatives(x))

    def _probe_inside(self, here: Point, limits: Limits, v: Array) -> Probe:
        """The same difference, moved and if need be shortened until both its ends are inside."""
        widths = limits.x_upper - limits.x_lower
        v = np.where(widths > 0, v, 0)
        share = (widths[v != 0] / abs(v[v != 0])).min(initial=1)
        end = limits.inside(here.x + share * v)
        near, far = self.evaluator.derivatives(end - share * v), self.evaluator.derivatives(end)
        gradient, jacobian = (
            (after - before) / share for before, after in zip(near, far, strict=True)
        )
        return Probe(here, here.gradient + gradient, here.jacobian + jacobian)

    def lagrangian_hessian(self, here: Point) -> Matrix:
        """Return W at `here`, dense or sparse. The part's class must set `needs_hessian = True`."""
        if not self.has_hessian:
            raise InputError("a part that calls lagrangian_hessian must set needs_hessian = True")
        return self.evaluator.hessian(here.x, here.multipliers)

    def broyden_matrix(self, here: Point, scale: float | None = None) -> BroydenMatrix:
        """Return a matrix M for Broyden's method, in limited memory on a large problem.

        Args:
            here: The point at which M Y = 0.
            scale: M Z = scale·I. Without it, M Z = B₁.

        Returns:
            M, with the methods `times(basis, v)`, `update(basis, s_bar, y_bar)` for (3.9), and
            `carry(change)`. If M stands for ZᵀWY alone, call
            `carry(change, self.reduced_hessian())`.
        """
        first = self.first_matrix(here) if scale is None else Multiple(scale)
        if self.memory.is_limited:
            return LimitedBroyden(first, self.memory.pairs)
        return FullBroyden(here.basis, first, here.x.dtype)

    def first_matrix(self, here: Point) -> FirstMatrix:
        """B₁ at this point. B and S share it, so that it is paid for once."""
        if self._first is None or self._first[0]() is not here:
            self._first = ref(here), self.b_start(here)
        return self._first[1]
