"""`key=value` options, from the environment and from the arguments."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from algorithms.parts.subproblems.by_size import suits_barrier
from algorithms.scipy_api.ipopt_options import gathered, hessian_kind
from problems.frontends.nl.model import Model
from problems.names import InputError
from problems.wrappers.free_variables import without_fixed

VARIABLE = "rsqp_options"
HELP = {
    "variant": "a variant, a peer or FILE.py:NAME (default: auto, with Hessians where they pay)",
    "tol": "of the test of optimality (default: 1e-6)",
    "maxiter": "the iteration limit, also as max_iter (default: 1000)",
    "time_limit": "in seconds, checked after each iteration",
    "outlev": "0 for no iteration log, 1 for a brief one (the default), 2 for all columns",
    "KEY": "any option of the variant, such as basis or saddle_check",
}
_WIDEST_TERM = 100  # variables


def given_options(arguments: Sequence[str]) -> dict[str, Any]:
    """An argument overrides the environment. As in AMPL, the sign may be left out."""
    try:
        listed = shlex.split(os.environ.get(VARIABLE, ""))
    except ValueError as error:
        raise InputError(f"cannot read {VARIABLE}: {error}") from None
    options: dict[str, Any] = dict([*_pairs(listed), *_pairs(arguments)])
    options.pop("wantsol", None)  # the .sol file is always written
    if "x_scale" in options:
        raise InputError("give the variables' sizes by the suffix scaling_factor, not by x_scale")
    return options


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


def _pairs(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    waiting = list(reversed(words))
    while waiting:
        key, _, value = waiting.pop().partition("=")
        while not value and waiting:
            value = waiting.pop().removeprefix("=")
        if not (value and re.fullmatch(r"\w[\w.-]*", key)):
            raise InputError(f"expected an option as key=value, not {key!r}; `rsqp -=` lists them")
        yield key.lower(), value
