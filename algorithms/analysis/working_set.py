"""Which limits are active. Every array here has the rows first, and then the bounds."""

import numpy as np

from algorithms.analysis.point import Point
from algorithms.analysis.system import Step, null_basis
from problems.least_squares import largest_in_rows
from problems.problem import Array
from problems.referee import max_norm
from problems.units import scaled_matrix

_NEAR = 0.03  # in sizes: a barrier stops about √tol from a weakly active limit
_MOST_RELEASES = 2  # of one limit, after which it stays held, so that no set comes round again
_IMPLIED = 1e-8  # a slope across a limit, along the others, that is only rounding


class WorkingSet:
    """A solver's x and λ give a guess. Newton steps then correct it, as in a primal-dual
    active-set method (Hintermüller, Ito and Kunisch, 2002).

    A gap is measured in the variables' sizes. A multiplier is measured by its largest share in the
    terms of a variable's ∇L, among which is what a move by the variable's size would add.
    """

    def __init__(self, point: Point) -> None:
        limits, self._negligible = point.limits, point.precision.negligible
        norms = largest_in_rows(point.jacobian)
        self.norms = np.append(np.where(norms > 0, norms, 1), np.ones(point.problem.n))
        forces = point.terms + point.curvatures
        forces = np.maximum(forces, self._negligible * (max_norm(forces) or 1))
        of_rows = largest_in_rows(scaled_matrix(point.jacobian, None, 1 / forces))
        self.weights = np.append(of_rows, 1 / forces)
        below, above = self._distances(point)
        self._signs = np.where(above < below, 1, -1)  # of a multiplier at the nearer limit
        self.is_equality = np.append(limits.c_lower == limits.c_upper, np.zeros(forces.size, bool))
        gaps = self._gaps(point)
        self.is_near = (gaps <= _NEAR) & ~self.is_equality
        shares = self._shares(point.multipliers, point.residual)
        is_active = self.is_near & (gaps <= np.maximum(shares, self._negligible))
        self.is_held = self.is_equality | is_active
        self.is_weak = np.zeros(gaps.size, bool)
        self._releases = np.zeros(gaps.size, int)

    def misses(self, point: Point) -> Array:
        """What takes each held row and variable to its limit."""
        return np.where(self.is_held, self._gaps(point), 0) * self._signs * self.norms

    def crossings(self, point: Point, move: Array) -> Array:
        """What a move adds to each row and variable."""
        return np.append(point.jacobian @ move, move)

    def correct(self, point: Point, step: Step) -> Array:
        """By where the Newton step leads. Returns the limits that have joined or left."""
        gaps = self._gaps(point) - self._signs * self.crossings(point, step.x) / self.norms
        shares = self._shares(point.multipliers + step.multipliers, point.residual + step.pulls)
        joins = self.is_near & ~self.is_held & (gaps <= self._negligible)
        is_limit = self.is_held & ~self.is_equality
        # A dependent limit that the others keep x away from is not active, whatever its multiplier.
        is_wrong = (shares < -self._negligible) | (gaps > self._negligible**0.5)
        leaves = is_limit & is_wrong & (self._releases < _MOST_RELEASES)
        self._releases += leaves
        self.is_weak = is_limit & ~leaves & (shares <= self._negligible)
        self.is_held = (self.is_held | joins) & ~leaves
        return joins | leaves

    def implied(self, point: Point) -> Array:
        """The weakly active limits that hold anyway while the others do, as a repeated row does."""
        is_strong = self.is_held & ~self.is_weak
        basis, move = null_basis(point.jacobian, is_strong)[0], np.zeros(point.problem.n)
        random = np.random.default_rng(0).uniform(1, 2, basis.size)
        move[~is_strong[point.problem.m :]] = basis.expand(random)
        return self.is_weak & (abs(self.crossings(point, move)) <= _IMPLIED * self.norms)

    def _distances(self, point: Point) -> tuple[Array, Array]:
        rows, limits = point.at.rows, point.limits
        below = np.append(rows - limits.c_lower, point.below)
        return below / self.norms, np.append(limits.c_upper - rows, point.above) / self.norms

    def _gaps(self, point: Point) -> Array:
        below, above = self._distances(point)
        return np.where(self._signs > 0, above, below)

    def _shares(self, multipliers: Array, residual: Array) -> Array:
        """Positive for a multiplier of the right sign."""
        return self._signs * self.weights * np.append(multipliers, -residual)
