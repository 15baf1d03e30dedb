"""How problems are solved: one SQP loop, its variants, and the peers."""

from typing import TYPE_CHECKING

from problems.exports import lazy_exports

if TYPE_CHECKING:
    from algorithms.scipy_api.entry import minimize, rsqp, solve
    from algorithms.solver import Result, Solver, Status, Stopping
    from algorithms.variants.variant import Variant

__all__ = ["Result", "Solver", "Status", "Stopping", "Variant", "minimize", "rsqp", "solve"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {"Variant": "variants.variant"}
    | dict.fromkeys(("Result", "Solver", "Status", "Stopping"), "solver")
    | dict.fromkeys(("minimize", "rsqp", "solve"), "scipy_api.entry"),
)
