"""Other people's solvers, behind our interface and stopped by our referee."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from algorithms.solver import Solver
from problems.names import match_name

__all__ = ["make_peer"]

# Imported on first use, because IPOPT and Uno bring CasADi.
_CLASSES = {
    "ipopt": ("ipopt", "Ipopt"),
    "ipopt-lbfgs": ("ipopt", "IpoptLbfgs"),
    "uno": ("uno", "Uno"),
    "slsqp": ("scipy_methods", "Slsqp"),
    "trust-constr": ("scipy_methods", "TrustConstr"),
}


def make_peer(name: str, options: Mapping[str, Any]) -> Solver:
    """The peer of that name. Its options may be given as text."""
    name = match_name(name, _CLASSES, "peer")
    module, peer_class = _CLASSES[name]
    return getattr(import_module(f"{__name__}.{module}"), peer_class)(name, options)
