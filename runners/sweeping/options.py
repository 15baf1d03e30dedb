"""The settings of a sweep. Flags and the keys of a config file pass the same checks."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any

from problems.catalog import CUTEST_SOURCES
from problems.names import SWITCH_WORDS, InputError, match_name
from problems.suites import SUITES
from runners.command import Parser
from runners.sweeping.job import Conditions
from runners.sweeping.selection import SIZES, Range

MAX_STARTS = 100_000
MAX_DECADES = 30  # a product of a few such units is still far from overflow
MAX_RADIUS = 1e6

_MEGABYTES = {"": 1, "m": 1, "g": 1024, "t": 1024**2}
_NO_LIMIT = ("inf", "none")


@dataclass(frozen=True)
class Option:
    metavar: str  # empty for a switch
    convert: Callable[[Any], Any]  # raises ValueError with what it expected
    help: str
    is_list: bool = False


def split_entries(text: str) -> list[str]:
    """Split at commas, except that `key=value` continues the entry before it."""
    entries: list[str] = []
    for piece in filter(None, map(str.strip, text.split(","))):
        if entries and ":" in entries[-1] and re.match(r"[^:=]+=(?!.*\.py(:|$))", piece):
            entries[-1] += f",{piece}"
        else:
            entries.append(piece)
    return entries


def checked(key: str, value: Any, called: str) -> Any:
    """The value of the setting `key`, which the user knows as `called`."""
    try:
        return OPTIONS[key].convert(value)
    except InputError:
        raise
    except ValueError as expected:
        raise InputError(f"{called} must be {expected}, not {value!r}") from None


def add_flags(parser: Parser, *keys: str) -> None:
    for key in keys:
        option = OPTIONS[key]
        if not option.metavar:
            parser.add_argument(_flag(key), action="store_const", const=True, help=option.help)
            continue
        action = "append" if option.is_list else "store"
        parser.add_argument(_flag(key), metavar=option.metavar, help=option.help, action=action)


def given_flags(arguments: object) -> dict[str, Any]:
    values = {key: getattr(arguments, key, None) for key in OPTIONS}
    return {key: checked(key, raw, _flag(key)) for key, raw in values.items() if raw is not None}


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _entries(value: Any) -> list[str]:
    texts = value if isinstance(value, list) else [value]
    if all(isinstance(text, str) for text in texts) and (
        entries := [entry for text in texts for entry in split_entries(text)]
    ):
        return entries
    raise ValueError("one or more names")


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError("some text")
    return value.strip()


def _switch(value: Any) -> bool:
    if str(value).lower() not in SWITCH_WORDS:
        raise ValueError("true or false")
    return SWITCH_WORDS[str(value).lower()]


def _number(value: Any) -> float:
    try:
        return float(str(value))  # through str, so that `true` is no number
    except ValueError:
        return float("nan")


def _tolerance(value: Any) -> float:
    if not 0 < _number(value) < inf:
        raise ValueError("a positive number")
    return _number(value)


def _radius(value: Any) -> float | None:
    if str(value).strip().lower() == "none":
        return None
    if not 0 < _number(value) <= MAX_RADIUS:
        raise ValueError(f"a positive radius such as 0.01, at most {MAX_RADIUS:g}; or none")
    return _number(value)


def _decades(value: Any) -> float:
    if not 0 <= _number(value) <= MAX_DECADES:
        raise ValueError(f"a number of decades from 0 to {MAX_DECADES}")
    return _number(value)


def _whole(least: int, most: float = inf) -> Callable[[Any], int]:
    def convert(value: Any) -> int:
        number = _number(value)
        if not (isfinite(number) and number.is_integer() and least <= number < 2**53):
            raise ValueError(f"a whole number, at least {least}")
        if number > most:
            raise ValueError(f"at most {most:,}")
        return int(number)

    return convert


def _seconds(value: Any) -> float:
    seconds = inf if str(value).lower() in _NO_LIMIT else _number(value)
    if not seconds > 0:
        raise ValueError("a positive number of seconds, or none")
    return seconds


def _megabytes(value: Any) -> float:
    text = str(value).strip().lower()
    if text in _NO_LIMIT:
        return inf
    size = re.fullmatch(r"([\d.]+)\s*(?:([mgt])(?:i?b)?)?", text)
    if not size or not _number(size[1]) > 0:
        raise ValueError("a size such as 500MB or 2GB, or none")
    return float(size[1]) * _MEGABYTES[size[2] or ""]


OPTIONS = {
    "suite": Option(
        "NAME",
        lambda value: [match_name(name, SUITES, "suite") for name in _entries(value)],
        f"{', '.join(SUITES)} (default: cutest, unless there are --problems)",
        is_list=True,
    ),
    "problems": Option(
        "A,B", _entries, "as in HS6,ORTHREGD:500,my.py,my.nl,FOLDER,@names.txt", is_list=True
    ),
    **{
        key: Option("RANGE", Range.parse, f"only the problems with this {size}, as in 10..100")
        for key, (size, _) in SIZES.items()
    },
    "solvers": Option(
        "A,B",
        _entries,
        "as in ipopt,algorithm2:basis=orthogonal,my.py; or all (default: the six variants)",
        is_list=True,
    ),
    "source": Option(
        "NAME",
        lambda value: match_name(_text(value), CUTEST_SOURCES, "source"),
        "of CUTEst: s2mpj (default), or pycutest for your Fortran installation",
    ),
    "tol": Option("T", _tolerance, f"the referee's tolerance (default: {Conditions.tol:g})"),
    "second_order": Option("", _switch, "let the referee tell saddle points from minima too"),
    "max_iter": Option("K", _whole(0), f"iterations a run (default: {Conditions.max_iter})"),
    "perturb": Option("SEED", _whole(0), "move the starts; shuffle variables and constraints"),
    "units": Option(
        "D", _decades, "pose each problem in units up to 10^D off; judge it in its own"
    ),
    "near": Option("R", _radius, "start within R·max(1, |x*|) of a solution x*, by the seed"),
    "starts": Option(
        "N", _whole(1, MAX_STARTS), "start 0 is the standard one, and k is --perturb k (default: 1)"
    ),
    "time_limit": Option(
        "S", _seconds, f"seconds a run, loading aside (default: {Conditions.time_limit:g})"
    ),
    "load_limit": Option(
        "S", _seconds, f"seconds to load a problem (default: {Conditions.load_limit:g})"
    ),
    "memory_limit": Option("SIZE", _megabytes, "of each worker, as in 2GB (default: none)"),
    "jobs": Option("N", _whole(1), "worker processes (default: one a core)"),
    "scheduler": Option("ADDRESS", _text, "run on the workers of this Dask scheduler"),
    "out": Option("DIR", _text, "the sweep's folder (default: under runs/)"),
}
