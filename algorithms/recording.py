"""Filling the trace's rows from the state of the loop."""

from typing import Any

from algorithms.algebra.vectors import norm
from algorithms.parts.assembly import Parts
from algorithms.state import Point, Step
from problems.problem import Counts


def trace_row(
    k: int, here: Point, step: Step | None, there: Point, parts: Parts, counts: Counts
) -> dict[str, Any]:
    """The keys are those of `algorithms.trace.COLUMNS`. `step` is None in restoration."""
    row = {
        "iteration": k,
        "objective": float(there.objective),
        "constraint_norm": float(norm(there.constraints)),
        "reduced_gradient_norm": float(norm(there.reduced_gradient)),
        "stationarity": float(there.dual_error / max(1, there.gradient_size)),
        "sigma": float(here.sigma),
        "region": "",
        "cross_source": "none",
        "safeguards": "restoration",
        "bfgs_update": "",
        "broyden_update": "",
        "basis_change": there.basis_change is not None,
        "f_evals": counts.f_evals,
        "grad_evals": counts.grad_evals,
    }
    if step is None:
        return row
    return row | {
        "gamma": float(step.gamma),
        "range_step_norm": float(step.range_norm),
        "null_step_norm": float(step.null_norm),
        "alpha": float(step.alpha),
        "zeta": float(step.zeta),
        "mu": float(parts.merit.largest_weight()),
        "region": parts.criterion.region(here, step),
        "cross_source": step.cross_source,
        "safeguards": ",".join(dict.fromkeys(step.safeguards)),
        "bfgs_update": step.bfgs_update.value,
        "broyden_update": step.broyden_update.value,
    }
