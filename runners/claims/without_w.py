"""Algorithm II with its w̄, but with w = 0: B is learned well, and only the step lacks the term."""

from dataclasses import replace

from algorithms.parts import Estimate, HybridCrossTerm, RangeStep, Step


class WithoutW(HybridCrossTerm):
    name = "without-w"

    def estimate(self, step: RangeStep) -> Estimate:
        return replace(super().estimate(step), w=step.here.zero)

    def refine(self, step: Step) -> Estimate | None:
        better = super().refine(step)
        return better and replace(better, w=step.here.zero)
