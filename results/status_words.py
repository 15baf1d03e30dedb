"""The words with which other people's tables say that a run succeeded or failed.

They are those of JuMP, CasADi, Pyomo, SciML, SolverBenchmark.jl and SciPy, and of everyday use.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from problems.names import InputError

_SUCCESS = (
    "solved, success, successful, succeeded, converged, optimal, ok, pass, passed, c, true, t, "
    "yes, y, wahr, vrai, verdadero, vero, ja, oui, ✓, ✔, "
    "locally solved, first order, solve succeeded, solver ret success, locally optimal, "
    "globally optimal, convergence criteria satisfied, exact solution left, exact solution right, "
    "optimization terminated successfully, `gtol` termination condition is satisfied"
)
# Short of the tolerance that was asked for, though some libraries call it a success.
_PARTIAL = (
    "almost optimal, almost locally solved, acceptable, solved to acceptable level, feasible, "
    "feasible point found, small residual, stalled success, floating point limit, terminated, "
    "warning, min function value, objective limit, `xtol` termination condition is satisfied"
)
_FAILURE = (
    "failed, fail, failure, unsolved, not solved, unsuccessful, diverged, not converged, d, "
    "false, f, no, n, falsch, faux, falso, nein, non, ✗, ✘, dnf, "
    "timeout, timed out, time limit, max time, iteration limit, max iter, max iterations, "
    "memory limit, out of memory, oom, error, exception, crash, crashed, exit, load error, "
    "infeasible, unbounded, stalled, evaluation error, stopped, too large, unsupported, rejected, "
    "not run, "
    # JuMP
    "optimize not called, locally infeasible, dual infeasible, infeasible or unbounded, "
    "almost infeasible, almost dual infeasible, node limit, solution limit, norm limit, "
    "other limit, slow progress, numerical error, invalid model, invalid option, interrupted, "
    "other error, no solution, infeasible point, "
    # CasADi, and IPOPT through it
    "maximum iterations exceeded, restoration failed, infeasible problem detected, "
    "search direction becomes too small, diverging iterates, user requested stop, "
    "error in step computation, maximum cpu time exceeded, maximum wall time exceeded, "
    "not enough degrees of freedom, invalid problem definition, invalid number detected, "
    "unrecoverable exception, non ipopt exception thrown, insufficient memory, internal error, "
    "solver ret unknown, solver ret limited, solver ret nan, solver ret infeasible, "
    "solver ret exception, "
    # Pyomo
    "unknown, other, aborted, max time limit, min step length, max evaluations, invalid problem, "
    "intermediate non integer, solver failure, internal solver error, user interrupt, "
    "resource interrupt, licensing problems, proven infeasible, empty model, "
    # SciML
    "default, max iters, max num sub, dt nan, dt less than min, unstable, initial failure, "
    "convergence failure, internal line search failed, shrink threshold exceeded, "
    "internal linear solve failed, "
    # SolverBenchmark.jl
    "max eval, neg pred, not desc, small step, user, "
    # SciPy
    "iteration limit reached, inequality constraints incompatible, "
    "positive directional derivative for linesearch, singular matrix c in lsq subproblem, "
    "singular matrix e in lsq subproblem, more equality constraints than independent variables, "
    "maximum number of iterations has been exceeded, "
    "the maximum number of function evaluations is exceeded, "
    "desired error not necessarily achieved due to precision loss"
)
_MISSING = "nan, na, n/a, #n/a, <na>, null, none, missing, –, —"
_INITIALS = {"t": "true or timeout", "c": "converged or crashed"}
_WORDS_SHOWN = 6

# As in MOI.OPTIMAL, :first_order, and OPTIMAL::TerminationStatusCode = 1.
_DRESSING = re.compile(r"^:(?=\w)|^(?:[A-Za-z]\w+\.)+(?=[A-Za-z])|::.*|(?<=[a-z])\.$")


def plain(word: str) -> str:
    """`Time_Limit` and `time-limit` are both `time limit`."""
    return re.sub(r"[\s_-]+", " ", word).strip().casefold()


@lru_cache(4096)  # a table repeats its few words on every row
def status_key(word: str) -> str:
    """`TIME_LIMIT`, `MOI.TIME_LIMIT` and `timeLimit` have the same one."""
    return plain(_DRESSING.sub("", word.strip())).replace(" ", "")


def _keys(words: str) -> frozenset[str]:
    return frozenset(map(status_key, words.split(", ")))


SUCCESS, PARTIAL = _keys(_SUCCESS), _keys(_PARTIAL)
MISSING = _keys(_MISSING) | {""}
FAILURE = _keys(_FAILURE) | MISSING


def is_success(word: str, column: Collection[str]) -> bool:
    """`column` holds the words that it stands among.

    An unknown or ambiguous word is an error: a guess would move a curve unseen.
    """
    key = status_key(word)
    if key not in SUCCESS and key not in FAILURE and key not in PARTIAL:
        raise InputError(f"unknown status word {word!r}")
    if key in _INITIALS and not _means_success(key, set(map(status_key, column)) - MISSING):
        others = ", ".join(sorted(each for each in column if each and each != word)[:_WORDS_SHOWN])
        place = f"beside {others}" if others else "alone"
        raise InputError(f"the status {word!r} is ambiguous {place} ({_INITIALS[key]})")
    return key in SUCCESS


def _means_success(initial: str, keys: set[str]) -> bool:
    if initial == "t":  # only in a column of truth values
        return bool(keys - {"t"}) and keys <= {"t", "f", "true", "false"}
    # Where success has another word, c may be a crash, unless failures are spelled out.
    return keys & SUCCESS <= {"c", "converged", "t"} or any(len(key) > 2 for key in keys & FAILURE)


def names_a_failure(cell: str) -> bool:
    return (key := status_key(cell)) in FAILURE and key not in MISSING
