"""What one run leaves to a warm start."""

from dataclasses import dataclass
from typing import Any

from problems.problem import Array
from problems.units import Units


@dataclass(frozen=True, eq=False, repr=False)
class LoopState:
    """It holds no function and no factors, so it can be pickled. No later run changes it."""

    shape: tuple[int, int, int]  # the free variables, the rows, and the equalities among them
    sizes: Array  # the typical ones of x
    units: Units | None
    basis: Any  # from `BasisKeeper.saved`
    hessian: tuple[type, Any]  # the class of the part, and what it has saved

    def __repr__(self) -> str:
        return "<the solver's state>"
