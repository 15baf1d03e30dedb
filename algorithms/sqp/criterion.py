"""What an update criterion must do: the test in step 14."""

import numpy as np

from algorithms.sqp.part import Part
from algorithms.sqp.point import Point
from algorithms.sqp.values import Pair
from problems.names import InputError


class UpdateCriterion(Part):
    """Decides whether B may learn from a step. By default it always may."""

    def restart(self, here: Point) -> None:
        """Forget what was learned. Called before the first step, and after each recovery."""

    def allows(self, pair: Pair) -> bool:
        """Whether to update B. Called once an iteration, after step 13.

        The update itself still tests sᵀy > 0. Reading `pair.y` can cost a gradient, so test
        `pair.step` first. The answer stands far from a solution too: see `pair.step.is_far`.
        """
        return True

    def checked_allows(self, pair: Pair) -> bool:
        answer = self.allows(self.shown(pair))
        if isinstance(answer, bool | np.bool_):
            return bool(answer)
        found = type(answer).__name__
        found += f" of shape {answer.shape}" if isinstance(answer, np.ndarray) else ""
        raise InputError(f"{type(self).__name__}.allows must return True or False, not {found}")
