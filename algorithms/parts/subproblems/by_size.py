"""`inequalities=by-size`: the QP where it is cheap, and else the barrier."""

import numpy as np

from algorithms.parts.subproblems.barrier import Barrier
from algorithms.parts.subproblems.reduced_qp import ReducedQp, is_too_large
from algorithms.sqp.inequalities import Inequalities
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from problems.limits import Limits
from problems.problem import Matrix

_LITTLE_FREEDOM, _MUCH_FREEDOM = 50, 200
_MANY_ENTRIES = 500_000  # of Z and of the QP's rows
_MANY_ROWS, _DENSE = 50, 0.25  # so many rows with this share of nonzeros suit LAPACK, not an LDLᵀ


def suits_barrier(limits: Limits, jacobian: Matrix) -> bool:
    m, n = jacobian.shape
    nonzeros = np.count_nonzero(jacobian) if isinstance(jacobian, np.ndarray) else jacobian.nnz
    if m > _MANY_ROWS and nonzeros > _DENSE * m * n:
        return is_too_large(limits)
    freedom = n - limits.equalities.size
    has_many_entries = freedom * (n + limits.inequalities.size) > _MANY_ENTRIES
    return freedom > (_LITTLE_FREEDOM if has_many_entries else _MUCH_FREEDOM) or is_too_large(
        limits
    )


class SubproblemBySize(Inequalities):
    name = "by-size"

    def for_start(self, start: Point, partners: Partners) -> Inequalities:
        if not start.limits:
            return Inequalities()
        is_possible = partners["hessian"].models_all_of_w and start.x.dtype == float
        return (
            Barrier()
            if is_possible and suits_barrier(start.limits, start.jacobian)
            else ReducedQp()
        )
