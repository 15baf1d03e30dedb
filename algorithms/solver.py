"""The interface that our variants, the peers and a user's own solver share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from problems.problem import Array, Problem

TAIL_LENGTH = 10  # iterates kept for the estimate of the rate of convergence


class Status(StrEnum):
    """Why a solver stopped. Whether it solved the problem is for the referee to say."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STALLED = "stalled"
    EVALUATION_ERROR = "evaluation error"
    STOPPED = "stopped"  # by the caller's callback
    TOO_LARGE = "too large"  # its dense matrices would not fit in memory
    UNSUPPORTED = "unsupported"  # the method does not take this kind of problem


FAILURES = (Status.STALLED, Status.INFEASIBLE, Status.EVALUATION_ERROR)  # that a method may cause


@dataclass(frozen=True)
class Iterate:
    """What a solver reports of an iteration. None stands for what it does not know."""

    x: Array
    multipliers: Array | None
    row: dict[str, Any] | None  # of its trace
    constraints: Array | None  # c(x)


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Where an earlier run ended, in the user's units. The signs are those of f + λᵀc + zᵀx."""

    x: Array
    multipliers: Array
    bound_multipliers: Array
    state: Any = None  # the solver's own: see `Result.state`


@dataclass(frozen=True)
class Stopping:
    """Stop at the first iterate that passes the referee's test at `tol`, or after `max_iter`."""

    tol: float = 1e-6
    max_iter: int = 1000
    scale_aware: bool = False  # changes nothing, as is true of `is_alone`; programs may set them
    # Sees each iterate, and may end the run by raising StopIteration.
    callback: Callable[[Iterate], None] | None = field(default=None, compare=False, repr=False)
    is_alone: bool = False
    warm_start: WarmStart | None = field(default=None, compare=False, repr=False)

    def report(
        self,
        x: Array,
        multipliers: Array | None = None,
        row: dict[str, Any] | None = None,
        constraints: Array | None = None,
    ) -> bool:
        """For a solver to call after each iteration. True if it must now end as `STOPPED`."""
        try:
            if self.callback is not None:
                self.callback(Iterate(x, multipliers, row, constraints))
        except StopIteration:
            return True
        return False


@dataclass
class Result:
    x: Array
    status: Status
    iterations: int
    multipliers: Array | None = None  # of L = f + λᵀc
    message: str = ""
    trace: list[dict[str, Any]] = field(default_factory=list)  # rows: see `algorithms.trace`
    tail: list[Array] = field(default_factory=list)  # the last iterates, x itself last
    factorizations: int | None = None
    factor_seconds: float | None = None  # in factorizations of the Jacobian, and solves with them
    undefined_at: Array | None = None  # with `EVALUATION_ERROR`: the point, if it is not x
    state: Any = field(default=None, repr=False)  # what the run has learned, for a warm start


class Solver(ABC):
    """Keeps no state between runs, so that one instance serves a whole sweep."""

    name: str
    needs_hessian = False
    takes_warm_start = False  # whether it reads `stopping.warm_start`; if not, that x is its x0
    takes_inequalities = False  # and bounds: whether it reads `problem.limits`

    @abstractmethod
    def solve(self, problem: Problem, stopping: Stopping) -> Result:
        """Start from `problem.x0`, evaluate through the counted methods, and `report` each step."""

    @property
    def options(self) -> Mapping[str, Any]:
        """Every setting that shapes a run, as JSON values, for provenance."""
        return {}

    def dense_bytes(self, n: int, m: int) -> int:
        """The memory that its dense matrices need, so that a hopeless run is never started."""
        return 0
