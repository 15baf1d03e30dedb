"""SciPy's SLSQP and trust-constr."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, sparse

from algorithms.peers.peer import LARGEST_COUNT, Peer
from algorithms.peers.run import PeerRun
from algorithms.solver import Status
from problems.limits import Limits
from problems.problem import Array, Matrix
from problems.referee import passes

_VANISHED = 1e-30  # a trust radius that no longer moves x


class _Ended(Exception):
    """Leaves SLSQP from inside a request for derivatives."""


class Slsqp(Peer):
    def dense_bytes(self, n: int, m: int) -> int:
        # SciPy's workspace has 10.5n² − 2mn numbers; its Jacobian and our dense copy have 2mn.
        return 84 * n * n if m <= n else 0

    def iterate(self, run: PeerRun) -> tuple[Status, str]:
        # The iterates are the points at which SLSQP asks for derivatives.
        def gradient(x: Array) -> Array:
            gradient = run.derivatives(x)[0]
            if not np.array_equal(x, run.x) and run.reached(x, None):
                raise _Ended
            return gradient.copy()  # SLSQP writes in it

        # Its callback shows the first trial point of each line search, accepted or not. A user
        # would stop at one that passes, so that counts as an iterate too.
        def consider(x: Array) -> None:
            if passes(run.problem, x, None, run.stopping.tol):
                gradient(x)

        limits = run.problem.limits or Limits.none(run.problem.n, run.problem.m)

        def block(kind: str, rows: Array, sign: int, limit: Array) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda x: sign * (run.values(x)[1][rows] - limit[rows]),
                "jac": lambda x: sign * _dense(run.derivatives(x)[1])[rows],
            }

        others = limits.inequalities
        blocks = [
            ("eq", limits.equalities, 1, limits.c_lower),
            ("ineq", others[np.isfinite(limits.c_lower[others])], 1, limits.c_lower),
            ("ineq", others[np.isfinite(limits.c_upper[others])], -1, limits.c_upper),
        ]
        # The run counts the iterations; this only ends a series that does not move x.
        patience = min(10 * run.stopping.max_iter, LARGEST_COUNT)
        try:
            outcome = optimize.minimize(
                lambda x: run.values(x)[0],
                run.x.copy(),
                jac=gradient,
                bounds=_bounds(limits),
                constraints=[block(*each) for each in blocks if each[1].size],
                method="SLSQP",
                callback=consider,
                options={"ftol": 0.0, "maxiter": patience},
            )
        except _Ended:
            return Status.STOPPED, ""
        if not np.array_equal(outcome.x, run.x):
            run.reached(outcome.x, None)
        reason = "no further progress" if outcome.status in (0, 9) else outcome.message
        return Status.STALLED, f"SLSQP: {reason}"


class TrustConstr(Peer):
    OFFERED: ClassVar = {"hessian": ("bfgs", "sr1", "exact"), "initial_tr_radius": 1.0}

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        super().__init__(name, options)
        self.needs_hessian = self._options["hessian"] == "exact"

    def dense_bytes(self, n: int, m: int) -> int:
        # One matrix for f and one for λᵀc, and two temporaries in an update.
        return 0 if self.needs_hessian else 8 * 4 * n * n

    def iterate(self, run: PeerRun) -> tuple[Status, str]:
        problem = run.problem
        limits = problem.limits or Limits.none(problem.n, problem.m)
        objective_hessian, constraint_hessian = self._hessians(run)
        constraints = optimize.NonlinearConstraint(
            lambda x: run.values(x)[1],
            limits.c_lower,
            limits.c_upper,
            jac=lambda x: run.derivatives(x)[1],
            hess=constraint_hessian,
        )

        def report(intermediate_result: optimize.OptimizeResult) -> None:
            state = intermediate_result
            multipliers = state.v[0] if problem.m else np.zeros(0)
            if state.nit > 1 and run.reached(state.x, multipliers):  # it counts the start
                raise StopIteration

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of linear functions and of singular Jacobians
                optimize.minimize(
                    lambda x: run.values(x)[0],
                    run.x.copy(),
                    jac=lambda x: run.derivatives(x)[0],
                    hess=objective_hessian,
                    bounds=_bounds(limits),
                    constraints=[constraints] if problem.m else [],
                    method="trust-constr",
                    callback=report,
                    options={
                        "gtol": 0.0,
                        "xtol": _VANISHED,
                        "barrier_tol": _VANISHED,
                        "maxiter": LARGEST_COUNT,
                        "initial_tr_radius": self._options["initial_tr_radius"],
                    },
                )
        except ValueError as error:
            if "infs or NaNs" not in str(error):  # as LAPACK's wrappers say it
                raise
            return Status.EVALUATION_ERROR, "trust-constr: met a number that is not finite"
        return Status.STALLED, "trust-constr: the trust region vanished"

    def _hessians(self, run: PeerRun) -> tuple[Any, Any]:
        problem = run.problem
        if not self.needs_hessian:
            update = optimize.BFGS if self._options["hessian"] == "bfgs" else optimize.SR1
            return update(), update()
        with problem.uncharged():
            problem.load_hessian()
        if problem.m == 0:
            return lambda x: problem.hessian(x, np.zeros(0)), None
        # SciPy adds the two, so one evaluation of the Lagrangian's serves for both.
        zero = sparse.csr_array((problem.n, problem.n))
        return lambda x: zero, problem.hessian


def _bounds(limits: Limits) -> optimize.Bounds | None:
    return optimize.Bounds(limits.x_lower, limits.x_upper) if limits.bounded.size else None


def _dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
