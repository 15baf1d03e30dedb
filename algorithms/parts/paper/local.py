"""The parts of the local theory, which takes B as given and α = 1."""

from typing import Self

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import symmetric_part
from algorithms.basis.change import BasisChange
from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import HessianModel, StoredHessian, convexified
from algorithms.sqp.line_search import LineSearch, SearchPath
from algorithms.sqp.part import Partners
from algorithms.sqp.values import Estimate, Move, NoMove, RangeStep


class FixedHessian(StoredHessian):
    """B₁ throughout, but for changes of basis."""

    name = "fixed"

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        self.refuse_limited_memory(run)
        return super().copy_for_run(run, partners)


class ExactHessian(FixedHessian, HessianModel):
    """B = ZᵀWZ itself wherever that is positive definite, at any precision."""

    name = "exact"
    needs_hessian = True
    keeps_coordinates = False
    shared_options_read = ()

    def prepare(self, step: RangeStep) -> None:
        null_matrix = step.here.basis.null_matrix
        self._products = (self.run.lagrangian_hessian(step.here) @ null_matrix).T  # ZᵀW
        reduced = symmetric_part(self._products @ null_matrix)
        try:
            self.store(reduced)
        except Singular:
            self.store(convexified(reduced))
            self.run.note("convexified")

    def carry(self, change: BasisChange) -> None:
        """Nothing is kept from one point to the next."""

    def cross_term(self, step: RangeStep) -> Estimate:
        return Estimate(self._products @ step.y_p_y, source="exact")


class UnitSteps(LineSearch):
    """α = 1 whatever the merit function says: the local method of §6."""

    name = "unit"
    compares_merits = False

    def search(self, path: SearchPath, alpha: float) -> Move | NoMove:
        trial = self._evaluate(alpha, path.at(alpha))
        move = self._move_to(path.step, trial) if trial.is_finite else None
        return move or NoMove(found_nothing_finite=True)
