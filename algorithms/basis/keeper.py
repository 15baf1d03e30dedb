"""Keeping a good basis from one iterate to the next."""

from dataclasses import dataclass
from math import inf

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.meter import Meter
from algorithms.basis.bases import Basis, CoordinateBasis, OrthogonalBasis, OrthonormalBasis
from algorithms.basis.dense_choice import choose_dense
from algorithms.basis.exchange import exchange_columns, largest_entry
from algorithms.basis.partition import DenseSplitter, Partition, Splitter, complement
from algorithms.basis.projection import ProjectionBasis
from algorithms.basis.sparse_choice import sparse_candidates
from algorithms.basis.sparse_split import SparseSplitter
from algorithms.settings import Settings
from algorithms.solver import Status
from algorithms.state import Halt
from problems.names import InputError
from problems.problem import Array, Matrix

_RELIABLE_GROWTH = 1e10  # beyond this max|C⁻¹N|, Z is too inaccurate to guide exchanges


@dataclass
class BasisChange:
    """Z_new = Z_old·T, at one point. `kept` is None where there is no such regular T."""

    kept: CoordinateBasis | None
    new: Basis

    @property
    def old(self) -> CoordinateBasis:
        if self.kept is None:
            raise Singular
        return self.kept

    def gradients(self, reduced: Array) -> Array:
        """Tᵀ·reduced: what was Z_oldᵀv becomes Z_newᵀv."""
        # T is the rows of Z_new at the old nonbasic variables.
        lifted = np.zeros((self.old.n, *reduced.shape[1:]), reduced.dtype)
        lifted[self.old.factors.partition.nonbasic] = reduced
        return self.new.reduce(lifted)

    def steps(self, p_z: Array) -> Array:
        """T⁻¹·p_Z: the same tangential steps, in the new coordinates."""
        return self.new.coordinates(self.old.expand(p_z))


class BasisKeeper:
    def __init__(self, settings: Settings, limited_memory: bool, meter: Meter) -> None:
        self._settings, self._meter = settings, meter
        self._formed = not limited_memory
        # An orthonormal Z does not depend on the partition, which is only a means to find it.
        self._may_change = settings.basis_change or settings.basis == "orthonormal"
        # Some forms of B and w carry nothing in Z's coordinates, so Z need not vary smoothly.
        self._is_smooth = settings.cross_term != "hessian"
        self._limit = settings.basis_limit if self._may_change else inf
        self._splitter: Splitter | None = None
        self._previous: Basis | None = None

    def basis_at(self, jacobian: Matrix) -> tuple[Basis, BasisChange | None]:
        if self._settings.basis == "orthonormal" and not self._formed:
            return ProjectionBasis(jacobian, self._meter), None
        previous = self._previous
        kept, chosen = self._coordinate_bases(jacobian)
        if not chosen.full_rank and not self._settings.rank_check:
            raise Halt(Status.STALLED, "the Jacobian does not have full rank")
        self._previous = basis = self._dress(chosen)
        if isinstance(basis, OrthonormalBasis) and self._is_smooth:
            unchanged, kept = basis.follows_previous, None
        else:
            unchanged = kept is chosen
        if previous is None or unchanged:
            return basis, None
        comparable = kept is not None and kept.size == chosen.size
        return basis, BasisChange(kept if comparable else None, basis)

    def _dress(self, coordinate: CoordinateBasis) -> Basis:
        if self._settings.basis == "coordinate":
            return coordinate
        if self._settings.basis == "orthogonal":
            return OrthogonalBasis(coordinate)
        previous = self._previous if self._is_smooth else None
        return OrthonormalBasis(coordinate, previous.null_matrix if previous else None)

    def _coordinate_bases(self, jacobian: Matrix) -> tuple[CoordinateBasis | None, CoordinateBasis]:
        """The basis on the partition so far, if it is still regular; and the one to use."""
        if self._splitter is None and self._settings.controls:
            self._splitter = self._split(jacobian, self._named_partition(*jacobian.shape))
        if self._splitter is None:
            return None, self._choose(jacobian)
        kept, growth = self._factor(self._splitter, jacobian)
        if not self._may_change:
            if kept is None:
                raise Halt(Status.STALLED, "the basis matrix C is singular")
            return kept, kept
        if kept is None or growth > _RELIABLE_GROWTH:
            return None, self._choose(jacobian)
        if not kept.full_rank:  # rank may have come back, or another row may matter more
            splitter, fresh = self._splitter, self._choose(jacobian)
            if fresh.size != kept.size or growth > self._limit:
                return kept, fresh
            self._splitter = splitter
            return kept, kept
        return kept, kept if growth <= self._limit else self._improve(jacobian, kept)

    def _choose(self, jacobian: Matrix) -> CoordinateBasis:
        if isinstance(jacobian, np.ndarray):
            candidates = iter([self._meter.factor(choose_dense, jacobian)])
        else:
            candidates = sparse_candidates(jacobian, self._formed, self._meter)
        for partition in candidates:
            splitter = self._split(jacobian, partition)
            basis, growth = self._factor(splitter, jacobian)
            if basis is not None and growth <= _RELIABLE_GROWTH:
                self._splitter = splitter
                return basis if growth <= self._limit else self._improve(jacobian, basis)
        raise Halt(Status.STALLED, "no regular basis matrix C was found")

    def _improve(self, jacobian: Matrix, basis: CoordinateBasis) -> CoordinateBasis:
        splitter = self._split(jacobian, exchange_columns(basis))
        better, _ = self._factor(splitter, jacobian)
        if better is None:
            return basis
        self._splitter = splitter
        return better

    def _factor(self, splitter: Splitter, jacobian: Matrix) -> tuple[CoordinateBasis | None, float]:
        """The basis and its max|C⁻¹N|, or None if C is singular."""
        try:
            basis = CoordinateBasis(splitter.factor(jacobian), self._formed)
        except Singular:
            return None, inf
        growth = largest_entry(basis)
        return (basis, growth) if growth < inf else (None, inf)

    def _split(self, jacobian: Matrix, partition: Partition) -> Splitter:
        if isinstance(jacobian, np.ndarray):
            return DenseSplitter(partition, self._meter)
        return SparseSplitter(partition, self._meter)

    def _named_partition(self, m: int, n: int) -> Partition:
        controls = np.array(self._settings.controls)
        if controls.size != n - m or controls.max() >= n:
            raise InputError(
                f"option controls must name n − m = {n - m} variables, each below n = {n}, "
                f"not {list(self._settings.controls)}"
            )
        return Partition(np.arange(m), complement(controls, n), controls)
