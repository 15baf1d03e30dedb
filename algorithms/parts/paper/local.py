"""The parts of the local theory, which takes B as given and α = 1."""

from typing import Self

from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import StoredHessian
from algorithms.sqp.line_search import LineSearch, SearchPath
from algorithms.sqp.part import Partners
from algorithms.sqp.values import Move, NoMove


class FixedHessian(StoredHessian):
    """B₁ throughout, but for changes of basis."""

    name = "fixed"

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        self.refuse_limited_memory(run)
        return super().copy_for_run(run, partners)


class UnitSteps(LineSearch):
    """α = 1 whatever the merit function says: the local method of §6."""

    name = "unit"
    compares_merits = False

    def search(self, path: SearchPath, alpha: float) -> Move | NoMove:
        trial = self._evaluate(alpha, path.at(alpha))
        move = self._move_to(path.step, trial) if trial.is_finite else None
        return move or NoMove(found_nothing_finite=True)
