"""From the options of a call to a solver and its limits."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from algorithms.parts.subproblems.by_size import suits_barrier
from algorithms.scipy_api.ipopt_options import gathered, hessian_kind, not_negative, plain_name
from algorithms.scipy_api.options import Options, read_options
from problems.frontends.nl.model import Model
from problems.names import InputError, OptionWarning
from problems.wrappers.free_variables import is_free, without_fixed
from runners.ampl.arguments import QUERY, assignments

_WIDEST_TERM = 100  # variables
_IPOPTS_FILE = "ipopt.opt"


@dataclass(frozen=True)
class Given:
    options: dict[str, Any]
    queries: list[str]  # the keys whose values are to be printed
    shows_version: bool
    wantsol: int


def given_options(arguments: Sequence[str]) -> Given:
    """The last of two holds, so an argument overrides the environment."""
    options: dict[str, Any] = {}
    pairs = assignments(arguments)
    for key, value in pairs:
        if value != QUERY:
            options.pop(key, None)  # so that it also comes after any other name for it
            options[key] = value
    if "x_scale" in options:
        raise InputError("give the variables' sizes by the suffix scaling_factor, not by x_scale")
    if "option_file_name" not in options and os.path.isfile(_IPOPTS_FILE):
        message = f"{_IPOPTS_FILE} is read only with option_file_name={_IPOPTS_FILE}"
        warnings.warn(OptionWarning(message, "option_file_name"), stacklevel=2)
    shows_version = int(options.pop("version", 0)) > 0
    wantsol = int(min(not_negative("wantsol", options.pop("wantsol", 0)), 15))
    queries = [key for key, value in pairs if value == QUERY]
    return Given(options, queries, shows_version, wantsol)


def chosen_options(model: Model, given: Given) -> Options:
    options = gathered(given.options)
    method = options.pop("variant", None) or default_variant(model, options)
    if ".py" in method.lower():
        from runners.solvers import load_solver, only_solver

        method = load_solver(only_solver(method))
    try:
        return read_options(method, None, options, is_free(model.problem))
    except InputError as error:
        raise InputError(f"{error}; `rsqp -=` lists the options") from None


def default_variant(model: Model, options: Mapping[str, Any]) -> str:
    """The model's own Hessian pays under the barrier, if it is sparse.

    With little freedom, setting it up takes about as long as it saves.
    """
    problem, options = without_fixed(model.problem), gathered(options)
    if "hessian" in options:
        return "auto"
    if kind := hessian_kind(options):
        return "auto:hessian=exact" if kind == "exact" else "auto"
    if model.widest_term > _WIDEST_TERM or not problem.limits:
        return "auto"
    is_better = suits_barrier(problem.limits, problem.jacobian_pattern())
    return "auto:hessian=exact" if is_better else "auto"


def answered_queries(given: Given, chosen: Options) -> Iterator[str]:
    stopping = chosen.stopping
    values = {**gathered(given.options), **chosen.solver.options, "wantsol": given.wantsol}
    values |= {"variant": chosen.solver.name, "tol": stopping.tol, "maxiter": stopping.max_iter}
    for key in given.queries:
        yield f"{key}={values.get(plain_name(key), '(not set)')}"
