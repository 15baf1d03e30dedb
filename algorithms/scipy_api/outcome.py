"""The `OptimizeResult` of a finished run."""

from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from algorithms.analysis.model import Model
from algorithms.analysis.solution import Solution
from algorithms.driver import Answer, explained
from algorithms.scipy_api.problem import CallersProblem
from algorithms.solver import FAILURES, Result, Status
from problems.names import InputError
from problems.problem import Array
from problems.referee import Judgement


class Code(IntEnum):
    """A number, as SciPy's callers expect, that prints as the word for it."""

    CONVERGED = 0
    ITERATION_LIMIT = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    STALLED = 4
    EVALUATION_ERROR = 5
    TOO_LARGE = 6
    UNSUPPORTED = 7
    STOPPED = 99  # as in SciPy

    def __str__(self) -> str:
        return Status[self.name].value


class Trace(list):
    """Prints briefly, so that it does not bury the rest of a result."""

    def __repr__(self) -> str:
        return f"<{len(self)} rows>"


class _Link:
    """From a result to its model. A copy shares it, and a pickle leaves it behind.

    So a pickle stays small, and loads where the functions are unknown or are lambdas.
    """

    def __init__(self, solution: Solution | None = None) -> None:
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return _Link, ()

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Link":
        return self


class Outcome(OptimizeResult):
    """The result of `minimize` and `solve`: an `OptimizeResult` with two more methods.

    The methods evaluate the model again, which changes neither `nfev` and `njev` nor the problem's
    counts. So a result keeps its model alive, and a copy or a deep copy shares it. A pickle holds
    every field but not the model: call the methods before you pickle.

    Attributes:
        x: The last iterate, which is always finite.
        fun: The objective at x.
        jac: Its gradient at x. Without a `jac` function, a fixed variable's entry is NaN.
        success: Whether x passes the referee's test.
        status: Why the run ended: 0 converged, 1 iteration limit, 2 infeasible, 3 unbounded,
            4 stalled, 5 evaluation error, 6 too large, 7 unsupported, 99 stopped. See `Status`.
        reason: The word for `status`.
        message: The reason with its cause, and the constraints and variables at fault.
        multipliers: λ of the Lagrangian f + λᵀc + zᵀx, one for each constraint in your order. A
            multiplier is positive at an upper limit, as in trust-constr and opposite to SLSQP.
        bound_multipliers: z, one for each variable. Without derivatives, a fixed variable's is NaN.
        constr_violation: The largest violation of a constraint or a bound.
        optimality: ‖∇L‖∞ / max(1, ‖g‖∞), where L is the Lagrangian and g the gradient of f.
        nit: The number of iterations.
        nfev: The calls of `fun`, those for differences included.
        njev: The solver's evaluations of the gradient and the Jacobian.
        state: What the solver has learned, for a warm start.
        trace: A dict for each iteration, with keys from `algorithms.trace.COLUMNS`.
            `pandas.DataFrame(result.trace)` makes a table of it.
    """

    _link = _Link()

    def covariance(self, variables: Any) -> Array:
        """Return a block of Z(ZᵀWZ)⁻¹Zᵀ, where Z spans the null space of the active constraints.

        It is the covariance of the estimates if f is a negative log-likelihood. If f is a sum of
        squared residuals, each with the variance σ², multiply it by 2σ².

        Args:
            variables: An index, a slice, a name, a CasADi symbol, or a list of these. The name
                `"k"` stands for all of `k[1]`, `k[2]` and so on.

        Returns:
            A k × k array for k variables. One that is fixed or held at a bound has zeros.

        Raises:
            ValueError: If ZᵀWZ is singular or indefinite; the error's `variables` then lists the
                indices at fault. Also after a failed run, on a result from a pickle, for a wrong
                index or name, and if the functions' values at x have changed since the solve.

        Warns:
            OptimizeWarning: If a weakly active constraint makes the answer one-sided, or if the
                estimated relative error is above 10⁻³.
        """
        return self._solution("covariance").covariance(variables)

    def sensitivity(self, parameters: Any) -> Array:
        """Return dx*/dp, the derivative of the solution with respect to parameters.

        Args:
            parameters: Variables that are fixed by equal bounds, given as for `covariance`. For a
                CasADi model, also the symbols of its p, or `"p"` for all of them.

        Returns:
            An n × k array for k parameters.

        Raises:
            ValueError: As `covariance` does; and if a parameter is not fixed, or makes dependent
                equalities contradict each other.

        Warns:
            OptimizeWarning: As `covariance` does; and if f and g do not depend on an entry of p.
        """
        return self._solution("sensitivity").sensitivity(parameters)

    def __dir__(self) -> list[str]:
        return [*self, "covariance", "sensitivity"]

    def _solution(self, what: str) -> Solution:
        if self._link.solution is not None:
            return self._link.solution
        if not self.success:
            raise InputError(f"{what} needs a solution, but the run ended as {self.message}")
        raise InputError(f"{what} needs the model, which a pickle leaves out; solve it again")


def callers_answer(
    problem: CallersProblem, result: Result, verdict: Judgement, tol: float
) -> Answer:
    if result.status is not Status.CONVERGED:
        problem.name_the_rows()
    failures = [one.last_failure for one in problem.functions if result.status in FAILURES]
    details = explained(problem, result, verdict, tol), *failures
    result = replace(result, message="; ".join(filter(None, details)))
    multipliers = verdict.multipliers
    if multipliers is None:
        multipliers = np.full(problem.m, np.nan)
    return Answer(
        result,
        verdict,
        problem.variables.expand(result.x),
        problem.whole_gradient(result.x),
        problem.all_multipliers(multipliers),
        problem.all_bound_multipliers(result.x, multipliers, verdict.bound_multipliers),
    )


def describe(answer: Answer, model: Model, nfev: int, njev: int) -> OptimizeResult:
    result, verdict = answer.result, answer.verdict
    outcome = Outcome(
        message=answer.message,
        success=result.status is Status.CONVERGED,
        status=Code[result.status.name],
        reason=result.status.value,
        fun=verdict.objective,
        x=answer.x,
        jac=answer.gradient,
        multipliers=answer.multipliers,
        bound_multipliers=answer.bound_multipliers,
        constr_violation=verdict.feasibility,
        optimality=verdict.optimality,
        nit=result.iterations,
        nfev=nfev,
        njev=njev,
        trace=Trace(result.trace),
        state=result.state,
    )
    if outcome.success:  # an attribute and not a key, so that the result prints as a plain one
        object.__setattr__(outcome, "_link", _Link(Solution(model, answer.x, verdict)))
    return outcome
