"""The table of solvers, and the reading of `name:option=value`."""

import re
from collections.abc import Mapping
from typing import Any

from algorithms.solver import Solver
from algorithms.variant import Variant
from problems.names import InputError, match_name

_DECLARED = [
    Variant("no-cross", cross_term="none", criterion="tangential"),
    Variant("broyden", cross_term="broyden", criterion="paper"),
    Variant("finite-diff", cross_term="finite-diff", criterion="paper"),
    Variant("algorithm2", cross_term="hybrid", criterion="paper"),
    Variant("coleman-conn", cross_term="coleman-conn", criterion="always"),
    Variant("gurwitz", cross_term="gurwitz", criterion="tangential"),
]
_AUTO = Variant(
    "auto",
    basis="orthonormal",
    range_step="bounded",
    cross_term="hessian",
    hessian="by-size",
    basis_limit=1e3,
    acceptance="weighted",
    criterion="always",
    relaxation=True,
)
_BY_NAME = {variant.name: variant for variant in (*_DECLARED, _AUTO)}

VARIANTS = tuple(variant.name for variant in _DECLARED)
PEERS = ("ipopt", "ipopt-lbfgs", "slsqp", "trust-constr")
SOLVERS = (*_BY_NAME, *PEERS)


def make_solver(text: str) -> Solver:
    """The solver that `name` or `name:option=value:option=value` means."""
    name, *pieces = re.split("[:,]", text.strip())
    options: dict[str, str] = {}
    for piece in pieces:
        key, _, value = (part.strip() for part in piece.partition("="))
        if not key or not value:
            raise InputError(f"{piece!r} in solver {text!r} must have the form option=value")
        if key.lower() in options:
            raise InputError(f"solver {text!r} gives option {key} twice")
        options[key.lower()] = value
    return solver_with(name, options)


def solver_with(name: str, options: Mapping[str, Any]) -> Solver:
    name = match_name(name, SOLVERS, "solver")
    if name in PEERS:
        from algorithms.peers import make_peer

        return make_peer(name, options)
    label = ":".join([name, *(f"{key}={value}" for key, value in options.items())])
    return _BY_NAME[name].with_options(label, **options)
