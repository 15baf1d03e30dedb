"""The interface that our variants, the peers and a user's own solver share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from problems.problem import Array, Problem

TAIL_LENGTH = 10  # iterates kept for the estimate of the rate of convergence


class Status(StrEnum):
    """Why a solver stopped. Whether it solved the problem is for the referee to say.

    Attributes:
        CONVERGED: The solver found a point that passes the test.
        ITERATION_LIMIT: It reached the iteration limit.
        INFEASIBLE: The violation is at a local minimum above the tolerance.
        UNBOUNDED: f or x grows without bound at feasible points.
        STALLED: No step makes progress.
        EVALUATION_ERROR: The functions are undefined at every step tried.
        STOPPED: The callback or the time limit ended the run.
        TOO_LARGE: The problem is past the solver's limits of size or memory.
        UNSUPPORTED: The method does not take this kind of problem.
    """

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
    """When a solver must stop: at the first iterate that passes the referee's test, or at a limit.

    Attributes:
        tol: The tolerance of the referee's test.
        max_iter: The iteration limit.
        callback: Sees each iterate that is reported, and may raise StopIteration to end the run.
        warm_start: The `x`, `multipliers`, `bound_multipliers` and `state` of an earlier run.
        scale_aware, is_alone: Accepted for compatibility. They change nothing.
    """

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
        """Show an iterate to the caller. A solver calls this after each iteration.

        Args:
            x: The new iterate.
            multipliers: Its λ, if the solver has one.
            row: This iteration's row of the trace, if there is one.
            constraints: c(x), if it is known.

        Returns:
            True if the solver must now end with `Status.STOPPED`.
        """
        try:
            if self.callback is not None:
                self.callback(Iterate(x, multipliers, row, constraints))
        except StopIteration:
            return True
        return False


@dataclass
class Result:
    """What a `Solver` returns to the harness. Users of `minimize` get an `Outcome` instead.

    Attributes:
        x: The last iterate.
        status: Why the solver stopped.
        iterations: How many it took.
        multipliers: λ of the Lagrangian f + λᵀc. If they are missing or fail, the referee fits its
            own.
        message: The cause of the ending, in the solver's words.
        trace: A dict for each iteration, with any keys of `algorithms.trace.COLUMNS` or your own.
        tail: The last iterates, ending with x, from which the rate of convergence is estimated.
        factorizations: How often the Jacobian was factorized.
        factor_seconds: The time in those factorizations, and in solves with them.
        undefined_at: After an evaluation error, the point at fault, if it is not x.
        state: What the run has learned. A warm start hands it back.
    """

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
    """The base class of every method. A subclass sets `name` and writes `solve`.

    It must keep no state between runs, since one instance serves a whole sweep in no fixed order.

    Attributes:
        name: The name under which its runs are stored.
        needs_hessian: Whether it calls `problem.hessian`.
        takes_inequalities: Whether it honours `problem.limits`. If not, a problem with bounds or
            inequalities is `unsupported`.
        takes_warm_start: Whether it reads `stopping.warm_start`. If not, a warm start only sets
            `problem.x0`.
    """

    name: str
    needs_hessian = False
    takes_warm_start = False  # whether it reads `stopping.warm_start`; if not, that x is its x0
    takes_inequalities = False  # and bounds: whether it reads `problem.limits`

    @abstractmethod
    def solve(self, problem: Problem, stopping: Stopping) -> Result:
        """Run the method from `problem.x0`.

        Stop at the first iterate for which `problems.referee.passes(problem, x, multipliers, tol)`
        is true. That test is not charged to the solver.

        Args:
            problem: Evaluate it by `values`, `derivatives` and `hessian`, which count their calls.
            stopping: Keep to its `tol` and `max_iter`, and call its `report` after each iteration.

        Returns:
            The last iterate, and why the run ended there.
        """

    @property
    def options(self) -> Mapping[str, Any]:
        """Every setting that shapes a run, as JSON values, for provenance."""
        return {}

    def dense_bytes(self, n: int, m: int) -> int:
        """Return the memory that its dense matrices need for `n` variables and `m` equalities.

        A run that would not fit is never started, and gets the status `too large`.
        """
        return 0
