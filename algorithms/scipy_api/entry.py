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
    """Minimize a function subject to constraints and bounds, as `scipy.optimize.minimize` does.

    Functions may return scalars, lists, arrays or SciPy sparse matrices. Each call gets its own
    copy of x, and what it returns is copied, so a function may overwrite x or reuse a buffer.

    Args:
        fun: The objective. `fun(x, *args)` returns one number.
        x0: The start, in real numbers of any type. The solvers work in float64.
        args: Further arguments of `fun`, `jac` and `hess`, but not of the constraints.
        method: The name of a variant or a peer, with options if you like, as in
            `"algorithm2:basis=orthogonal"`; or a `Variant` or another `Solver`.
        jac: A function for the gradient, or True if `fun` returns `(f, g)`. None and SciPy's
            `"2-point"`, `"3-point"` and `"cs"` all ask for central differences.
        hess: A function for the Hessian of `fun`. `ipopt`, `uno` and solvers with `hessian=exact`
            need it, and one on each `NonlinearConstraint`. The others warn that they ignore it.
            The result's `covariance` and `sensitivity` use it after any solver.
        hessp: Accepted for SciPy's sake. No solver uses it.
        bounds: A `Bounds`, or a `(lower, upper)` pair for each variable. Bounds that are equal, up
            to rounding, fix a variable. No function is evaluated outside the bounds. A start
            outside is moved inside, and a little further if it is infeasible or a function is
            undefined on the bound.
        constraints: A dict with `type`, `fun`, `jac` and `args`, a `LinearConstraint`, a
            `NonlinearConstraint`, or a list of these. The type `"ineq"` means `fun(x) ≥ 0`.
            Constraints may be redundant, and may outnumber the variables. `keep_feasible` draws a
            warning, since iterates may violate a constraint.
        tol: The tolerance of the referee's test, which decides `success`. The default is 1e-6.
        callback: Called after each iteration, as `callback(xk)`, `callback(intermediate_result)`
            or `callback(xk, state)`. The last may also be declared `(xk, state=None)` or `(*args)`,
            while another optional argument, as in `(xk, log=log)`, keeps its default. The state
            has `x`, `fun`, `nit`, `multipliers`, `constr_violation` and `optimality`. To end the
            run, raise StopIteration, or return True from the last form.
        options: A dict with the keys below, the solver's own options, such as `basis`, or IPOPT's.
            Those of SLSQP and trust-constr, such as `ftol`, are ignored with a warning. Any other
            key is an error.

    Options:
        maxiter: The iteration limit, by default 1000.
        time_limit: A limit in seconds, which is checked after each iteration.
        disp: Whether to print a line for each iteration. `outlev` above 0 does the same.
        warm_start: An earlier result to start from.
        x_scale: The typical size of each variable. None leaves a size to the solver.
        check_derivatives: Whether to compare your derivatives with differences before solving.
        finite_diff_rel_step: The step of finite differences, relative to the larger of `|xᵢ|` and
            its typical size. The default is 2⁻¹⁷. Raise it for a noisy function.
        controls: The indices in x of the variables to start with as nonbasic (independent) ones.
        saddle_check: `"on"` looks for negative curvature before it reports success. That is the
            default for `auto`, and `"off"` is for the others. `"alone"` means `"on"`.
        variant: The same as the argument `method`.
        tol: The same as the argument `tol`.

    Returns:
        An `Outcome`, which is SciPy's `OptimizeResult` with two more methods.

    Raises:
        ValueError: For crossed bounds, a wrong shape, an unknown option, or a value or derivative
            that is not finite at the start. The message names the argument or function at fault.

    Example:
        >>> circle = {"type": "eq", "fun": lambda x: x @ x - 2}
        >>> result = minimize(lambda x: x[0] + x[1], [1, 0], constraints=circle)
        >>> result.success, result.x.round(4), result.multipliers.round(4)
        (True, array([-1., -1.]), array([0.5]))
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
    """Solve a `Problem`, such as one from `from_nl` or `from_casadi`.

    Args:
        problem: The problem. Its `counts` are reset, and then hold this run's evaluations.
        method: The solver, as for `minimize`.
        tol: The tolerance of the referee's test, by default 1e-6.
        callback: Called after each iteration, as for `minimize`.
        options: Those of `minimize`, except `check_derivatives` and `finite_diff_rel_step`.
        warm_start: The result for a problem with as many variables and constraints. The run starts
            at its x, with its multipliers and what its solver had learned.

    Returns:
        An `Outcome`. The message of a failure names the constraints and variables at fault.

    Raises:
        ValueError: For an unknown solver or option, or a warm start of another shape.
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
    """`minimize` as a method of SciPy's: pass it to `scipy.optimize.minimize` as `method`.

    Args:
        fun, x0, args, jac, hess, hessp, bounds, constraints, callback: As for `minimize`.
        **options: The options of `minimize`. `variant` names the solver, by default `auto`.

    Returns:
        An `Outcome`.

    Example:
        >>> from scipy import optimize
        >>> options = {"variant": "algorithm2"}
        >>> optimize.minimize(lambda x: x @ x, [1, 2], method=rsqp, options=options).success
        True
    """
    return minimize(
        fun, x0, args, "auto", jac, hess, hessp, bounds, constraints, None, callback, options
    )
