"""`rsqp STUB -AMPL key=value`: solve STUB.nl, and write STUB.sol."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from algorithms.driver import Answer, solve_problem
from algorithms.scipy_api.demands import ACCEPTABLE
from algorithms.scipy_api.supervised import TIME_LIMIT
from algorithms.solver import Iterate, Status, WarmStart
from problems.frontends.nl.model import Model, read_model
from problems.frontends.user_file import read_bytes
from problems.names import InputError, some_of
from problems.problem import Array, Problem, equality_count
from problems.referee import passes
from problems.wrappers.free_variables import without_fixed
from runners.ampl.arguments import read_call, version_line
from runners.ampl.options import answered_queries, chosen_options, given_options
from runners.ampl.sol_file import ACCEPTABLE_CODE, ACCURACY_CODE, RESULT_CODES, sol_lines
from runners.iteration_log import IterationLog
from runners.terminal import printable, say

_USUAL_TOL = 1e-6  # our default, and the level that IPOPT finds acceptable
_VARIABLES, _DUALS, _NO_MESSAGE = 2, 4, 8  # the bits of wantsol


def main(words: Sequence[str]) -> int:
    """0 whenever the .sol file is written: clients take any other code for a crash."""
    call = read_call(words)
    assert not isinstance(call, str), "`runners.cli` answers the flags that only print"
    with suppress(OSError):  # a client must not take an earlier answer for this model's
        if call.solution.is_file():
            call.solution.unlink()
    given = given_options(call.phrases)
    model = read_model(call.model, read_bytes(call.model))
    chosen = chosen_options(model, given)
    if given.shows_version:
        say(version_line())
    for line in answered_queries(given, chosen):
        say(line)
    level = (not call.is_quiet) if chosen.outlev is None else chosen.outlev

    def watcher(problem: Problem) -> Callable[[Iterate], None]:
        log, m = IterationLog(problem, is_brief=level < 2), equality_count(problem)
        if level:
            sizes = f"{problem.n} variables, {m} equalities, {problem.m - m} inequalities"
            say("; ".join(filter(None, (f"rsqp, {chosen.solver.name}: {sizes}", problem.note))))

        def watch(iterate: Iterate) -> None:
            if level:
                with suppress(OSError):  # the answer matters more than its log
                    log(iterate)

        return watch

    stopping = chosen.stopping
    if chosen.starts_warm:
        warm = WarmStart(model.problem.x0, model.multipliers, model.bound_multipliers)
        stopping = replace(stopping, warm_start=warm)
    answer = solve_problem(model.problem, chosen.solver, stopping, watcher)
    answer = chosen.demands.reviewed(model.problem, answer)
    code, outcome = outcome_of(model, answer, chosen.stopping.tol)
    objective = answer.verdict.objective * (-1 if model.maximizes else 1)
    facts = f"objective {objective + 0.0:.10g} after {answer.result.iterations} iterations"
    message = printable(f"rsqp: {outcome}; {facts}")
    # AMPL and Pyomo read this file in the locale's encoding.
    in_ascii = message.replace("‖", "|").encode("ascii", "backslashreplace").decode()
    try:
        lines = sol_lines(model, answer, in_ascii.replace(": ", " - "), code)  # Pyomo garbles ":"
        call.solution.write_text("\n".join(lines) + "\n")
    except OSError as error:
        raise InputError(f"cannot write {call.solution}: {error.strerror}") from None
    wanted = 0 if call.has_client else given.wantsol
    if not (call.is_quiet or wanted & _NO_MESSAGE):
        say(in_ascii)
    if wanted & _VARIABLES:
        _list("variable", "value", answer.x, model.problem.variable_names, "x")
    if wanted & _DUALS:
        duals = model.dual_sign * answer.multipliers
        _list("constraint", "dual", duals, model.problem.row_names, "c")
    return 0


def outcome_of(model: Model, answer: Answer, tol: float) -> tuple[int, str]:
    """The result code, and the words for it."""
    result = answer.result
    code, words = RESULT_CODES[result.status], answer.message
    if result.status is Status.STOPPED:
        words = TIME_LIMIT
    elif result.status is Status.CONVERGED and result.message.startswith(ACCEPTABLE):
        code = ACCEPTABLE_CODE
    elif result.status is Status.STALLED:
        # IPOPT's tol is of the scaled model, so its users ask for more than rounding allows here.
        free, is_strict = without_fixed(model.problem), tol < _USUAL_TOL or answer.verdict.solved
        if is_strict and passes(free, result.x, result.multipliers, max(tol, _USUAL_TOL)):
            code = ACCURACY_CODE
            words += f"; x passes the test at tol={max(tol, _USUAL_TOL):g}, see acceptable_tol"
        elif model.has_kinks:
            words += "; the model has abs, min, max or if, and x may be on a kink"
    return code, words


def _list(kind: str, what: str, values: Array, names: Sequence[str], symbol: str) -> None:
    say(f"{kind:24} {what}")
    for place, value in enumerate(values.tolist()):
        say(f"{some_of([place], names, symbol):24} {value + 0.0!r}")
