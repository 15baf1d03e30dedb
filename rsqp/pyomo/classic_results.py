"""A run as the `SolverResults` that Pyomo would read from the executable's .sol file."""

import re
from collections.abc import Sequence

from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from algorithms.solver import Status
from rsqp.pyomo.run import Run

# Pyomo loads a point after a warning, and raises after an error. None stands for no point.
_LIMIT = SolverStatus.warning, TerminationCondition.maxIterations, SolutionStatus.stoppedByLimit
_ENDINGS = {
    Status.CONVERGED: (SolverStatus.ok, TerminationCondition.optimal, SolutionStatus.optimal),
    Status.INFEASIBLE: (
        SolverStatus.warning,
        TerminationCondition.infeasible,
        SolutionStatus.infeasible,
    ),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded, None),
    Status.ITERATION_LIMIT: _LIMIT,
    Status.STOPPED: _LIMIT,  # as for IPOPT's options that limit the time
}
_FEASIBLE = SolverStatus.warning, TerminationCondition.feasible, SolutionStatus.feasible
_FAILURE = SolverStatus.error, TerminationCondition.internalSolverError, None


def classic_results(run: Run, suffixes: Sequence[str], has_timelimit: bool) -> SolverResults:
    """`suffixes` has a regular expression for the names of those that are wanted."""
    results, problem = SolverResults(), run.model.problem
    ending = _FEASIBLE if run.stalled_while_feasible else _ENDINGS.get(run.status, _FAILURE)
    results.solver.status, results.solver.termination_condition, standing = ending
    if run.status is Status.STOPPED and has_timelimit:
        results.solver.termination_condition = TerminationCondition.maxTimeLimit
    results.solver.message = run.plain_message
    results.solver.id = run.code
    results.solver.iterations = run.answer.result.iterations
    results.problem.number_of_constraints = problem.m
    results.problem.number_of_variables = problem.n
    results.problem.number_of_objectives = 1
    if standing is None:
        return results

    solution = results.solution.add()
    solution.status, solution.message = standing, run.plain_message
    entries = [{"Value": value} for value in run.answer.x.tolist()]
    for name, values in run.variable_suffixes().items():
        if any(re.match(pattern, name) for pattern in suffixes):
            for place, value in values.items():
                entries[place][name] = value
    solution.variable.update((f"v{place}", entry) for place, entry in enumerate(entries))
    if any(re.match(pattern, "dual") for pattern in suffixes):
        solution.constraint.update((f"c{row}", {"Dual": y}) for row, y in run.duals().items())
    return results
