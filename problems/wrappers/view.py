"""What a wrapper does to a problem, as data, for whoever must do the same without Python."""

from dataclasses import dataclass

from problems.problem import Array, Problem
from problems.units import Units


@dataclass(frozen=True, eq=False)
class View:
    """The wrapper has these `variables` and `rows` of `inner`, in these `units`.

    None stands for no change. A variable that is left out is fixed at its lower bound.
    """

    inner: Problem
    variables: Array | None = None
    rows: Array | None = None
    units: Units | None = None
