"""The line search of the local theory, which takes α = 1."""

from algorithms.sqp.line_search import LineSearch, SearchPath
from algorithms.sqp.values import Move, NoMove


class UnitSteps(LineSearch):
    """α = 1 whatever the merit function says: the local method of §6."""

    name = "unit"
    compares_merits = False

    def search(self, path: SearchPath, alpha: float) -> Move | NoMove:
        trial = self._evaluate(alpha, path.at(alpha))
        move = self._move_to(path.step, trial) if trial.is_finite else None
        return move or NoMove(found_nothing_finite=True)
