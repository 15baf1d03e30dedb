"""How problems are solved: one SQP loop, its variants, and the peers."""

from algorithms.scipy_api.entry import minimize, rsqp
from algorithms.solver import Result, Solver, Status, Stopping
from algorithms.variant import Variant

__all__ = ["Result", "Solver", "Status", "Stopping", "Variant", "minimize", "rsqp"]
