"""`rsqp STUB -AMPL key=value`: solve STUB.nl, and write STUB.sol."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from algorithms.driver import solve_problem
from algorithms.scipy_api.options import read_options
from algorithms.solver import Iterate, Status
from problems.frontends.nl.model import read_model
from problems.frontends.user_file import read_bytes
from problems.names import InputError
from problems.problem import Problem, equality_count
from problems.wrappers.free_variables import is_free
from runners.ampl.options import default_variant, given_options
from runners.ampl.sol_file import sol_lines
from runners.iteration_log import IterationLog
from runners.terminal import printable, say


def main(words: Sequence[str]) -> int:
    """0 whenever the .sol file is written: clients take any other code for a crash."""
    if not (rest := [word for word in words if word != "-AMPL"]):
        raise InputError("-AMPL needs a model before it, as in `rsqp model.nl -AMPL`")
    stub, *arguments = rest
    path = Path(stub if stub.lower().endswith(".nl") else f"{stub}.nl")
    with suppress(OSError):  # a client must not take an earlier answer for this model's
        path.with_suffix(".sol").unlink()
    options = given_options(arguments)
    model = read_model(path, read_bytes(path))
    method = options.pop("variant", None) or default_variant(model, options)
    if ".py" in method.lower():
        from runners.solvers import load_solver, only_solver

        method = load_solver(only_solver(method))
    try:
        chosen = read_options(method, None, options, is_free(model.problem))
    except InputError as error:
        raise InputError(f"{error}; `rsqp -=` lists the options") from None
    level = 1 if chosen.outlev is None else chosen.outlev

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

    answer = solve_problem(model.problem, chosen.solver, chosen.stopping, watcher)
    answer = chosen.demands.reviewed(model.problem, answer)
    objective = answer.verdict.objective * (-1 if model.maximizes else 1)
    outcome = answer.result.message if answer.result.status is Status.STOPPED else answer.message
    if answer.result.status is Status.STALLED and model.has_kinks:
        outcome += "; the model has abs, min, max or if, and x may be on a kink"
    facts = f"objective {objective + 0.0:.10g} after {answer.result.iterations} iterations"
    message = printable(f"rsqp: {outcome}; {facts}")
    # AMPL and Pyomo read this file in the locale's encoding.
    in_ascii = message.replace("‖", "|").encode("ascii", "backslashreplace").decode()
    try:
        lines = sol_lines(model, answer, in_ascii.replace(": ", " - "))  # Pyomo garbles a colon
        path.with_suffix(".sol").write_text("\n".join(lines) + "\n")
    except OSError as error:
        raise InputError(f"cannot write {path.with_suffix('.sol')}: {error.strerror}") from None
    say(in_ascii)
    return 0
