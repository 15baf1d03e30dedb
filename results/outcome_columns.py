"""Which columns of a table say how each run ended. None that seems to is passed over."""

import re
from collections.abc import Collection, Iterable

from results.status_words import FAILURE, MISSING, SUCCESS, plain, status_key

FLAGS = ("solved", "solved?", "success", "converged", "is solved", "is solved and feasible")
# The most telling first: beside Pyomo's termination condition, its status is "ok" at a limit too.
STATUSES = (
    "termination status", "termination condition", "solver termination condition",
    "return status", "retcode", "status", "return code", "unified return status", "solver status",
    "exit", "exit flag", "exitflag", "exit status", "exit code", "flag", "termination",
)  # fmt: skip

_ABOUT_OUTCOMES = re.compile(r"status|terminat|ret(urn)? ?code|exit ?(code|flag|mode)|outcome")
_ABOUT_CODES = re.compile(
    r"\b(ok|fail(ed|ure)?|(in)?feasible|optimal|converge(d|nce)|solved|success(ful)?|result|"
    r"timed? ?out|code|rc|flag|info|inform|ierr|error|state|reason|"
    r"exit|istop|stop|stat|ret|imode|ifail|iflag|ier)\b"
)
_STEMS = re.compile(r"succe|converge|infeasib|optimal|fail|solved|exceed|limit|error", re.I)
_SWITCHES = {"true", "false", "yes", "no", "t", "f", "y", "n"}


def header_words(header: str) -> str:
    """`solver.terminationCondition` is `solver termination condition`."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=\w)\.(?=[A-Za-z])", " ", header)).strip(
        "#: "
    )


def best_of(headers: Iterable[str], known: tuple[str, ...]) -> str | None:
    ranks = {each: known.index(words) for each in headers if (words := header_words(each)) in known}
    return min(ranks, key=ranks.__getitem__, default=None)


def is_about_outcomes(header: str, cells: Collection[str]) -> bool:
    """By its header. `error` or `result` may as well hold a measurement, which is no code."""
    words = header_words(header)
    if _ABOUT_OUTCOMES.search(words):
        return any(cells)
    filled = {cell for cell in cells if status_key(cell) not in MISSING}
    is_code = all(re.fullmatch(r"-?\d{1,3}(\.0)?|\D+", cell) for cell in filled)
    return bool(_ABOUT_CODES.search(words) and filled and is_code and len(filled) <= 12)


def holds_outcomes(cells: Collection[str], with_switches: bool) -> bool:
    """By its cells, none of which is a number."""
    filled = {cell for cell in cells if status_key(cell) not in MISSING}
    keys = set(map(status_key, filled))
    if not keys or any(re.fullmatch(r"[-+.,\deE]*\d", cell) for cell in filled):
        return False
    if keys <= _SWITCHES:
        return with_switches
    known = {key for key in keys & (SUCCESS | FAILURE) if len(key) > 1} - {
        "default",
        "other",
        "user",
    }
    return bool(known - _SWITCHES) or 2 * sum(bool(_STEMS.search(c)) for c in filled) >= len(filled)
