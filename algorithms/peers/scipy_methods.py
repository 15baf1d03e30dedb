"""SciPy's SLSQP and trust-constr."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, sparse

from algorithms.peers.peer import LARGEST_COUNT, Peer
from algorithms.peers.run import PeerRun
from algorithms.solver import Status
from problems.problem import Array, Matrix
from problems.referee import max_norm, passes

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
            tol = run.stopping.tol
            if max_norm(run.values(x)[1]) <= tol and passes(run.problem, x, None, tol):
                gradient(x)

        constraints = {
            "type": "eq",
            "fun": lambda x: run.values(x)[1],
            "jac": lambda x: _dense(run.derivatives(x)[1]),
        }
        # The run counts the iterations; this only ends a series that does not move x.
        patience = min(10 * run.stopping.max_iter, LARGEST_COUNT)
        try:
            outcome = optimize.minimize(
                lambda x: run.values(x)[0],
                run.x.copy(),
                jac=gradient,
                constraints=[constraints] if run.problem.m else [],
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
        objective_hessian, constraint_hessian = self._hessians(run)
        constraints = optimize.NonlinearConstraint(
            lambda x: run.values(x)[1],
            0,
            0,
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
                    constraints=[constraints] if problem.m else [],
                    method="trust-constr",
                    callback=report,
                    options={
                        "gtol": 0.0,
                        "xtol": _VANISHED,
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


def _dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
