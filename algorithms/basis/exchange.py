"""Noticing a poor C by the size of C⁻¹N, and mending it by exchanging columns."""

import numpy as np

from algorithms.basis.bases import CoordinateBasis
from algorithms.basis.partition import Partition
from problems.problem import Array
from problems.referee import max_norm

_WORTHWHILE_PIVOT = 1.1  # an exchange multiplies |det C| by its pivot
_ROWS_PER_REPAIR = 64  # of a Z that is not formed


def largest_entry(basis: CoordinateBasis) -> float:
    """max|Z|; where Z is not formed, a lower bound from its most suspect rows."""
    entries = basis.null_matrix if basis.null_matrix is not None else _suspect_rows(basis, 2)[1]
    return max_norm(entries.ravel("K"))


def exchange_columns(basis: CoordinateBasis) -> Partition:
    """Pivot on the largest entry of Z, as the simplex method would, until none is much above 1."""
    partition = basis.factors.partition
    if basis.null_matrix is not None:
        variables, tableau = np.arange(basis.n), np.array(basis.null_matrix.T, dtype=float)
    else:
        variables, tableau = _suspect_rows(basis, _ROWS_PER_REPAIR)
    nonbasic = partition.nonbasic.copy()
    for _ in range(4 * min(tableau.shape)):
        place, column = np.unravel_index(abs(tableau).argmax(), tableau.shape)
        pivot = tableau[place, column]
        if abs(pivot) <= _WORTHWHILE_PIVOT:
            break
        pivot_row = tableau[place] / pivot
        tableau -= np.outer(tableau[:, column], pivot_row)
        tableau[place], nonbasic[place] = pivot_row, variables[column]
    return partition.exchanged(nonbasic)


def _suspect_rows(basis: CoordinateBasis, count: int) -> tuple[Array, Array]:
    """The variables that fixed random steps move most, and their rows of Z, as columns."""
    probes = np.random.default_rng(0).standard_normal((basis.size, 2))
    basic = basis.factors.partition.basic
    movement = abs(basis.expand(probes)).sum(axis=1)[basic]
    variables = basic[np.argsort(-np.nan_to_num(movement, nan=np.inf))[:count]]
    units = np.zeros((basis.n, variables.size))
    units[variables, np.arange(variables.size)] = 1
    return variables, basis.reduce(units)
