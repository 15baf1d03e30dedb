"""One run as text: a line an iteration, and the outcome."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from results.record import Run, decode_solution
from runners.display import table_lines

# For each column of the trace: its heading, and the format of its numbers.
_COLUMNS = {
    "iteration": ("k", "g"),
    "objective": ("f", ".7e"),
    "constraint_norm": ("|c|", ".1e"),
    "reduced_gradient_norm": ("|Z'g|", ".1e"),
    "stationarity": ("station.", ".1e"),
    "range_step_norm": ("|pY|", ".1e"),
    "null_step_norm": ("|pZ|", ".1e"),
    "alpha": ("alpha", ".2g"),
    "zeta": ("zeta", ".2g"),
    "mu": ("mu", ".1e"),
    "active": ("active", "g"),
    "f_evals": ("#f", ".0f"),
    "grad_evals": ("#g", ".0f"),
    "region": ("R", ""),
    "cross_source": ("w", ""),
    "bfgs_update": ("B", ""),
    "broyden_update": ("S", ""),
    "events": ("events", ""),
}
_HEADING_EVERY = 40
_COMPONENTS_SHOWN = 10


def log_lines(trace: Sequence[Mapping[str, Any]]) -> list[str]:
    """Only the columns that this solver fills."""
    rows = [{**row, "events": _events(row)} for row in trace]
    names = [name for name in _COLUMNS if any(row.get(name) not in (None, "") for row in rows)]
    if "reduced_gradient_norm" in names and "stationarity" in names:
        names.remove("stationarity")
    if not names:
        return ["No iterations were recorded."]
    heading, *lines = table_lines(
        [_COLUMNS[name][0] for name in names],
        ([_cell(row.get(name), _COLUMNS[name][1]) for name in names] for row in rows),
        "".join(">" if _COLUMNS[name][1] else "<" for name in names),
    )
    pages = (
        lines[start : start + _HEADING_EVERY] for start in range(0, len(lines), _HEADING_EVERY)
    )
    return [line for page in pages for line in (heading, *page)]


def outcome_lines(run: Run) -> list[str]:
    counts = f"{run.f_evals} of f and c, {run.grad_evals} of gradients"
    facts = {
        "status": f"{run.status} ({run.message})" if run.message else run.status,
        "objective": f"{run.objective:.10g}",
        "feasibility": f"{run.feasibility:.1e}",
        "stationarity": f"{run.stationarity:.1e}",
        "iterations": str(run.iterations),
        "evaluations": counts + (f", {run.hess_evals} of Hessians" if run.hess_evals else ""),
        "seconds": f"{run.seconds:.3g}",
    }
    if run.bfgs_updates or run.bfgs_skips:
        facts["BFGS updates"] = f"{run.bfgs_updates} made, {run.bfgs_skips} skipped"
    if run.solution:
        x = decode_solution(run.solution)
        more = " ..." if x.size > _COMPONENTS_SHOWN else ""
        facts["x"] = " ".join(f"{value:.7g}" for value in x[:_COMPONENTS_SHOWN]) + more
    return [f"{name:14}{value}" for name, value in facts.items()]


def _events(row: Mapping[str, Any]) -> str:
    events = [row.get("safeguards"), "new basis" if row.get("basis_change") else ""]
    return ", ".join(str(event) for event in events if event)


def _cell(value: Any, form: str) -> str:
    if value is None or value != value:
        return ""
    return format(value, form) if isinstance(value, Real) else str(value)
