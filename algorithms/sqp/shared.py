"""The parts that only hold options: of the basis, of Figure 2, and of the matrices."""

from collections.abc import Iterable
from math import inf

from algorithms.basis.keeper import BasisRules
from algorithms.sqp.context import Memory
from algorithms.sqp.options import option
from algorithms.sqp.part import Part, Partners
from algorithms.sqp.point import Point
from algorithms.sqp.values import Thresholds

_MOST_FREEDOM_IN_FULL = 200  # beyond this, forming Z and factoring B outweigh the rest
_MOST_ENTRIES_OF_Z = 20_000_000
_FLAT_GRADIENT = 1e-4  # below this ‖g‖∞, a step from B₁ = I would hardly move x


class Regions(Part):
    """Its options count only where another part reads them."""

    gamma_fd: float = option(10.0, above=0, at_most=inf)
    gamma_scale: float = option(0.1, above=0)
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

    def may_change(self) -> bool:
        return self.basis_change

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return () if self.may_change() else ("basis_limit",)

    def rules(self, is_smooth: bool) -> BasisRules:
        return BasisRules(
            kind=self.name,
            is_formed=not self.run.memory.is_limited,
            is_smooth=is_smooth,
            controls=self.controls,
            limit=self.basis_limit,
            may_change=self.may_change(),
            may_lose_rank=self.rank_check,
        )


class CoordinateChoice(BasisChoice):
    name = "coordinate"


class OrthogonalChoice(BasisChoice):
    name = "orthogonal"


class OrthonormalChoice(BasisChoice):
    name = "orthonormal"

    def may_change(self) -> bool:
        return True  # this Z does not depend on the partition, which is only a means to find it

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return ("basis_change",)
