"""A sparse W from a few differences of gradients, once its pattern has been found."""

from typing import Self

import numpy as np

from algorithms.algebra.sparsity import Colouring, find_pattern
from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite
from algorithms.parts.hessians.newton import MatrixModel
from algorithms.sqp.context import RunContext
from algorithms.sqp.point import Point
from problems.problem import Array, Matrix

_MOST_COLOURS = 60  # beyond this many gradients an iteration, a secant model is the cheaper one
_NUDGE = 1e-4  # relative to |x_i|, or to a thousandth: far above rounding, and as a rule defined


class ColouredHessian(MatrixModel):
    source = "finite-diff"

    _colouring: Colouring

    @classmethod
    def if_sparse(cls, run: RunContext, here: Point) -> Self | None:
        """None if W is too dense, or if the derivatives near `here` are not finite."""
        random, n = np.random.default_rng(0), here.x.size
        lengths = _NUDGE * (abs(here.x) + 1e-3)
        if here.limits:  # the base and the moves take up to four of these
            lengths = here.limits.inward(here.x, 4 * lengths) / 4
        # At a general point, and with general λ, no entry vanishes by chance.
        base = here.x + lengths * random.uniform(1, 2, n)
        multipliers = (
            here.multipliers + random.uniform(1, 2, here.multipliers.size) / here.row_norms
        )

        def gradient(x: Array) -> Array:
            return run.evaluator.lagrangian_gradient(x, multipliers)

        if not is_finite(at_base := gradient(base)):
            return None
        moves = lengths * random.uniform(1, 2, n)
        pattern = find_pattern(lambda moved: gradient(base + moves * moved) != at_base, n)
        if pattern is None or (colouring := Colouring(pattern)).count > _MOST_COLOURS:
            return None
        return cls.with_colouring(run, here, colouring)

    @classmethod
    def with_colouring(cls, run: RunContext, here: Point, colouring: Colouring) -> Self:
        model = cls().copy_for_run(run, {})
        model._colouring = colouring
        model.restart(here)
        return model

    def saved(self, last: Point) -> Colouring:
        return self._colouring

    def _matrix(self, here: Point) -> Matrix:
        colours = self._colouring.colours
        lengths = (here.x + DOUBLE_EPSILON**0.5 * (1 + abs(here.x))) - here.x
        changes = [
            self._slope(here, np.where(colours == colour, lengths, 0), 1.0)
            for colour in range(self._colouring.count)
        ]
        return self._colouring.matrix(np.array(changes), lengths)
