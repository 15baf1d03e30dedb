"""Newton's step in variables that are scaled to a curvature of 1, whatever their sizes."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from algorithms.algebra.dense import Singular
from algorithms.algebra.qp import solve_qp
from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite
from algorithms.sqp.evaluator import Evaluator
from algorithms.sqp.point import Point, lagrangian_gradient
from problems.least_squares import (
    least_squares_multipliers,
    row_norms,
    scaled_columns,
    shortest_solution,
)
from problems.problem import Array
from problems.referee import max_norm

MOST_IN_FULL = 200  # variables, for each of which W takes a gradient; beyond, it is a diagonal

_DIFFERENCE = 1e-6  # relative to a variable's size
_VISIBLE = 1e-9  # of the terms of ∇L: a change that is well above their rounding errors
_TINY = 1e-8  # of the largest scale
_FLAT = 1e-4  # the least curvature, in units of g·x over a variable's size squared


class NewtonStep(NamedTuple):
    move: Array
    multipliers: Array
    scales: Array  # of the variables


def newton_step(evaluator: Evaluator, here: Point, multipliers: Array, gaps: Array) -> NewtonStep:
    """W is taken with `multipliers`. `gaps` to the domain's edge keep its differences short."""
    differences, reach = _Differences(evaluator, here, multipliers), 1 + abs(here.x)
    sizes = np.minimum(np.where(here.x != 0, abs(here.x), 1), gaps)
    in_full = here.x.size <= MOST_IN_FULL
    hessian = differences.matrix(sizes) if in_full else None
    diagonal = differences.diagonal(sizes) if hessian is None else abs(hessian.diagonal())
    pull = max_norm(here.gradient * here.x) or here.gradient_size or 1
    scales = (diagonal + _FLAT * pull / reach**2) ** -0.5
    if not (is_finite(scales) and scales.all() and (hessian is None or is_finite(hessian))):
        raise Singular
    if hessian is not None:
        return _in_full(here, scales, scales[:, None] * hessian * scales, multipliers)
    jacobian = scaled_columns(here.jacobian, scales)
    slopes, toward = scales * differences.at_x, shortest_solution(jacobian, -here.residual)
    change = least_squares_multipliers(slopes + toward, jacobian)
    return NewtonStep(-scales * (slopes + change @ jacobian), multipliers + change, scales)


def _in_full(here: Point, scales: Array, hessian: Array, multipliers: Array) -> NewtonStep:
    jacobian, limits = scaled_columns(here.jacobian, scales), here.limits
    jacobian = jacobian if isinstance(jacobian, np.ndarray) else jacobian.toarray()
    equal = limits.equalities if limits else np.arange(multipliers.size)
    block, new = jacobian[equal], np.zeros(multipliers.size)
    new[equal] = multipliers[equal]
    # ∇L, and not g, whose rounding errors would swamp the slope of a very small variable.
    slopes = scales * here.lagrangian_gradient(new)
    move = shortest_solution(block, -here.residual[equal])
    null = (
        linalg.null_space(block / row_norms(block)[:, None], 1e-12)
        if equal.size
        else np.eye(scales.size)
    )
    reduced, right = Spectrum.of(null.T @ hessian @ null), (slopes + hessian @ move) @ null
    reduced.values = np.maximum(abs(reduced.values), 1e-8)
    if limits and right.size:
        bounded, general = limits.bounded, limits.inequalities
        rows = np.vstack([np.diag(scales)[bounded], jacobian[general]])
        values = np.append(here.x[bounded], here.rows[general]) + rows @ move
        lower = np.append(limits.x_lower[bounded], limits.c_lower[general]) - values
        upper = np.append(limits.x_upper[bounded], limits.c_upper[general]) - values
        norms = row_norms(rows)
        normals = rows @ null / norms[:, None]
        if (
            found := solve_qp(reduced.matrix(), right, normals, lower / norms, upper / norms)
        ) is None:
            raise Singular
        own = np.zeros(len(rows))
        own[found.active] = found.multipliers / norms[found.active]
        move, new[general], slopes = move + null @ found.x, own[bounded.size :], slopes + own @ rows
    else:
        move = move - null @ reduced.solve(right)
    change = least_squares_multipliers(slopes + hessian @ move, block)
    new[equal] += change
    # The null space has mixed the others' rounding errors into these, which their own rows undo.
    tiny = np.flatnonzero((scales < _TINY * scales.max()) & (hessian.diagonal() > 0.5))
    for _ in range(3):
        own_part = hessian[tiny, tiny] * move[tiny]
        others = np.where(np.arange(move.size) == tiny[:, None], 0, hessian[tiny]) @ move
        wanted = -(slopes[tiny] + change @ block[:, tiny] + others)
        is_rounding = abs(wanted - own_part) < 1e-10 * max_norm(move) + 1e-20
        move[tiny] = np.where(is_rounding, wanted / hessian[tiny, tiny], move[tiny])
    return NewtonStep(scales * move, new, scales)


class _Differences:
    def __init__(self, evaluator: Evaluator, here: Point, multipliers: Array) -> None:
        self._evaluator, self._here, self._multipliers = evaluator, here, multipliers
        self.at_x = here.lagrangian_gradient(multipliers)
        self._terms = abs(here.gradient) + abs(multipliers) @ abs(here.jacobian)

    def matrix(self, sizes: Array) -> Array:
        x = self._here.x
        columns, lengths = np.zeros((x.size, x.size)), _DIFFERENCE * sizes
        for index, unit in enumerate(np.eye(x.size)):
            longest = _DIFFERENCE * (1 + abs(x[index]))
            while True:  # a variable may be small by chance, and not by its nature
                move, change = self._change(lengths[index] * unit)
                if not is_finite(change):
                    break
                columns[index] = change / move[index] if move[index] else 0
                if lengths[index] >= longest or abs(change[index]) > _VISIBLE * self._terms[index]:
                    break
                lengths[index] = min(max(1e3 * lengths[index], DOUBLE_EPSILON * longest), longest)
        # Each entry comes from the longer of its two differences, in which less is rounding.
        share = (1 + np.sign(lengths[:, None] - lengths)) / 2
        return share * columns + (1 - share) * columns.T

    def diagonal(self, sizes: Array) -> Array:
        """Its size, from a few moves of all the variables, with random signs."""
        signs = np.random.default_rng(0).choice([-1, 1], (3, sizes.size))
        changes = [abs(self._change(_DIFFERENCE * sizes * each)[1]) for each in signs]
        return np.mean(changes, axis=0) / (_DIFFERENCE * sizes)

    def _change(self, move: Array) -> tuple[Array, Array]:
        """The move that was made, which may be the other way, and what it does to ∇L."""
        here = self._here
        for signed in (move, -move):
            x = here.x + (here.limits.inward(here.x, signed) if here.limits else signed)
            change = lagrangian_gradient(*self._evaluator.derivatives(x), self._multipliers)
            if is_finite(change):
                break
        return x - here.x, change - self.at_x
