"""What the parts of the loop hand to each other."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from algorithms.algebra.vectors import norm, transposed
from algorithms.solver import Status
from algorithms.trace import Update
from problems.least_squares import row_norms
from problems.problem import Array, Matrix
from problems.referee import max_norm

if TYPE_CHECKING:
    from algorithms.basis.bases import Basis
    from algorithms.basis.keeper import BasisChange


def lagrangian_gradient(gradient: Array, jacobian: Matrix, multipliers: Array) -> Array:
    """∇L = g + Aλ."""
    return gradient + transposed(jacobian) @ multipliers


class Halt(Exception):
    """Ends a run that cannot go on."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass
class Point:
    """An iterate: its evaluations, and what follows from them once it has a basis."""

    x: Array
    objective: float
    residual: Array  # c, less `target` if there is one
    gradient: Array
    jacobian: Matrix  # Aᵀ
    target: Array | None = None  # see `Relaxation`
    basis: "Basis" = field(init=False)
    basis_change: "BasisChange | None" = None  # from the previous iterate's partition
    multipliers: Array = field(init=False)
    dual_residual: Array = field(init=False)  # g + Aλ
    reduced_gradient: Array = field(init=False)  # Zᵀg
    sigma: float = field(init=False)

    def adopt(self, basis: "Basis", change: "BasisChange | None") -> None:
        self.basis, self.basis_change = basis, change
        self.multipliers = basis.multipliers(self.gradient)  # (3.47)
        self.dual_residual = self.lagrangian_gradient(self.multipliers)
        self._measure(self.gradient)

    def adopt_neighbours(self, basis: "Basis", multipliers: Array, dual_residual: Array) -> None:
        """For a last point, which is spared a factorization of its own."""
        self.basis, self.multipliers, self.dual_residual = basis, multipliers, dual_residual
        self._measure(dual_residual)  # this Z does not quite annihilate A

    def _measure(self, gradient: Array) -> None:
        self.reduced_gradient = self.basis.reduce(gradient)
        self.sigma = norm(self.reduced_gradient) + norm(self.residual)  # step 6, for (1.34)

    @property
    def constraints(self) -> Array:
        """c itself."""
        return self.residual if self.target is None else self.residual + self.target

    @cached_property
    def row_norms(self) -> Array:
        return row_norms(self.jacobian)

    @cached_property
    def gradient_size(self) -> float:
        return max_norm(self.gradient)

    @cached_property
    def dual_error(self) -> float:
        return max_norm(self.dual_residual)

    def lagrangian_gradient(self, multipliers: Array) -> Array:
        return lagrangian_gradient(self.gradient, self.jacobian, multipliers)


@dataclass
class Step:
    """One iteration's search direction, filled in as steps 3 to 10 go by.

    Every Y has orthonormal columns, so ‖p_Y‖ = ‖Y p_Y‖ and p_Y itself is never needed.
    """

    k: int
    gamma: float  # γ_k
    range_step: Array  # Y p_Y
    range_norm: float
    leftover: Array | None = None  # c + AᵀY p_Y, where that may not be 0
    trusted_reach: float = 0.0  # how far the constraints are known to be nearly linear
    cross: Array = field(init=False)  # w
    cross_source: str = "none"
    zeta: float = 1.0
    p_z: Array = field(init=False)
    null_norm: float = 0.0
    null_step: Array = field(init=False)  # Z p_Z
    direction: Array = field(init=False)  # d
    bend: Array | None = None  # the search follows x + αd + α²·bend
    alpha: float = 1.0
    on_line: bool = True  # false if the point reached does not lie along this step
    found_nothing_finite: bool = False
    broyden_update: Update = Update.NONE
    bfgs_update: Update = Update.NONE
    safeguards: list[str] = field(default_factory=list)

    def b_times_p_z(self, here: Point) -> Array:
        return -(here.reduced_gradient + self.zeta * self.cross)  # (3.43)

    def planned_residual(self, here: Point) -> Array:
        """c + αAᵀd."""
        planned = (1 - self.alpha) * here.residual
        return planned if self.leftover is None else planned + self.alpha * self.leftover


@dataclass
class Transition:
    """One finished iteration, as an observer sees it."""

    here: Point
    there: Point
    step: Step | None  # None for a restoration step
    row: dict[str, Any]  # the trace's row
    hessian: Any  # the parts, with B and S as the next iteration will find them
    cross_term: Any
