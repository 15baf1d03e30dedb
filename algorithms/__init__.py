"""How problems are solved: one SQP loop, its variants, and the peers."""

from algorithms.solver import Result, Solver, Status, Stopping

__all__ = ["Result", "Solver", "Status", "Stopping"]
