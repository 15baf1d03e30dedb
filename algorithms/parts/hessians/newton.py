"""B and the cross term from the matrix W itself."""

from abc import abstractmethod
from typing import Any

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.primal_dual import WholeHessian
from algorithms.algebra.saddle import SaddlePattern, SaddleSystem
from algorithms.algebra.shifted import ShiftedHessian
from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import is_finite, symmetric_part
from algorithms.basis.change import BasisChange
from algorithms.basis.projection import ProjectionBasis
from algorithms.parts.hessians.modelled import Curvature, ModelledHessian
from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import HessianModel, StoredHessian, convexified
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from algorithms.sqp.values import Estimate, RangeStep
from problems.patterns import canonical, with_entries
from problems.problem import Array, Matrix
from problems.referee import max_norm


class MatrixModel(ModelledHessian):
    """Newton's method. Where Z is not formed, the steps come from a sparse LDLᵀ with W in it."""

    _pattern: SaddlePattern | None = None
    _last: ShiftedHessian | None = None

    @abstractmethod
    def _matrix(self, here: Point) -> Matrix:
        """W."""

    def whole(self, here: Point, k: int) -> WholeHessian:
        return WholeHessian(self._matrix(here), source=self.source)

    def _model(self, here: Point) -> Curvature:
        self._hessian, basis = self._matrix(here), here.basis
        if not is_finite(self._hessian):
            raise Singular
        if not isinstance(basis, ProjectionBasis):
            return Spectrum.of(symmetric_part(basis.reduce(self._hessian @ basis.null_matrix)))
        hessian = canonical(self._hessian)
        scale = max_norm(hessian.data) or 1.0
        scaled = with_entries(hessian, hessian.data / scale)
        self._pattern = self._pattern or SaddlePattern(self.run.meter)
        hint = self._last.convexifying_shift if self._last else 0.0
        system = SaddleSystem(self._pattern, basis.system.jacobian, scaled)
        self._last = ShiftedHessian(system, scale, hint)
        return self._last

    def _times(self, here: Point, y_p_y: Array) -> Array:
        return here.basis.reduce(self._hessian @ y_p_y)


class SparseExactHessian(MatrixModel):
    source = "exact"

    def _matrix(self, here: Point) -> Matrix:
        hessian = self.run.lagrangian_hessian(here)
        if not is_finite(
            hessian := hessian if isinstance(hessian, np.ndarray) else canonical(hessian)
        ):
            self.run.note("non-finite")  # as for x^1.5 at 0, whose slope is still of use
            hessian = canonical(hessian.copy())
            hessian.data = np.nan_to_num(hessian.data, posinf=0, neginf=0)
        return hessian


class ExactHessian(StoredHessian, HessianModel):
    """B = ZᵀWZ itself wherever that is positive definite, at any precision."""

    name = "exact"
    needs_hessian = models_all_of_w = True
    keeps_coordinates = False
    shared_options_read = ()

    def copy_for_run(self, run: RunContext, partners: Partners) -> Any:
        # A variant that keeps p_Y within the trust radius keeps p_Z within it too.
        is_modelled = run.memory.is_limited or partners["range_step"].name == "bounded"
        is_modelled &= partners["basis"].name == "orthonormal" and run.start_dtype.kind == "f"
        if run.is_interior or is_modelled:
            return SparseExactHessian().copy_for_run(run, partners)
        self.refuse_limited_memory(run)
        return super().copy_for_run(run, partners)

    def restart(self, here: Point) -> None:
        """It has no use for B₁, which may be dear. I stands in until the first step."""
        self.store(np.eye(here.basis.size, dtype=here.x.dtype))

    def prepare(self, step: RangeStep) -> None:
        null_matrix = step.here.basis.null_matrix
        self._products = (self.run.lagrangian_hessian(step.here) @ null_matrix).T  # ZᵀW
        reduced = symmetric_part(self._products @ null_matrix)
        try:
            self.store(reduced)
        except Singular:
            self.store(convexified(reduced, step.here.active_normals))
            self.run.note("convexified")

    def saved(self, last: Point) -> None:
        return None

    def carry(self, change: BasisChange) -> None:
        """Nothing is kept from one point to the next."""

    def cross_term(self, step: RangeStep) -> Estimate:
        return Estimate(self._products @ step.y_p_y, source="exact")
