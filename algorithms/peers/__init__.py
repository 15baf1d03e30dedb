"""Other people's solvers, behind our interface and stopped by our referee.

Each peer's own tolerance is set far below the referee's. Every iterate goes to the referee, however
poor the peer's multipliers are. The referee's fit of multipliers is skipped only where the gaps to
the limits prove that none can pass.

Evaluations: f and c at one point count once, as do g and A. A return to one of the last three
points is free.

Iterations: for IPOPT, Uno and SLSQP, an iteration is a step that moves x, in IPOPT's restoration
phase too. SLSQP also stops at a full step that passes, even if its line search would reject it.
For trust-constr, an iteration is a step tried, which is SciPy's `nit` less one.

Time: the referee and the trace are not charged. Nor, for IPOPT and Uno, are the sparsity patterns,
CasADi's set-up and the copying into their arrays. Sweeps and `rsqp solve` time those two by a
second run where they can (see `native`), and `minimize` and `solve` run them once.
"""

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
