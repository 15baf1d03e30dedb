"""S ≈ ZᵀW by Broyden's method (§3.2), as a matrix or in limited memory."""

from abc import ABC, abstractmethod
from collections import deque
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from algorithms.algebra.vectors import outer
from algorithms.basis.bases import Basis, CoordinateBasis
from algorithms.basis.change import BasisChange
from algorithms.sqp.first_matrix import FirstMatrix
from problems.problem import Array


class BroydenMatrix(ABC):
    """M, which maps vectors of length n to reduced vectors. `basis` is the one that M is in."""

    @abstractmethod
    def times(self, basis: Basis, vector: Array) -> Array:
        """M·vector."""

    @abstractmethod
    def update(self, basis: Basis, s_bar: Array, y_bar: Array) -> None:
        """The least change after which M s̄ = ȳ: (3.9). s̄ must not be 0."""

    @abstractmethod
    def carry(self, change: BasisChange, b: Array | None = None) -> None:
        """M ← TᵀM. If M stands for ZᵀWY alone, pass B too, for what ZᵀW does along the old Z."""


class FullBroyden(BroydenMatrix):
    """Starts as S₁ = [0 B₁][Y Z]⁻¹: for (2.2), B₁ on the nonbasic columns and 0 elsewhere."""

    def __init__(self, basis: Basis, first: FirstMatrix, dtype: np.dtype) -> None:
        self._pending = first, basis.coordinate_matrix(), dtype

    @cached_property
    def matrix(self) -> Array:
        first, coordinates, dtype = self._pending
        matrix = first.times(coordinates).astype(dtype)
        del self._pending
        return matrix

    def times(self, basis: Basis, vector: Array) -> Array:
        return self.matrix @ vector

    def update(self, basis: Basis, s_bar: Array, y_bar: Array) -> None:
        self.matrix += outer(y_bar - self.matrix @ s_bar, s_bar / (s_bar @ s_bar))  # (3.9)

    def carry(self, change: BasisChange, b: Array | None = None) -> None:
        if b is not None and isinstance(change.new, CoordinateBasis):
            # Only the Y of (2.2) depends on the partition: the new one has a part along the old Z.
            old = change.old
            self.matrix[:, old.factors.partition.nonbasic] += b - self.matrix @ old.null_matrix
        self.matrix = change.gradients(self.matrix)  # S ← TᵀS


class LimitedBroyden(BroydenMatrix):
    """(3.9) applied to S₁ for the latest pairs only, in the compact form of Byrd, Nocedal and
    Schnabel: S = S₁ + (Ȳ − S₁S̄)·triu(S̄ᵀS̄)⁻¹·S̄ᵀ.
    """

    def __init__(self, first: FirstMatrix, pairs: int) -> None:
        self._first = first
        self._steps: deque[Array] = deque(maxlen=pairs)  # S̄, scaled to unit columns
        self._defects: deque[Array] = deque(maxlen=pairs)  # Ȳ − S₁S̄
        self._gram = np.zeros((0, 0))

    def times(self, basis: Basis, vector: Array) -> Array:
        product = self._first.times(basis.coordinates(vector))
        if not self._steps:
            return product
        along = [step @ vector for step in self._steps]
        return product + solve_triangular(self._gram, along, check_finite=False) @ self._defects

    def update(self, basis: Basis, s_bar: Array, y_bar: Array) -> None:
        length = np.linalg.norm(s_bar)
        self._steps.append(s_bar / length)
        self._defects.append((y_bar - self._first.times(basis.coordinates(s_bar))) / length)
        dropped = len(self._gram) + 1 - len(self._steps)
        self._gram = np.pad(self._gram[dropped:, dropped:], (0, 1))
        self._gram[:, -1] = [step @ self._steps[-1] for step in self._steps]

    def carry(self, change: BasisChange, b: Array | None = None) -> None:
        """Each pair becomes (s̄, Tᵀȳ), over the S₁ of the new basis."""
        old, self._first = self._first, self._first.carried(change)
        if self._steps:
            steps = np.transpose(self._steps)
            y_bars = np.transpose(self._defects) + old.times(change.old.coordinates(steps))
            defects = change.gradients(y_bars) - self._first.times(change.new.coordinates(steps))
            self._defects = deque(defects.T, maxlen=self._defects.maxlen)
