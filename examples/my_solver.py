"""The method of multipliers, as a solver of your own: `rsqp sweep --solvers examples/my_solver.py`.

It minimizes f + λᵀc + ½ρ‖c‖² by L-BFGS, then moves λ by ρc, and raises ρ if c falls too slowly.
"""

import numpy as np
from scipy.optimize import minimize

from algorithms import Result, Solver, Status
from problems.referee import passes


class MethodOfMultipliers(Solver):
    name = "multipliers"

    def solve(self, problem, stopping):
        x, multipliers, penalty = problem.x0, np.zeros(problem.m), 10.0
        violation, trace = np.inf, []

        def augmented_lagrangian(x):
            # The problem counts these two calls, so a solver need not.
            f, c = problem.values(x)
            gradient, jacobian = problem.derivatives(x)
            shifted = multipliers + penalty * c
            return f + multipliers @ c + penalty / 2 * (c @ c), gradient + shifted @ jacobian

        # `passes` is the referee's own test, and is charged to nobody.
        while not passes(problem, x, multipliers, stopping.tol):
            if len(trace) == stopping.max_iter:
                return Result(x, Status.ITERATION_LIMIT, len(trace), multipliers, trace=trace)
            if penalty > 1e12:
                return Result(x, Status.STALLED, len(trace), multipliers, trace=trace)
            options = {"gtol": stopping.tol / 10, "ftol": 0, "maxiter": 500}
            x = minimize(augmented_lagrangian, x, jac=True, method="L-BFGS-B", options=options).x
            f, c = problem.values(x)
            multipliers = multipliers + penalty * c
            previous, violation = violation, np.linalg.norm(c)
            if violation >= previous / 4:
                penalty *= 10
            trace.append(
                {"iteration": len(trace) + 1, "objective": f, "constraint_norm": violation}
            )
            if stopping.report(x, multipliers, trace[-1]):  # to the caller's callback, if any
                return Result(x, Status.STOPPED, len(trace), multipliers, trace=trace)
        return Result(x, Status.CONVERGED, len(trace), multipliers, trace=trace)
