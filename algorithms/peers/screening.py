"""A quick proof that a point fails, which spares the referee its search for multipliers."""

import numpy as np

from problems.kkt import Conditions
from problems.limits import Limits
from problems.referee import max_norm
from problems.units import Evaluation

_MARGIN = 2  # tolerances, so that no rounding error decides
_LEAST_GAP = 1e-300


def no_multipliers_pass(limits: Limits, at: Evaluation, tol: float) -> bool:
    """Never true of a point that passes. False proves nothing.

    A multiplier times the gap on its side must be small, which holds each λ_i and each z_j to an
    interval. No λ passes if, over all those of λ, some z_j = −(g + Aλ)_j stays outside its own.
    """
    conditions = Conditions.at(limits, at.x, at.rows, at.gradient, at.jacobian)
    allowed = _MARGIN * tol * max(1.0, max_norm(at.gradient))
    down, up = (allowed / np.maximum(gaps, _LEAST_GAP) for gaps in conditions.row_gaps)
    sizes = abs(at.jacobian)
    positive, negative = (sizes + at.jacobian) / 2, (sizes - at.jacobian) / 2
    least = -at.gradient - up @ positive - down @ negative
    most = -at.gradient + down @ positive + up @ negative
    below, above = conditions.variable_gaps
    return bool((least * above > allowed).any() or (-most * below > allowed).any())
