"""The ways in: `minimize` for functions, `rsqp` as a method of SciPy's, and `solve` for a model."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from algorithms.analysis.model import Model, ProblemModel
from algorithms.driver import Answer, solve_problem
from algorithms.scipy_api.constraints import convert_constraints
from algorithms.scipy_api.derivative_check import check_derivatives
from algorithms.scipy_api.functions import Declaration, Function, UndefinedStart
from algorithms.scipy_api.objective import declare_objective
from algorithms.scipy_api.options import read_options
from algorithms.scipy_api.outcome import callers_answer, describe
from algorithms.scipy_api.problem import CallersModel, CallersProblem
from algorithms.scipy_api.progress import Announcer, listeners_for
from algorithms.scipy_api.solving import solve_and_judge
from algorithms.scipy_api.variables import Variables
from algorithms.solver import Iterate, Solver, WarmStart
from algorithms.warm_start import checked_warm_start
from problems.names import InputError
from problems.problem import Problem
from problems.sizes import with_x_scale
from problems.wrappers.checked import checked_unless_ours
from problems.wrappers.free_variables import FreeVariables, is_free


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | Solver | None = "auto",
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimize fun(x, *args) subject to constraints and bounds.

    The arguments are those of `scipy.optimize.minimize`. `method` is a solver's name, such as
    "auto" or "algorithm2:basis=orthogonal", or a `Solver`.
    `options` takes maxiter, disp, check_derivatives, finite_diff_rel_step, x_scale (each variable's
    typical size), warm_start (an earlier result) and the solver's own.

    `success` means ‖c‖∞ ≤ tol and ‖g + Aλ‖∞ ≤ tol·max(1, ‖g‖∞) at `x`, where λ is
    `multipliers`, of the Lagrangian f + λᵀc, and tol is 1e-6 unless given; and that each row
    and variable passes by its own size too. With bounds or inequalities, it adds
    `bound_multipliers`, signs and complementarity. Otherwise `status` and
    `message` say why not. `trace` has a dict for each iteration. The methods `covariance` and
    `sensitivity` tell how well x is determined, and how it moves with fixed variables.

    Raises ValueError for crossed bounds, a wrong shape, or a value that is not finite at x0.
    """
    variables = Variables(x0, bounds)
    options, warm_start = _without_warm_start(options)
    chosen = read_options(method, tol, options, variables.is_free)
    variables.sizes = chosen.x_scale[variables.free]
    solver, listeners = chosen.solver, listeners_for(callback, chosen.disp)
    if not solver.needs_hessian and (hess is not None or hessp is not None):
        message = f"{solver.name} does not use second derivatives (hess, hessp)"
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    with np.errstate(all="ignore"):  # a trial point may lie outside the functions' domain
        objective = declare_objective(fun, args, jac, hess, chosen.relative_step)
        problem = _callers_problem(objective, constraints, variables)
        if solver.needs_hessian and not problem.has_hessian:
            lacking = ", ".join(problem.lacking_hessians())
            raise InputError(f"{solver.name} needs a hess function for {lacking}")
        if chosen.check_derivatives and problem.n:
            check_derivatives(problem)
        announcer = Announcer(problem, listeners, variables.expand, problem.all_multipliers)
        stopping = chosen.stopping
        if warm_start is not None:
            stopping = replace(stopping, warm_start=problem.own_warm_start(warm_start))
        ending = solve_and_judge(solver, problem, stopping, announcer)
        answer = callers_answer(problem, *ending, chosen.stopping.tol)
        answer = chosen.demands.reviewed(problem, answer)
    calls = problem.objective.calls + objective.hidden_calls()
    return _concluded(answer, CallersModel(problem), calls, problem.counts.grad_evals, chosen.disp)


def solve(
    problem: Problem,
    method: str | Solver | None = "auto",
    *,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    warm_start: OptimizeResult | WarmStart | None = None,
) -> OptimizeResult:
    """Solve a `Problem`, such as one from `problems.from_nl` or `problems.from_casadi`.

    The other arguments and the result are those of `minimize`. The message of a failure names
    the rows and the variables at fault. `warm_start` is the result for a problem of the same
    shape: the run starts at its x, with its multipliers and what its solver had learned.
    """
    if not (isinstance(problem, Problem) and hasattr(problem, "counts")):
        raise InputError(
            f"solve takes a Problem whose __init__ has run, not {type(problem).__name__}; "
            "for a file, give problems.from_nl(path)"
        )
    problem = checked_unless_ours(problem.name, problem)
    options, as_option = _without_warm_start(options)
    chosen = read_options(method, tol, options, is_free(problem))
    stopping, warm_start = chosen.stopping, as_option if warm_start is None else warm_start
    if warm_start is not None:
        stopping = replace(
            stopping, warm_start=checked_warm_start(warm_start, problem.n, problem.m)
        )
    if chosen.check_derivatives or chosen.relative_step is not None:
        raise InputError("check_derivatives and finite_diff_rel_step are options of minimize alone")
    listeners = listeners_for(callback, chosen.disp)

    def watcher(free: Problem) -> Callable[[Iterate], Any]:
        expand = free.expand if isinstance(free, FreeVariables) else np.copy
        return Announcer(free, listeners, expand).announce

    given, problem.given_sizes = problem.given_sizes, with_x_scale(problem, chosen.x_scale)
    try:
        answer = solve_problem(problem, chosen.solver, stopping, watcher if listeners else None)
        answer = chosen.demands.reviewed(problem, answer)
        model = ProblemModel(problem)
    finally:
        problem.given_sizes = given
    return _concluded(answer, model, problem.counts.f_evals, problem.counts.grad_evals, chosen.disp)


def _without_warm_start(options: Any) -> tuple[Any, Any]:
    if not (isinstance(options, Mapping) and "warm_start" in options):
        return options, None
    return {key: options[key] for key in options if key != "warm_start"}, options["warm_start"]


def _callers_problem(
    objective: Declaration, constraints: Any, variables: Variables
) -> CallersProblem:
    constraints = list(constraints) if isinstance(constraints, Iterator) else constraints
    try:
        blocks = convert_constraints(constraints, variables, objective.relative_step)
        return CallersProblem(variables, Function(objective, variables), blocks)
    except UndefinedStart:
        inside = (
            variables.limits.strictly_inside(variables.x0) if variables.limits else variables.x0
        )
        if (inside == variables.x0).all():
            raise
    variables.x0 = inside
    return _callers_problem(objective, constraints, variables)


def _concluded(answer: Answer, model: Model, nfev: int, njev: int, disp: bool) -> OptimizeResult:
    if disp:
        print(f"{answer.message} ({answer.result.iterations} iterations, {nfev} calls of fun)")
    return describe(answer, model, nfev, njev)


def rsqp(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """For `scipy.optimize.minimize(..., method=rsqp, options={"variant": "algorithm2"})`.

    The other options, and the result, are those of `algorithms.minimize`.
    """
    return minimize(
        fun, x0, args, "auto", jac, hess, hessp, bounds, constraints, None, callback, options
    )
