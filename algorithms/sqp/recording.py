"""An iteration as the trace and an observer see it."""

from dataclasses import dataclass
from typing import Any

from algorithms.algebra.vectors import norm
from algorithms.sqp.context import RunContext
from algorithms.sqp.interior import BarrierStep
from algorithms.sqp.loop import Parts
from algorithms.sqp.point import Point
from algorithms.sqp.values import Iteration, Move, Step
from problems.problem import Array


@dataclass(frozen=True)
class Transition:
    here: Point
    there: Point
    move: Move | None  # None for a restoration step
    row: dict[str, Any]  # the trace's row
    hessian: Any  # the parts, with B and S as the next iteration will find them
    cross_term: Any
    y: Array | None = None  # of step 14, where it was needed

    @property
    def step(self) -> Step | None:
        return self.move.step if self.move else None


def trace_row(k: int, iteration: Iteration, parts: Parts, run: RunContext) -> dict[str, Any]:
    """The keys are those of `algorithms.trace.COLUMNS`."""
    there, move = iteration.there, iteration.move
    row = {
        "iteration": k,
        "objective": float(there.objective * (there.units.objective if there.units else 1)),
        "constraint_norm": float(norm(there.original_constraints)),
        "reduced_gradient_norm": float(norm(there.reduced_gradient)),
        "stationarity": float(there.stationarity),
        "sigma": float(iteration.here.sigma),
        "region": "",
        "cross_source": "none",
        "safeguards": ",".join(dict.fromkeys(run.notes)),
        "bfgs_update": str(iteration.b_update),
        "broyden_update": str(iteration.s_update),
        "basis_change": iteration.basis_changed,
        "basis_growth": float(iteration.here.basis.growth),
        "z_norm": parts.basis.traced_norm(iteration.here.basis),
        **run.evaluator.spent(),
    }
    if move is None:
        return row
    if isinstance(step := move.step, BarrierStep):
        row |= {"alpha": float(move.alpha), "barrier": float(step.barrier)}
        return row | {"active": there.active_count, "cross_source": step.estimate.source}
    if move.step.active is not None:
        row["active"] = move.step.active.count
    return row | {
        "gamma": float(move.step.gamma),
        "range_step_norm": float(move.step.p_y_norm),
        "null_step_norm": float(move.step.p_z_norm),
        "alpha": float(move.alpha),
        "zeta": float(move.step.zeta),
        "mu": float(parts.merit.largest_weight()),
        "region": move.step.region,
        "cross_source": move.step.estimate.source,
    }
