"""Keeping a good basis from one iterate to the next."""

from copy import copy
from dataclasses import dataclass
from math import inf

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.saddle import SaddlePattern
from algorithms.basis.bases import Basis, CoordinateBasis, OrthogonalBasis, OrthonormalBasis
from algorithms.basis.change import BasisChange
from algorithms.basis.dense_choice import choose_dense
from algorithms.basis.exchange import exchange_columns, largest_entry
from algorithms.basis.partition import DenseSplitter, Partition, Splitter, complement
from algorithms.basis.projection import ProjectionBasis
from algorithms.basis.qr import MOST_VARIABLES, QrBasis
from algorithms.basis.sparse_choice import sparse_candidates
from algorithms.basis.sparse_split import SparseSplitter
from problems.names import InputError
from problems.problem import Array, Matrix

_RELIABLE_GROWTH = 1e10  # beyond this max|C⁻¹N|, Z is too inaccurate to guide exchanges


class NoBasis(Exception):
    """The rules leave no basis at this point. The message says why."""


@dataclass(frozen=True)
class BasisRules:
    kind: str = "coordinate"  # or "orthogonal", or "orthonormal"
    is_formed: bool = True  # whether Z is held as a matrix
    is_smooth: bool = True  # whether an orthonormal Z must follow the previous one
    controls: tuple[int, ...] = ()  # the nonbasic variables to start with; empty: chosen
    limit: float = 3.0  # of max|C⁻¹N|, beyond which columns are exchanged
    may_change: bool = True
    may_lose_rank: bool = True


class BasisKeeper:
    def __init__(self, rules: BasisRules, saddles: SaddlePattern) -> None:
        self._rules, self._saddles, self._meter = rules, saddles, saddles.meter
        self._limit = rules.limit if rules.may_change else inf
        self._splitter: Splitter | None = None
        self._is_resumed = False
        self._previous: Basis | None = None
        self._last_null_matrix: Array | None = None  # of an earlier run

    def saved(self) -> tuple[BasisRules, Splitter | None, Array | None]:
        """The partition with its ordering, and the Z that the next one must follow."""
        must_follow = self._rules.kind == "orthonormal" and self._rules.is_smooth
        null_matrix = self._previous.null_matrix if self._previous and must_follow else None
        return self._rules, self._splitter, null_matrix

    def resume(self, saved: tuple[BasisRules, Splitter | None, Array | None]) -> bool:
        """Whether it goes on from there. If so, the first basis reports its change like any."""
        rules, splitter, self._last_null_matrix = saved
        if rules != self._rules or splitter is None:
            return False
        self._splitter, self._is_resumed = copy(splitter), True
        self._splitter.meter = self._meter
        return True

    def basis_at(self, jacobian: Matrix) -> tuple[Basis, BasisChange | None]:
        if self._rules.kind == "orthonormal" and not self._rules.is_formed:
            return ProjectionBasis(jacobian, self._saddles), None
        previous = self._previous
        if self._suits_qr(jacobian) and (by_qr := self._meter.factor(QrBasis.if_regular, jacobian)):
            self._previous = by_qr
            is_alike = previous is None or previous.size == by_qr.size
            return by_qr, None if is_alike else BasisChange(None, by_qr)
        kept, chosen = self._coordinate_bases(jacobian)
        if not chosen.full_rank and not self._rules.may_lose_rank:
            raise NoBasis("the Jacobian does not have full rank")
        self._previous = basis = self._of_wanted_kind(chosen)
        if isinstance(basis, OrthonormalBasis) and self._rules.is_smooth:
            unchanged, kept = basis.follows_previous, None
        else:
            unchanged = kept is chosen
        if (previous is None and not self._is_resumed) or unchanged:
            return basis, None
        comparable = kept is not None and kept.size == chosen.size
        return basis, BasisChange(kept if comparable else None, basis)

    def _suits_qr(self, jacobian: Matrix) -> bool:
        if self._rules.kind != "orthonormal" or self._rules.is_smooth:
            return False
        if not (isinstance(jacobian, np.ndarray) and jacobian.dtype == float):
            return False
        has_lost_rank = self._previous is not None and not self._previous.full_rank
        return 0 < len(jacobian) <= jacobian.shape[1] <= MOST_VARIABLES and not has_lost_rank

    def _of_wanted_kind(self, coordinate: CoordinateBasis) -> Basis:
        if self._rules.kind == "coordinate":
            return coordinate
        if self._rules.kind == "orthogonal":
            return OrthogonalBasis(coordinate)
        previous = self._previous.null_matrix if self._previous else self._last_null_matrix
        return OrthonormalBasis(coordinate, previous if self._rules.is_smooth else None)

    def _coordinate_bases(self, jacobian: Matrix) -> tuple[CoordinateBasis | None, CoordinateBasis]:
        """The basis on the partition so far, if it is still regular; and the one to use."""
        if isinstance(self._splitter, DenseSplitter) != isinstance(jacobian, np.ndarray):
            self._splitter = None  # an earlier run's Jacobian had the other form
        if self._splitter is None and self._rules.controls:
            self._splitter = self._split(jacobian, self._named_partition(*jacobian.shape))
        if self._splitter is None:
            return None, self._choose(jacobian)
        kept, growth = self._factor(self._splitter, jacobian)
        if not self._rules.may_change:
            if kept is None:
                raise NoBasis("the basis matrix C is singular")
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
            candidates = sparse_candidates(jacobian, self._rules.is_formed, self._meter)
        for partition in candidates:
            splitter = self._split(jacobian, partition)
            basis, growth = self._factor(splitter, jacobian)
            if basis is not None and growth <= _RELIABLE_GROWTH:
                self._splitter = splitter
                return basis if growth <= self._limit else self._improve(jacobian, basis)
        raise NoBasis("no regular basis matrix C was found")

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
            basis = CoordinateBasis(splitter.factor(jacobian), self._rules.is_formed)
        except Singular:
            return None, inf
        growth = largest_entry(basis)
        basis.growth = max(1.0, growth)
        return (basis, growth) if growth < inf else (None, inf)

    def _split(self, jacobian: Matrix, partition: Partition) -> Splitter:
        if isinstance(jacobian, np.ndarray):
            return DenseSplitter(partition, self._meter)
        return SparseSplitter(partition, self._meter)

    def _named_partition(self, m: int, n: int) -> Partition:
        controls = np.array(self._rules.controls)
        if controls.size != n - m or controls.max() >= n:
            raise InputError(
                f"option controls must name n − m = {n - m} variables, each below n = {n}, "
                f"not {list(self._rules.controls)}"
            )
        return Partition(np.arange(m), complement(controls, n), controls)
