"""Choosing a partition whose ‖Z‖₂ is near a given size, for experiments with poor bases."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from math import inf, log, prod

import numpy as np
from scipy import sparse

from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import SaddlePattern
from algorithms.basis.bases import CoordinateBasis
from algorithms.basis.keeper import BasisKeeper, BasisRules, NoBasis
from algorithms.basis.norm import z_norm
from problems.least_squares import DENSE_ENTRIES
from problems.patterns import canonical
from problems.problem import Array, Matrix

NEAR = 3.0  # a factor, at which the bands around 10, 100 and 1,000 do not overlap
_CLOSE = 1.25  # a factor that is not worth bettering
_MOST_DENSE_TRIALS, _MOST_SPARSE_TRIALS = 300, 60  # each is an LU
_TRIALS_ONCE_NEAR = 20
_MOST_COLUMNS = 32  # of Z, in which one trial looks for pivots
_MOST_FORMED = 200_000  # entries of Z
_ROUNDING = 1e-12  # of its column's largest entry: such a pivot stands for 0

Controls = tuple[int, ...]  # the nonbasic variables, in order


def controls_for_norm(jacobian: Matrix, target: float, rows: Array | None = None) -> Controls:
    """Those of the nearest partition that is found. Raises `NoBasis` unless it is `NEAR`.

    A best-first search over exchanges of one column, from a good partition. It depends on its
    arguments alone. Exchanges connect all regular partitions, so it misses none if they are few.
    `rows` are the equalities, if not all are.
    """
    is_dense = not sparse.issparse(jacobian) or prod(jacobian.shape) <= DENSE_ENTRIES
    jacobian = canonical(jacobian if sparse.issparse(jacobian) else np.asarray(jacobian, float))
    jacobian = jacobian if rows is None else canonical(jacobian[rows])
    jacobian = jacobian.toarray() if is_dense else jacobian
    m, n = jacobian.shape
    rules = BasisRules(is_formed=n * (n - m) <= _MOST_FORMED, may_lose_rank=False)
    good = _basis(jacobian, rules)
    if not good.size:
        raise NoBasis("there is no degree of freedom, and so no Z")

    trials = _MOST_DENSE_TRIALS if is_dense else _MOST_SPARSE_TRIALS
    best = tuple(sorted(good.factors.partition.nonbasic.tolist()))
    queue, tried, nearest = [(0.0, best)], set[Controls](), inf
    while queue and len(tried) < trials:
        if (controls := heapq.heappop(queue)[1]) in tried:
            continue
        tried.add(controls)
        try:
            basis = _basis(jacobian, replace(rules, controls=controls, may_change=False))
        except NoBasis:
            continue
        size = z_norm(basis)
        if _miss(size, target) < _miss(nearest, target):
            best, nearest = controls, size
        if _miss(nearest, target) <= log(_CLOSE if len(tried) < _TRIALS_ONCE_NEAR else NEAR):
            break
        for entry in _exchanges(basis, size, target, trials - len(tried)) if size < inf else ():
            heapq.heappush(queue, entry)
    if _miss(nearest, target) > log(NEAR):
        raise NoBasis(
            f"no partition was found with ‖Z‖₂ within a factor of {NEAR:g} of it; "
            f"the nearest of {len(tried)} has {nearest:.3g}"
        )
    return best


def _miss(size: float, target: float) -> float:
    return abs(log(size / target))


def _basis(jacobian: Matrix, rules: BasisRules) -> CoordinateBasis:
    basis, _ = BasisKeeper(rules, SaddlePattern(Meter())).basis_at(jacobian)
    assert isinstance(basis, CoordinateBasis)
    return basis


def _exchanges(
    basis: CoordinateBasis, size: float, target: float, count: int
) -> Iterator[tuple[float, Controls]]:
    """The most promising partitions one exchange away, each after its estimated miss.

    A pivot on z_ij turns Z into Z − z_j uᵀ, where z_j is column j and u = (row i − e_j)/z_ij.
    That adds ‖z_j‖²‖u‖² − 2uᵀZᵀz_j to the square of Frobenius' norm, and about as much to ‖Z‖₂².
    """
    partition, freedom = basis.factors.partition, basis.size
    places = np.random.default_rng(partition.nonbasic).permutation(freedom)[:_MOST_COLUMNS]
    units = np.zeros((freedom, places.size))
    units[places, np.arange(places.size)] = 1
    columns = basis.expand(units)
    squares = (columns**2).sum(axis=0)
    overlaps = basis.expand(basis.reduce(columns))[partition.basic]
    pivots = columns[partition.basic]
    if basis.null_matrix is not None:
        rows = basis.null_matrix
    else:  # random combinations of the columns keep the rows' norms, roughly
        probes = np.random.default_rng(0).standard_normal((freedom, _MOST_COLUMNS))
        rows = basis.expand(probes / _MOST_COLUMNS**0.5)
    row_squares = (rows[partition.basic] ** 2).sum(axis=1)

    i, j = np.nonzero(abs(pivots) > _ROUNDING * abs(columns).max(axis=0))
    pivot = pivots[i, j]
    u_squares = (np.maximum(row_squares[i] - pivot**2, 0) + (pivot - 1) ** 2) / pivot**2
    gains = squares[j] * u_squares - 2 * (overlaps[i, j] - squares[j]) / pivot
    misses = abs(np.log(np.maximum(size**2 + gains, 1) ** 0.5 / target))
    for each in np.argsort(misses, kind="stable")[:count]:
        nonbasic = partition.nonbasic.copy()
        nonbasic[places[j[each]]] = partition.basic[i[each]]
        yield float(misses[each]), tuple(np.sort(nonbasic).tolist())
