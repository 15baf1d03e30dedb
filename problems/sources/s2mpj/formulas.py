"""The value, gradient and Hessian of one element or group type, as a CasADi function."""

from typing import Any

import casadi as ca
import numpy as np

from problems.sources.s2mpj.paths import MOST_PATHS, Path, TraceError, join
from problems.sources.s2mpj.probing import check
from problems.sources.s2mpj.symbols import FunctionOfType


def formulas(function: FunctionOfType) -> Any:
    """Maps the variables and the parameters of one use to the value and its derivatives."""
    variables = function.variables
    paths = _checked_paths(function, outputs=1)
    values = [path.outputs[0] if path.outputs else ca.SX(np.nan) for path in paths]
    # Differentiated before they are joined: afterwards, the chain rule would form 0 · NaN.
    hessians, gradients = zip(*(ca.hessian(value, variables) for value in values), strict=True)
    derivatives = _mend_seams(function, paths, [join(paths, gradients), join(paths, hessians)])
    outputs = [ca.densify(join(paths, values)), *derivatives]
    return ca.Function("type", [variables, function.parameters], outputs, {"cse": True})


def _checked_paths(function: FunctionOfType, outputs: int) -> list[Path]:
    try:
        paths = function.paths(outputs)
        check(function, paths)
    except TraceError:
        # It may need its parameters as numbers: for an index, or to round (√p)² as S2MPJ does.
        # Then each set of their values is a case of its own.
        rows = np.unique(function.table.T, axis=0)
        if not rows.size or len(rows) > MOST_PATHS:
            raise
        paths = [path for row in rows for path in function.paths(outputs, row)]
        check(function, paths)
    return paths


def _mend_seams(function: FunctionOfType, paths: list[Path], derivatives: list[Any]) -> list[Any]:
    """Exactly on a seam, S2MPJ's own derivatives, unless they are NaN.

    The chain rule fails there even for a smooth function. At x = 0 it gives |x|² no curvature,
    and x·√|x| the slope 0 · ∞. Starts and bounds often lie on a seam.
    """
    seams = [[s for s in path.seams if ca.depends_on(s, function.variables)] for path in paths]
    if not any(seams):
        return derivatives
    try:
        own = [path for path in _checked_paths(function, outputs=3) if path.outputs]
    except TraceError:
        if len(paths) > 1:
            raise
        return derivatives  # a lone abs is not worth the slow evaluation of the whole problem
    on_seam = join(paths, [sum((seam == 0 for seam in each), ca.SX(0)) for each in seams])
    mended = []
    for order, ours in enumerate(derivatives, start=1):
        theirs = join(own, [ca.reshape(path.outputs[order], ours.shape) for path in own])
        entries = [
            ca.if_else(ca.logic_and(on_seam, ca.fabs(their) <= np.inf), their, our)
            for their, our in zip(
                ca.project(theirs, ours.sparsity()).nonzeros(), ours.nonzeros(), strict=True
            )
        ]
        mended.append(ca.SX(ours.sparsity(), ca.vcat(entries)) if entries else ours)
    return mended
