"""What a column's header says about its part in the table."""

from results.costs import REPETITION_COLUMNS
from results.outcome_columns import FLAGS, STATUSES, header_words
from results.status_words import plain

_HEADERS = {
    "problem": "problem, problems, problem name, problem id, prob, instance, instance name, name",
    "solver": "solver, solvers, solver name, algorithm, alg, algo, method, variant, optimizer",
    "solved": ", ".join(FLAGS),
    "status": ", ".join(STATUSES),
    "objective": "objective, objective value, fval, obj",
    "n": "n, nvar, nvars, dim, dimension, variables, vars, n vars, num vars",
    "m": "m, ncon, ncons, constraints, cons, n cons, num cons",
    # These describe a run, and are no cost of it.
    "remark": "message, note, notes, comment, comments, remark, remarks, description, "
    "id, index, unnamed: 0, date",
    "repetition": ", ".join(REPETITION_COLUMNS),
    "residual": "feasibility, stationarity, primal, dual, primal feas, dual feas",
}
_ROLES = {header: role for role, headers in _HEADERS.items() for header in headers.split(", ")}


def role_of(header: str) -> str | None:
    """None for any other header: a cost in a long table, a solver in a wide one."""
    return _ROLES.get(header_words(header))


def places_of(headers: list[str]) -> dict[str, int]:
    """The column of each role: the first, unless another has the role's own name."""
    places: dict[str, int] = {}
    for place, header in enumerate(headers):
        role = role_of(header)
        if role and (role not in places or plain(header) == role):
            places[role] = place
    return places
