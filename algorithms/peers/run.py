"""One run of a peer: what it asks of the problem, and what the referee sees of it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from algorithms.peers.screening import no_multipliers_pass
from algorithms.solver import TAIL_LENGTH, Result, Status, Stopping
from problems.kkt import Conditions
from problems.least_squares import least_squares_multipliers
from problems.problem import Array, Matrix, Problem
from problems.referee import all_finite, excess, judge, max_norm, passes, stationarity, violation
from problems.units import Evaluation

if TYPE_CHECKING:  # SciPy's peers need no CasADi
    from algorithms.peers.native import Rerun

UNBOUNDED_BELOW = -1e20


@dataclass
class PeerResult(Result):
    rerun: "Rerun | None" = field(default=None, repr=False)  # for whoever times the run


class _Recent:
    """Peers ask for f and c (or g and A) in separate calls, which count as one evaluation.

    So does a return to the iterate after a trial point or two.
    """

    def __init__(self, evaluate: Callable[[Array], Any]) -> None:
        self._evaluate = evaluate
        self._answers: deque[tuple[bytes, Any]] = deque(maxlen=3)

    def __call__(self, x: Array, keep: bool = True) -> Any:
        point = x.tobytes()
        for known, answer in self._answers:
            if known == point:
                return answer
        answer = self._evaluate(x.copy())  # the peer goes on to write in its own array
        if keep:
            self._answers.appendleft((point, answer))
        return answer


class PeerRun:
    def __init__(self, problem: Problem, stopping: Stopping) -> None:
        self.problem = problem
        self.stopping = stopping
        self.values = _Recent(problem.values)
        self.derivatives = _Recent(problem.derivatives)
        self.iterations = 0
        self.ending: Status | None = None  # set when we, and not the peer, end the run
        self.rerun: Rerun | None = None
        self._trace: list[dict[str, Any]] = []
        self._tail = deque([problem.x0.copy()], maxlen=TAIL_LENGTH)
        self._multipliers: Array | None = None

    @property
    def x(self) -> Array:
        """The last iterate."""
        return self._tail[-1]

    def start(self) -> None:
        """Evaluate at x0, as every peer does first, and end the run there if that settles it."""
        objective, residual = self.values(self.x)
        gradient, jacobian = self.derivatives(self.x)
        with self.problem.uncharged():
            if not (np.isfinite(objective) and all_finite(residual, gradient, jacobian)):
                self.ending = Status.EVALUATION_ERROR
            else:
                self._decide(Evaluation(self.x, objective, residual, gradient, jacobian))

    def reached(self, x: Array, multipliers: Array | None) -> bool:
        """Record an iterate, and say whether the run ends at it."""
        self.iterations += 1
        counts = self.problem.counts
        spent = {"f_evals": counts.f_evals, "grad_evals": counts.grad_evals}
        with self.problem.uncharged():
            if not all_finite(x):  # the peer has broken down; the problem is not at fault
                self.ending = Status.STALLED
                return True
            # Not kept, or the peer would get these evaluations free.
            objective, residual = self.values(x, keep=False)
            gradient, jacobian = self.derivatives(x, keep=False)
            if not (np.isfinite(objective) and all_finite(residual, gradient, jacobian)):
                self.ending = Status.EVALUATION_ERROR
                return True
            multipliers, error = self._measured(x, residual, gradient, jacobian, multipliers)
            if not np.array_equal(x, self.x):  # a rejected step is an iteration, but no new point
                self._tail.append(x.copy())
            self._multipliers = multipliers.copy()
            row = {
                "iteration": self.iterations,
                "objective": float(objective),
                "constraint_norm": float(np.linalg.norm(excess(self.problem, residual))),
                "stationarity": error,
                **spent,
            }
            self._trace.append(row)
            self._decide(Evaluation(self.x, objective, residual, gradient, jacobian))
            if self.stopping.report(self.x, self._multipliers, row, excess(self.problem, residual)):
                self.ending = Status.STOPPED
        return self.ending is not None

    def result(self, status: Status, message: str = "") -> Result:
        if self._multipliers is None or status is Status.CONVERGED:
            # The peer's own λ may lag behind the one with which x passed.
            verdict = judge(self.problem, self.x, self._multipliers, self.stopping.tol)
            self._multipliers = verdict.multipliers
        tail = list(self._tail)
        return PeerResult(
            self.x,
            status,
            self.iterations,
            self._multipliers,
            message,
            self._trace,
            tail,
            rerun=self.rerun,
        )

    def _measured(
        self, x: Array, rows: Array, gradient: Array, jacobian: Matrix, multipliers: Array | None
    ) -> tuple[Array, float]:
        """The peer's λ, or a fitted one; and its error on the referee's scale."""
        if not (limits := self.problem.limits):
            if multipliers is None:
                multipliers = least_squares_multipliers(gradient, jacobian)
            return multipliers, float(stationarity(gradient, jacobian, multipliers))
        conditions, scale = (
            Conditions.at(limits, x, rows, gradient, jacobian),
            max(1, max_norm(gradient)),
        )
        if multipliers is None:
            multipliers = conditions.fitted(self.stopping.tol * scale, self._multipliers)
        return multipliers, max(conditions.errors(multipliers)) / scale

    def _decide(self, at: Evaluation) -> None:
        feasible = violation(self.problem, at.x, at.rows) <= self.stopping.tol
        if self._passes(at):
            self.ending = Status.CONVERGED
        elif feasible and at.objective < UNBOUNDED_BELOW:
            self.ending = Status.UNBOUNDED
        elif self.iterations >= self.stopping.max_iter:
            self.ending = Status.ITERATION_LIMIT

    def _passes(self, at: Evaluation) -> bool:
        """The referee's verdict. The peer's own error is no guide to it: its λ may be far off."""
        tol = self.stopping.tol
        judged, x, _ = self.problem.as_judged(at.x, None)
        if judged.limits:
            if judged is not self.problem:
                at = Evaluation(x, *judged.evaluate_values(x), *judged.evaluate_derivatives(x))
            if violation(judged, x, at.rows) > tol or no_multipliers_pass(judged.limits, at, tol):
                return False
        return passes(self.problem, self.x, self._multipliers, tol)
