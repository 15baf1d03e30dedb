"""How alike in size the terms of each function are, and the sizes of x that make them most so.

A term is |∂c_i/∂x_j|·s_j, for a variable of size s_j. f counts as one more row. The work is in
proportion to the Jacobian's entries.
"""

import numpy as np

from problems.least_squares import largest_in_rows
from problems.problem import Array, Matrix
from problems.units import Evaluation, scaled_matrix

_VALUE_WEIGHT = 0.3  # of a function's value, beside 1 for each of its terms
_ROUNDING = 1e-12  # of a function's terms: a value below this is 0 but for rounding
_MOST_ITERATIONS = 40  # each carries what is known one row further
_ACCURACY = 0.02  # of a binary logarithm


def imbalance(at: Evaluation, sizes: Array) -> float:
    """By how many bits a variable's term falls short of the largest, in the row where it does best.

    It is the root of the mean square over the variables: 0 if each leads in some row.
    """
    slopes = abs(at.gradient) * sizes
    shares = np.maximum(largest_shares(at.jacobian, sizes), slopes / (slopes.max() or 1))
    bits = np.log2(shares[shares > 0])
    return float(bits @ bits / max(bits.size, 1)) ** 0.5


def largest_shares(jacobian: Matrix, sizes: Array) -> Array:
    """Of each variable: its term over the row's largest, in the row where that is most."""
    terms = scaled_matrix(jacobian, None, sizes)
    largest = largest_in_rows(terms)
    largest[largest == 0] = 1
    if isinstance(terms, np.ndarray):
        return (abs(terms) / largest[:, None]).max(axis=0, initial=0)
    shares = np.append(abs(terms.data) / largest.take(terms.indices), 0)
    return np.maximum.reduceat(shares, terms.indptr[:-1]) * (np.diff(terms.indptr) > 0)


class LogSlopes:
    """The binary logarithm of each slope that is not 0. Sizes go in and out as logarithms too."""

    def __init__(self, at: Evaluation) -> None:
        self._n, self._m = at.x.size, at.rows.size + 1
        if isinstance(at.jacobian, np.ndarray):
            stacked = np.concatenate([at.jacobian, at.gradient[None]])
            rows, columns = stacked.nonzero()
            slopes = stacked[rows, columns]
        else:
            jacobian, every = at.jacobian.tocsc(), np.arange(self._n)
            slopes = np.append(jacobian.data, at.gradient)
            kept = slopes.nonzero()[0]
            rows = np.append(jacobian.indices, np.full(self._n, self._m - 1))[kept]
            columns = np.append(np.repeat(every, np.diff(jacobian.indptr)), every)[kept]
            slopes = slopes[kept]
        self._rows, self._columns, self._logs = rows, columns, np.log2(abs(slopes))
        values = abs(np.append(at.rows, at.objective))
        terms = self._by_row(abs(slopes * at.x.take(columns)))
        weights = _VALUE_WEIGHT * (values > _ROUNDING * terms)
        self._values = weights * np.log2(np.where(weights > 0, values, 1))
        self._counts = (np.bincount(rows, minlength=self._m) + weights).clip(_VALUE_WEIGHT)

    def fit(self, hints: Array, weights: Array) -> Array:
        """Curtis and Reid's least squares (1972), with a hint of each size, by conjugate gradients.

        It minimizes Σ (log|J_ij| + log s_j − log r_i)² + Σ weight_j·(log s_j − hint_j)², in which
        the best log r_i is the mean over row i, the row's value included.
        """
        rows, columns = self._rows, self._columns

        def spread(terms: Array, values: Array | float) -> Array:
            means = (self._by_row(terms) + values) / self._counts
            return np.bincount(columns, terms - means.take(rows), self._n)

        diagonal = weights + np.bincount(columns, 1 - 1 / self._counts.take(rows), self._n)
        logs, residual = hints, -spread(self._logs + hints.take(columns), self._values)
        direction, size = np.zeros(self._n), float(np.inf)
        for _ in range(_MOST_ITERATIONS):
            if not abs(change := residual / diagonal).max() > _ACCURACY:
                break
            size, previous = float(residual @ change), size
            direction = change + size / previous * direction
            image = spread(direction.take(columns), 0) + weights * direction
            length = size / (direction @ image)
            logs, residual = logs + length * direction, residual - length * image
        return logs

    def least_felt(self, logs: Array) -> Array:
        """The least size at which each variable is like the rest of one of its rows; or −∞."""
        terms = self._logs + logs.take(self._columns)
        others = self._counts.take(self._rows) - 1
        totals = (self._by_row(terms) + self._values).take(self._rows) - terms
        least, kept = np.full(self._n, np.inf), others > 0
        np.minimum.at(least, self._columns[kept], totals[kept] / others[kept] - self._logs[kept])
        return np.where(least < np.inf, least, -np.inf)

    def _by_row(self, terms: Array) -> Array:
        return np.bincount(self._rows, terms, self._m)
