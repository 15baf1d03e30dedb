"""The one SQP loop. `Run._sqp_iteration` is steps 3 to 14 of the paper's Algorithm II."""

from collections import deque
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import is_finite, norm
from algorithms.basis.keeper import BasisChange, BasisKeeper
from algorithms.parts.assembly import assemble
from algorithms.parts.context import Context
from algorithms.parts.restoration import Restoration
from algorithms.settings import Settings
from algorithms.solver import TAIL_LENGTH, Result, Status, Stopping
from algorithms.state import Halt, Point, Step, Transition
from algorithms.termination import Termination
from algorithms.trace import Update
from problems.problem import Problem
from problems.referee import max_norm, stationarity

_SHORT_STEP = 1e-3
_PATIENCE = 5  # short steps in a row before the run counts as stuck


class Run:
    """One variant on one problem."""

    def __init__(
        self, problem: Problem, settings: Settings, stopping: Stopping, scale_aware: bool
    ) -> None:
        self._problem, self._settings = problem, settings
        self._stopping, self._scale_aware = stopping, scale_aware
        self._context = Context(problem, settings)
        self._restoration = Restoration(self._context, stopping.tol)
        self._short_steps = 0
        self._just_restarted = True

    def _sqp_iteration(self, here: Point, k: int) -> Transition | None:
        """None if no step was accepted."""
        hessian, cross_term = self._parts.hessian, self._parts.cross_term

        step = self._parts.range_space.step(here, k)  # 3
        hessian.prepare(here, step)
        cross_term.estimate(here, step)  # 4
        self._null_space_step(here, step)  # 5
        if cross_term.refine(here, step):  # 6
            self._null_space_step(here, step)  # 7
        step.null_step = here.basis.expand(step.p_z)
        step.direction = step.range_step + step.null_step  # 8: (3.44)
        if not is_finite(step.direction):
            return None
        step.bend = cross_term.bend(here, step)
        self._parts.merit.adapt(here, step)  # μ_k by (3.40), which the paper does in step 12

        there = self._parts.line_search.search(here, step)  # 9, 10
        if there is None:
            return None
        change = self._give_basis(there)  # 11, 12

        broyden_update = bfgs_update = Update.NONE
        if step.on_line:
            broyden_update = cross_term.update(here, step, there)  # 13
            bfgs_update = self._update_hessian(here, step, there)  # 14
        return self._conclude(here, step, there, change, bfgs_update, broyden_update)

    def _null_space_step(self, here: Point, step: Step) -> None:
        hessian = self._parts.hessian
        b_inverse_r, b_inverse_w = hessian.solve(here.reduced_gradient), hessian.solve(step.cross)
        step.zeta = self._parts.merit.damping(here, step.cross, b_inverse_r, b_inverse_w)  # (3.39)
        step.p_z = -(b_inverse_r + step.zeta * b_inverse_w)  # (3.43)
        step.null_norm = norm(step.p_z)

    def _update_hessian(self, here: Point, step: Step, there: Point) -> Update:
        hessian = self._parts.hessian
        if not here.basis.size:
            return Update.NONE
        if not hessian.takes_pairs:
            return hessian.learn(here, there)
        if not self._parts.criterion.allows_update(here, step):
            return Update.SKIPPED_CRITERION
        s = step.alpha * step.p_z  # (3.48)
        y = self._parts.cross_term.secant(here, step, there)  # (3.49)
        return hessian.update(s, y, step.alpha * step.b_times_p_z(here))

    def solve(self, observe: Callable[[Transition], None] | None) -> Result:
        with np.errstate(all="ignore"):  # non-finite values are looked for where they matter
            return self._solve(observe)

    def _solve(self, observe: Callable[[Transition], None] | None) -> Result:
        x = self._problem.x0.copy()
        objective, residual = self._problem.values(x)
        finite = abs(objective) < inf and is_finite(residual)
        here = self._context.point(x, objective, residual) if finite else None
        if here is None:
            message = "a value or a derivative at the start is not finite"
            return Result(x, Status.EVALUATION_ERROR, 0, message=message)

        termination = Termination(here, self._stopping.tol, self._scale_aware)
        trace: list[dict[str, Any]] = []
        tail = deque([x], maxlen=TAIL_LENGTH)
        status, message = Status.CONVERGED, ""
        try:
            self._start(here)
            while (multipliers := termination.certificate(here)) is None:
                termination.check_bounded(here)
                if len(trace) >= self._stopping.max_iter:
                    raise Halt(Status.ITERATION_LIMIT, f"not solved in {len(trace)} iterations")
                transition = self._iteration(here, len(trace) + 1)
                here = transition.there
                trace.append(transition.row)
                tail.append(here.x)
                _notify(observe, transition)
                del transition  # it holds the previous point's factors
        except Halt as halt:
            status, message = halt.status, str(halt)
            multipliers = getattr(here, "multipliers", None)
            if multipliers is not None and status is not Status.STOPPED:
                # A scale-aware stop can ask for more than the arithmetic gives.
                passing = termination.certificate(here, strict=False)
                if passing is not None and status is Status.STALLED:
                    status, message, multipliers = Status.CONVERGED, "", passing
        meter = self._context.meter
        return Result(
            here.x,
            status,
            len(trace),
            multipliers,
            message,
            trace,
            list(tail),
            meter.factorizations,
            meter.seconds,
        )

    def _start(self, here: Point) -> None:
        """Steps 1 and 2."""
        self._parts = assemble(self._context)
        self._keeper = BasisKeeper(
            self._settings, self._context.limited_memory, self._context.meter
        )
        self._give_basis(here)
        self._restart(here)

    def _iteration(self, here: Point, k: int) -> Transition:
        """An SQP iteration if one succeeds, if need be with fresh matrices; else restoration."""
        if self._short_steps >= _PATIENCE and not self._restoration.begin(here):
            self._restart(here)
        if not self._restoration.active and not self._wants_restoration(here):
            transition = self._sqp_iteration(here, k)
            if transition is None and self._settings.restart and not self._just_restarted:
                self._restart(here)
                transition = self._sqp_iteration(here, k)
            if transition is not None:
                return transition
            if not self._restoration.begin(here):
                raise Halt(Status.STALLED, "no step lowers the merit function")
        self._parts.line_search.forget()
        there = self._restoration.step(here)
        change = self._give_basis(there)
        if not self._restoration.active:
            self._restart(there)
        return self._conclude(here, None, there, change, Update.NONE, Update.NONE)

    def _wants_restoration(self, here: Point) -> bool:
        """With no freedom left and rows to spare, only least squares uses every equation."""
        overdetermined = not here.basis.size and not here.basis.full_rank
        return overdetermined and self._restoration.begin(here)

    def _give_basis(self, point: Point) -> BasisChange | None:
        try:
            basis, change = self._keeper.basis_at(point.jacobian)
            point.adopt(basis)
        except Singular:
            raise Halt(Status.STALLED, "the basis is too ill-conditioned to use") from None
        return change

    def _restart(self, here: Point) -> None:
        self._parts.hessian.restart(here)
        self._parts.cross_term.restart(here)
        self._just_restarted, self._short_steps = True, 0

    def _carry(self, there: Point, change: BasisChange) -> bool:
        """Take B and S into the new basis, or start them afresh where that cannot be done."""
        if change.old is not None:
            try:
                self._parts.cross_term.carry(change)
                self._parts.hessian.carry(change)
            except Singular:
                pass
            else:
                return True
        self._restart(there)
        return False

    def _conclude(
        self,
        here: Point,
        step: Step | None,
        there: Point,
        change: BasisChange | None,
        bfgs_update: Update,
        broyden_update: Update,
    ) -> Transition:
        parts, counts = self._parts, self._problem.counts
        safeguards = ["restoration"] if step is None else step.safeguards
        if step is not None:
            if self._just_restarted and step.k > 1:
                safeguards.append("restart")
            self._just_restarted = False
            is_short = step.alpha < _SHORT_STEP and self._settings.restart
            self._short_steps = self._short_steps + 1 if is_short else 0
        if change is not None and not self._carry(there, change) and bfgs_update:
            bfgs_update = Update.RESET
        self._k = getattr(self, "_k", 0) + 1
        row = {
            "iteration": self._k,
            "objective": float(there.objective),
            "constraint_norm": float(norm(there.residual)),
            "reduced_gradient_norm": float(norm(there.reduced_gradient)),
            "stationarity": float(stationarity(there.gradient, there.jacobian, there.multipliers)),
            "sigma": float(here.sigma),
            "region": "",
            "cross_source": "none",
            "safeguards": ",".join(dict.fromkeys(safeguards)),
            "bfgs_update": bfgs_update.value,
            "broyden_update": broyden_update.value,
            "basis_change": change is not None,
            "f_evals": counts.f_evals,
            "grad_evals": counts.grad_evals,
        }
        if step is not None:
            row |= {
                "gamma": float(step.gamma),
                "range_step_norm": float(step.range_norm),
                "null_step_norm": float(step.null_norm),
                "alpha": float(step.alpha),
                "zeta": float(step.zeta),
                "mu": float(max_norm(np.asarray(parts.merit.mu).ravel())),
                "region": parts.criterion.region(here, step),
                "cross_source": step.cross_source,
            }
        return Transition(here, there, step, row, parts.hessian, parts.cross_term)


def _notify(observe: Callable[[Transition], None] | None, transition: Transition) -> None:
    try:
        if observe is not None:
            observe(transition)
    except StopIteration:
        raise Halt(Status.STOPPED, "stopped by the callback") from None
