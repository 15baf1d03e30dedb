"""The units in which the loop sees a model: those of the start, and better ones on the way.

Every factor is a power of two, so that scaling and the way back round nothing.
"""

from collections.abc import Callable

import numpy as np

from problems.equilibration import LogSlopes, largest_shares
from problems.problem import Array, Problem
from problems.sizes import LARGEST_FUNCTION, SMALLEST_FUNCTION
from problems.units import Evaluation, Units

_MOST_MEASURED = 50  # variables whose curvatures take a gradient each; more share three gradients
_DIFFERENCE = 1e-5  # of how far a variable may safely move
_FLATTEST, _SHARPEST = 1e-2, 1e9  # the typical curvature is kept within these multiples of ‖g‖∞
_MOST_GROWTH = 100  # of a size, at one time
_WEAK_HINT = 1e-3  # the weight of a size of 1, where the Jacobian alone is to decide


def first_units(problem: Problem, sizes: Units) -> Units | None:
    """From the `typical_sizes`. None for a model that is well scaled as it is."""
    units = in_powers_of_two(sizes)
    functions = units.functions
    is_moderate = functions.min() >= SMALLEST_FUNCTION and functions.max() <= LARGEST_FUNCTION
    return None if is_moderate and (units.x == 1).all() and not problem.given_sizes else units


def in_powers_of_two(sizes: Units) -> Units:
    """The nearest ones; and 1 for a function that has no size."""
    every = np.concatenate([sizes.x, sizes.rows, [sizes.objective]])
    every = np.exp2(np.log2(np.where(every > 0, every, 1)).round())
    return Units(every[: sizes.x.size], every[sizes.x.size : -1], float(every[-1]))


def equilibrating_factors(at: Evaluation) -> Array:
    """For the variables: those that make the terms of each row most alike, whatever x is."""
    return np.exp2(LogSlopes(at).fit(np.zeros(at.x.size), np.full(at.x.size, _WEAK_HINT)))


def factors_by_curvature(
    at: Evaluation, slope_change: Callable[[Array], Array], reach: Array
) -> tuple[Array, float]:
    """For the variables and for f: one of Ruiz's steps towards an equilibrated [[W, A], [Aᵀ, 0]].

    `slope_change` gives what a move does to ∇L, and `reach` how far each variable may safely move.
    For x·log x the factor is √x, which is the affine scaling of interior methods.
    """
    n, lengths, sizes = at.x.size, _DIFFERENCE * reach, 1 + abs(at.x)
    if n <= _MOST_MEASURED:
        changes = np.array([slope_change(lengths * unit) @ unit for unit in np.eye(n)])
    else:
        signs = np.random.default_rng(0).choice([-1, 1], (3, n))
        changes = np.mean([abs(slope_change(lengths * each)) for each in signs], axis=0)
    curvatures = np.nan_to_num(abs(changes), nan=0, posinf=0) / lengths * sizes**2
    felt, pull = np.sort(curvatures[curvatures > 0]), abs(at.gradient * reach).max()
    median = felt[(felt.size - 1) // 2] if felt.size else 0.0
    typical = float(np.clip(median, _FLATTEST * pull, _SHARPEST * pull)) or median or 1.0
    weights = np.maximum(curvatures / typical, largest_shares(at.jacobian, sizes) ** 2)
    return sizes / np.sqrt(np.where(weights > 0, weights.clip(_MOST_GROWTH**-2), 1)), typical
