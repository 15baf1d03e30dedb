"""What a choice of the damping ζ must do: steps 5 and 7."""

from abc import ABC, abstractmethod
from typing import ClassVar

from algorithms.sqp.part import Part
from algorithms.sqp.values import DampingTerms
from problems.names import InputError


class Damping(Part, ABC):
    """The base class for the damping ζ in B p_Z = −(Zᵀg + ζw). A subclass writes `zeta`.

    ζ need not satisfy (3.38): the merit function's penalty rises until the step descends.
    """

    # Whether ζ keeps to (3.38), so that the μ of (3.40) is enough.
    ensures_descent: ClassVar[bool] = False

    @abstractmethod
    def zeta(self, terms: DampingTerms) -> float:
        """Return ζ for `terms`, from 0 to 1. NaN counts as 0.

        It is called in step 5, and again in step 7 if w has changed.
        """

    def checked_zeta(self, terms: DampingTerms) -> float:
        zeta = self.zeta(self.shown(terms))
        if self.is_built_in:
            return zeta
        zeta = self.checked_array("zeta", zeta, (), "ζ").item()
        if zeta != zeta:  # NaN, as from 0/0 where w = 0
            self.run.note("non-finite zeta")
            return 0.0
        if not 0 <= zeta <= 1:
            name = type(self).__name__
            raise InputError(f"{name}.zeta must return ζ from 0 to 1, not {float(zeta):g}")
        return zeta
