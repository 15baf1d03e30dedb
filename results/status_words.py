"""The words with which other people's tables say that a run succeeded or failed."""

import re

from problems.names import InputError

_SUCCESS = (
    "solved, success, successful, succeeded, converged, optimal, ok, pass, passed, c, true, t, "
    "yes, y, first order, solve succeeded, locally solved, locally optimal, "
    "wahr, vrai, verdadero, vero, ja, oui, ✓, ✔"
)
_FAILURE = (
    "failed, fail, failure, unsolved, not solved, unsuccessful, diverged, not converged, d, "
    "false, f, no, n, falsch, faux, falso, nein, non, ✗, ✘, dnf, "
    "timeout, time out, timed out, time limit, max time, maxtime, "
    "iteration limit, max iter, maxiter, max iterations, max eval, maximum iterations exceeded, "
    "memory limit, out of memory, oom, error, exception, crash, crashed, exit, load error, "
    "infeasible, unbounded, stalled, small step, evaluation error, stopped, too large, "
    "unsupported, rejected, not run, restoration failed, infeasible problem detected"
)
_MISSING = "nan, na, n/a, #n/a, <na>, null, none, missing, –, —"

SUCCESS = frozenset(_SUCCESS.split(", "))
MISSING = frozenset(["", *_MISSING.split(", ")])
FAILURE = frozenset(_FAILURE.split(", ")) | MISSING


def plain(word: str) -> str:
    """`Time_Limit` and `time-limit` are both `time limit`."""
    return re.sub(r"[\s_-]+", " ", word).strip().casefold()


def is_success(word: str) -> bool:
    """A word in neither list is an error: a guess would move a curve unseen."""
    if plain(word) not in SUCCESS and plain(word) not in FAILURE:
        raise InputError(f"unknown status word {word!r}")
    return plain(word) in SUCCESS
