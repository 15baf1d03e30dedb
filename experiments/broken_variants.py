"""Algorithm II with one thing broken at a time, to show that the verdicts can fail.

rsqp rates --solver experiments/broken_variants.py:w-negated --problems HS6,HS78
"""

from dataclasses import replace

from algorithms import Variant
from algorithms.parts import HessianUpdate, HybridCrossTerm


class ScaledW(HybridCrossTerm):
    factor = 0

    def estimate(self, step):
        return self._scaled(super().estimate(step))

    def refine(self, step):
        better = super().refine(step)
        return better and self._scaled(better)

    def _scaled(self, estimate):
        return replace(estimate, w=self.factor * estimate.w)


class NegatedW(ScaledW):
    factor = -1


class NoWBar(HybridCrossTerm):
    def w_bar(self, move):
        return move.here.zero


class FrozenS(HybridCrossTerm):
    def update(self, move):
        return None


class ScaledY(HybridCrossTerm):
    def y(self, move):
        return 1.01 * super().y(move)


class NoDifferences(HybridCrossTerm):
    def refine(self, step):
        return None


class FixedB(HessianUpdate):
    def update(self, b, pair):
        return b


class VanishingB(HessianUpdate):
    def update(self, b, pair):
        return b / 10


class GrowingB(HessianUpdate):
    def update(self, b, pair):
        return 10 * b


variants = [
    Variant("w-zero", cross_term=ScaledW),
    Variant("w-negated", cross_term=NegatedW),
    Variant("w-bar-zero", cross_term=NoWBar),
    Variant("s-frozen", cross_term=FrozenS),
    Variant("y-scaled", cross_term=ScaledY),
    Variant("no-differences", cross_term=NoDifferences),
    Variant("b-fixed", hessian=FixedB),
    Variant("b-growing", hessian=GrowingB),
    Variant("divergent", hessian=VanishingB, criterion="always", acceptance="unit"),
]
