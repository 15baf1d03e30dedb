"""What an update criterion must do: the test in step 14."""

import numpy as np

from algorithms.sqp.part import Part
from algorithms.sqp.point import Point
from algorithms.sqp.values import Pair
from problems.names import InputError


class UpdateCriterion(Part):
    """The base class for the test of step 14: whether B may learn from a step."""

    def restart(self, here: Point) -> None:
        """Set up your state at `here`. Called before the first step, and after each recovery."""

    def allows(self, pair: Pair) -> bool:
        """Return whether to update B with `pair`. The default is always True.

        It is called once an iteration, after step 13, and the update itself still tests sᵀy > 0.
        Reading `pair.y` can cost a gradient, so test `pair.step` first. Unlike that of the built-in
        criteria, your answer also stands far from a solution: see `pair.step.is_far`.
        """
        return True

    def checked_allows(self, pair: Pair) -> bool:
        answer = self.allows(self.shown(pair))
        if isinstance(answer, bool | np.bool_):
            return bool(answer)
        found = type(answer).__name__
        found += f" of shape {answer.shape}" if isinstance(answer, np.ndarray) else ""
        raise InputError(f"{type(self).__name__}.allows must return True or False, not {found}")
