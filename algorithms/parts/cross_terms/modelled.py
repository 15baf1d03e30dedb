"""`cross_term=hessian`."""

from algorithms.sqp.cross_term import CrossTerm
from algorithms.sqp.hessian import HessianModel
from algorithms.sqp.part import Partners
from algorithms.sqp.values import Estimate, RangeStep
from problems.names import InputError


class ModelCrossTerm(CrossTerm):
    """w from the same model of W that gives B."""

    name = "hessian"
    keeps_coordinates = False

    def check_partners(self, partners: Partners) -> None:
        if not isinstance(hessian := partners["hessian"], HessianModel):
            raise InputError(f"cross_term=hessian needs a model of W, not hessian={hessian.name}")

    def estimate(self, step: RangeStep) -> Estimate:
        return self._partner_hessian.cross_term(step)
