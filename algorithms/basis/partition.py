"""The split Aᵀ = [C N] of (2.1), and the LU of C."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from algorithms.algebra.dense import LU, Singular
from algorithms.algebra.factor import factor_lu
from algorithms.algebra.lazy import lazy
from algorithms.algebra.meter import Meter
from problems.problem import Array, Matrix

RANK_TOLERANCE = 1e-11  # of a pivot, after each row is scaled to a largest entry of 1


@dataclass(frozen=True, eq=False)
class Partition:
    rows: Array  # independent constraints: all of them, unless rank is lost
    basic: Array  # the columns of C, as many as `rows`
    nonbasic: Array  # the columns of N

    @staticmethod
    def of(rows: Array, basic: Array, n: int) -> "Partition":
        return Partition(rows, basic, complement(basic, n))

    @lazy
    def selectors(self) -> tuple[Array | slice, Array | slice]:
        """`rows` and `basic`, as slices where they can be, since those copy nothing."""
        return _as_slice(self.rows), _as_slice(self.basic)

    def exchanged(self, nonbasic: Array) -> "Partition":
        """With other nonbasic variables. The basic ones that stay keep their places in C."""
        leaving = np.isin(self.basic, nonbasic)
        basic = self.basic.copy()
        basic[leaving] = np.setdiff1d(self.nonbasic, nonbasic)
        return Partition(self.rows, basic, nonbasic)


@dataclass
class Factors:
    """C's LU and N at one point. Their rows and columns are in the order of `partition`."""

    partition: Partition
    lu: LU
    nonbasic_block: Matrix  # N
    m: int
    meter: Meter

    def solve(self, right: Array, transposed: bool = False) -> Array:
        return self.meter.timed(self.lu.solve, right, transposed)


class Splitter(Protocol):
    """Factors one partition at point after point, reusing what depends on the pattern alone."""

    partition: Partition
    meter: Meter

    def factor(self, jacobian: Matrix) -> Factors:
        """Raises `Singular`."""


class DenseSplitter:
    def __init__(self, partition: Partition, meter: Meter) -> None:
        self.partition, self.meter = partition, meter

    def factor(self, jacobian: Array) -> Factors:
        rows = jacobian.take(self.partition.rows, axis=0)
        scales = abs(rows).max(axis=1, initial=0)
        if not scales.all():
            raise Singular
        # Equal rows make the pivots a fair measure of rank.
        lu = self.meter.factor(factor_lu, rows.take(self.partition.basic, axis=1) / scales[:, None])
        if abs(lu.diagonal).min(initial=1) <= RANK_TOLERANCE:
            raise Singular
        block = rows.take(self.partition.nonbasic, axis=1)
        return Factors(self.partition, RowScaledLU(lu, scales), block, len(jacobian), self.meter)


@dataclass
class RowScaledLU:
    """Solves with C, given the LU of diag(scales)⁻¹·C."""

    lu: LU
    scales: Array

    def solve(self, right: Array, transposed: bool = False) -> Array:
        scales = self.scales if right.ndim == 1 else self.scales[:, None]
        return self.lu.solve(right, True) / scales if transposed else self.lu.solve(right / scales)


def complement(indices: Array, size: int) -> Array:
    outside = np.ones(size, dtype=bool)
    outside[indices] = False
    return np.flatnonzero(outside)


def _as_slice(indices: Array) -> Array | slice:
    is_range = indices.size > 0 and (np.diff(indices) == 1).all()
    return slice(indices[0], indices[-1] + 1) if is_range else indices
