"""The table of solvers, and the reading of `name:option=value`."""

from collections.abc import Mapping
from copy import copy
from typing import Any

from algorithms.solver import Solver
from algorithms.variants.option_parsing import join_options, split_options
from algorithms.variants.variant import Variant
from problems.names import match_name

_DECLARED = [
    Variant("no-cross", cross_term="none", criterion="tangential"),
    Variant("broyden", cross_term="broyden", criterion="paper"),
    Variant("finite-diff", cross_term="finite-diff", criterion="paper"),
    Variant("algorithm2", cross_term="hybrid", criterion="paper"),
    Variant("coleman-conn", cross_term="coleman-conn", criterion="always"),
    Variant("gurwitz", cross_term="gurwitz", criterion="tangential"),
]
_FURTHER = [
    Variant("coleman-fenyes", cross_term="coleman-fenyes", criterion="always"),
    Variant("tagliaferro", cross_term="tagliaferro", hessian="psb", criterion="always"),
    # Its B learns from every step. So does any other that is put in its place.
    Variant("auto", criterion="always").with_options(
        "auto",
        basis="orthonormal",
        range_step="bounded",
        cross_term="hessian",
        hessian="by-size",
        basis_limit=1e3,
        acceptance="weighted",
        inequalities="by-size",
        saddle_check="on",
    ),
]
_BY_NAME = {variant.name: variant for variant in (*_DECLARED, *_FURTHER)}

VARIANTS = tuple(variant.name for variant in _DECLARED)  # those of the default sweep
PEERS = ("ipopt", "ipopt-lbfgs", "uno", "slsqp", "trust-constr")
SOLVERS = (*_BY_NAME, *PEERS)


def make_solver(text: str) -> Solver:
    """The solver that `name` or `name:option=value:option=value` means."""
    return solver_with(*split_options(text))


def solver_with(name: str, options: Mapping[str, Any]) -> Solver:
    name = match_name(name, SOLVERS, "solver")
    if name in PEERS:
        from algorithms.peers import make_peer

        return make_peer(name, options)
    if not options:
        return copy(_BY_NAME[name])
    return _BY_NAME[name].with_options(join_options(name, options), **options)
