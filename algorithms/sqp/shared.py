"""The parts that only hold options: of the basis, of Figure 2, and of the matrices."""

from collections.abc import Iterable
from math import inf, nan

from algorithms.basis.bases import Basis
from algorithms.basis.keeper import BasisRules, NoBasis
from algorithms.basis.norm import z_norm
from algorithms.basis.poor_choice import controls_for_norm
from algorithms.solver import Status
from algorithms.sqp.context import Memory
from algorithms.sqp.options import option
from algorithms.sqp.part import Part, Partners
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.values import Thresholds
from problems.names import InputError

_MOST_FREEDOM_IN_FULL = 200  # beyond this, forming Z and factoring B outweigh the rest
_MOST_ENTRIES_OF_Z = 20_000_000
_FLAT_GRADIENT = 1e-4  # below this ‖g‖∞, a step from B₁ = I would hardly move x


class Regions(Part):
    """Its options count only where another part reads them."""

    gamma_fd: float = option(10.0, above=0, at_most=inf)
    gamma_scale: float = option(1.0, above=0, as_printed=0.1)
    gamma_decay: float = option(1.1, above=1)  # γ_k must be summable
    far_sigma: float = option(0.1, above=0, at_most=inf, as_printed=inf)

    def thresholds(self, k: int) -> Thresholds:
        scale = self.gamma_scale * max(self.run.freedom, 1) ** 0.25
        return Thresholds(k, scale * k**-self.gamma_decay, self.gamma_fd, self.far_sigma)


GAMMA_K = ("gamma_scale", "gamma_decay")
FIRST_MATRIX = ("b_initial", "scale_b")


class Matrices(Part):
    """Its options count only where another part reads them."""

    memory: str = option("by-size", choices=("by-size", "full", "limited"))
    pairs: int = option(20, above=0)
    b_initial: float = option(1.0, above=0)
    scale_b: bool = option(True, as_printed=False)

    def memory_for(self, start: Point, needs_scaling: bool) -> Memory:
        """`needs_scaling` is whether B₁ comes without a size of its own."""
        m, n = start.equalities[0].shape
        freedom = max(n - m, 0)
        is_large = freedom > _MOST_FREEDOM_IN_FULL or freedom * n > _MOST_ENTRIES_OF_Z
        is_limited = is_large if self.memory == "by-size" else self.memory == "limited"
        if start.limits:  # the QP needs Z and B as matrices
            is_limited = False
        flatness = min(1, start.gradient_size / _FLAT_GRADIENT) if self.scale_b else 1
        curvature = self.b_initial * (flatness or 1)
        if needs_scaling:
            return Memory(is_limited, self.pairs, curvature, self.scale_b, curvature)
        return Memory(is_limited, self.pairs, curvature, False, self.b_initial)


def pairs_unless_limited(partners: Partners) -> Iterable[str]:
    """For the `idle_options` of a part that keeps pairs in limited memory only."""
    return ("pairs",) if partners["matrices"].memory == "full" else ()


class BasisChoice(Part):
    """Steps 2 and 11. The keeper does the work, by the rules that this part gives it."""

    shared_options_read = ("memory",)

    controls: tuple[int, ...] = option(())  # the nonbasic variables to start with; empty: chosen
    basis_limit: float = option(3.0, above=1, at_most=inf)  # of max|C⁻¹N|
    basis_change: bool = option(True, as_printed=False)
    rank_check: bool = option(True, as_printed=False)
    basis_norm: float = option(0.0, at_least=0)  # the ‖Z‖₂ of a partition to hold; 0: none is held
    trace_z_norm: bool = option(False)  # `basis_norm` implies it

    _held: tuple[int, ...] = ()  # the controls that `basis_norm` chose for this run

    def holds_partition(self) -> bool:
        return self.basis_norm > 0

    def may_change(self) -> bool:
        return self.basis_change and not self.holds_partition()

    def check_partners(self, partners: Partners) -> None:
        if 0 < self.basis_norm < 1:
            raise InputError(
                f"option basis_norm must be at least 1, as ‖Z‖₂ is, or 0 for none, "
                f"not {self.basis_norm:g}"
            )
        if self.holds_partition() and self.controls:
            raise InputError("options basis_norm and controls both set the partition; give one")

    def idle_options(self, partners: Partners) -> Iterable[str]:
        if self.holds_partition():
            return "basis_limit", "basis_change", "rank_check", "trace_z_norm"
        return () if self.may_change() else ("basis_limit",)

    def rules(self, is_smooth: bool) -> BasisRules:
        if self.holds_partition() and not self._held:  # a change of units must not choose again
            self._held = self._controls_at_start()
        return BasisRules(
            kind=self.name,
            is_formed=not self.run.memory.is_limited,
            is_smooth=is_smooth,
            controls=self._held or self.controls,
            limit=self.basis_limit,
            may_change=self.may_change(),
            may_lose_rank=self.rank_check,
        )

    def traced_norm(self, basis: Basis) -> float:
        """‖Z‖₂ if it is asked for, at no charge to the run."""
        if not (self.trace_z_norm or self.holds_partition()):
            return nan
        meter, seconds = self.run.meter, self.run.meter.seconds
        with self.run.evaluator.problem.uncharged():
            size = z_norm(basis)
        meter.seconds = seconds
        return size

    def _controls_at_start(self) -> tuple[int, ...]:
        """From the problem as it is posed, which no option of a variant has touched.

        This sets an experiment up, and is no part of the method, so the run is not charged.
        """
        problem = self.run.evaluator.problem
        with problem.uncharged():
            jacobian = problem.derivatives(problem.x0.copy())[1]
            try:
                rows = problem.limits.equalities if problem.limits else None
                return controls_for_norm(jacobian, self.basis_norm, rows)
            except NoBasis as cause:
                message = f"basis_norm={self.basis_norm:g} cannot be met at the start: {cause}"
                raise Halt(Status.UNSUPPORTED, message) from None


class CoordinateChoice(BasisChoice):
    name = "coordinate"


class OrthogonalChoice(BasisChoice):
    name = "orthogonal"


class OrthonormalChoice(BasisChoice):
    name = "orthonormal"

    def holds_partition(self) -> bool:
        return False  # ‖Z‖₂ is 1 on any

    def may_change(self) -> bool:
        return True  # this Z does not depend on the partition, which is only a means to find it

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return "basis_change", "basis_norm"
