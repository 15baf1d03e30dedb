"""How problems are solved: one SQP loop, its variants, and the peers."""

from typing import TYPE_CHECKING

from algorithms.solver import Result, Solver, Status, Stopping
from algorithms.variant import Variant
from problems.exports import lazy_exports

if TYPE_CHECKING:
    from algorithms.scipy_api.entry import minimize, rsqp, solve

__all__ = ["Result", "Solver", "Status", "Stopping", "Variant", "minimize", "rsqp", "solve"]

# These need scipy.optimize, which takes a third of a second that a small model does not.
__getattr__, __dir__ = lazy_exports(
    __name__, dict.fromkeys(("minimize", "rsqp", "solve"), "scipy_api.entry")
)
