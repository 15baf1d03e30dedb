"""IPOPT's options in our terms, so that a script written for it runs unchanged."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, nan
from pathlib import Path
from typing import Any

from algorithms.scipy_api.demands import LIMIT_NAMES, Level
from algorithms.scipy_api.ipopt_names import NAMES
from algorithms.solver import Solver
from algorithms.variants.variant import Variant
from problems.names import InputError, match_name

_ALIASES = {"max_iter": "maxiter", "maxit": "maxiter", "max_wall_time": "time_limit"}
_NAMESAKES = ("of_rho", "of_tau_min")  # ours of these names mean something else
_FILE = "option_file_name"
_TOKEN = re.compile(r'#.*|"(?P<quoted>[^"]*)"|(?P<plain>\S+)')
_SCALINGS = ("none", "user-scaling", "gradient-based", "equilibration-based")
_CASADIS = ("print_time", "expand", "record_time")  # of nlpsol itself, which change no result
_TABLE_LEVEL = 5  # the print_level from which IPOPT prints its iterations


@dataclass(frozen=True)
class Translation:
    changes: dict[str, Any]  # to the solver's options
    limits: dict[str, float]  # absolute ones, by `LIMIT_NAMES`
    acceptable: Level | None
    cpu_limit: float
    outlev: int | None
    starts_warm: bool
    ignored: list[str]


def gathered(options: Mapping[Any, Any]) -> dict[str, Any]:
    """In lower case and without aliases, with those of the options file, which win as in IPOPT.

    None is "not given", also for any argument that a later SciPy may pass on to a method.
    """
    flat = {str(key).removeprefix("ipopt."): value for key, value in options.items()}
    if isinstance(flat.get("ipopt"), Mapping):  # as CasADi's nlpsol takes them
        flat |= flat.pop("ipopt")
    flat = {key: value for key, value in flat.items() if key not in _CASADIS}
    given = {plain_name(key): value for key, value in flat.items() if value is not None}
    name = given.get(_FILE, "")
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"option {_FILE} must be a path, not {name!r:.60}")
    if name == "" or os.path.exists(name):  # IPOPT too goes on without a file that is missing
        given |= _read_file(Path(name)) if name else {}
        given.pop(_FILE, None)
    return given


def is_ipopts(key: str) -> bool:
    """The prefix resto. addresses its restoration phase."""
    return key in _NAMESAKES or key.removeprefix("resto.") in NAMES


def as_number(key: str, value: Any) -> float:
    """Clients pass numbers as text, and IPOPT reads Fortran's 1d-8 too."""
    try:
        return float(re.sub("[dD]", "e", value) if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"option {key} must be a number, not {value!r:.60}") from None


def not_negative(key: str, value: Any) -> float:
    if not (number := as_number(key, value)) >= 0:
        raise InputError(f"option {key} must be 0 or more, not {number:g}")
    return number


def hessian_kind(options: Mapping[str, Any]) -> str | None:
    """What `hessian_approximation` asks for."""
    return _choice(dict(options), "hessian_approximation", ("exact", "limited-memory"))


def translated(options: Mapping[str, Any], solver: Solver) -> Translation:
    """Each option that is honoured is taken out of `left`, and the rest are ignored."""
    left = dict(options)
    if as_number("obj_scaling_factor", left.get("obj_scaling_factor", 1)) < 0:
        raise InputError("a negative obj_scaling_factor is not supported; negate the objective")
    left.pop("sb", None)  # there is no banner to suppress
    if _FILE in left:
        left[f"{_FILE} (there is no {os.fspath(left.pop(_FILE))!r})"] = None
    outlev = None
    if "print_level" in left:
        level = not_negative("print_level", left.pop("print_level"))
        outlev = (level >= _TABLE_LEVEL) + (level > _TABLE_LEVEL)
    return Translation(
        changes=_scaling(left, solver) | _curvature(left, solver),
        limits=_limits(left, ""),
        acceptable=_acceptable(left),
        cpu_limit=not_negative("max_cpu_time", left.pop("max_cpu_time", inf)),
        outlev=outlev,
        starts_warm=_choice(left, "warm_start_init_point", ("yes", "no")) == "yes",
        ignored=[key.removeprefix("of_") for key in left],
    )


def plain_name(key: Any) -> str:
    """OF_ is Pyomo's mark of an option for IPOPT's file."""
    name = str(key).lower()
    name = name if name in _NAMESAKES else name.removeprefix("of_")
    return _ALIASES.get(name, name)


def _read_file(path: Path) -> dict[str, str]:
    """Names and values between blanks, with comments from # and values in double quotes."""
    try:
        text = path.read_text("utf-8-sig", "replace")
    except OSError as error:
        raise InputError(f"cannot read {_FILE} {path}: {error.strerror}") from None
    words = [found[found.lastgroup] for found in _TOKEN.finditer(text) if found.lastgroup]
    for key in words[::2]:
        if "=" in key:
            raise InputError(f"{path}: expected a name, a blank and a value, not {key!r:.60}")
    if len(words) % 2:
        raise InputError(f"{path}: the last option, {words[-1]!r:.60}, has no value")
    pairs = list(zip((plain_name(f"of_{key}") for key in words[::2]), words[1::2], strict=True))
    return dict(reversed(pairs))  # IPOPT keeps the first of two


def _choice(left: dict[str, Any], key: str, choices: tuple[str, ...]) -> str | None:
    if (value := left.pop(key, None)) is None:
        return None
    word = ("yes" if value else "no") if isinstance(value, bool) else str(value)
    return match_name(word, choices, key)


def _tolerance(key: str, value: Any) -> float:
    if not (number := as_number(key, value)) > 0:
        raise InputError(f"option {key} must be positive, not {number:g}")
    return number


def _limits(left: dict[str, Any], prefix: str) -> dict[str, float]:
    return {
        name: _tolerance(prefix + name, left.pop(prefix + name))
        for name in LIMIT_NAMES
        if prefix + name in left
    }


def _acceptable(left: dict[str, Any]) -> Level | None:
    """Only on request: IPOPT's default would be a looser tolerance than the user gave."""
    level = None
    if "acceptable_tol" in left:
        tol = _tolerance("acceptable_tol", left.pop("acceptable_tol"))
        level = Level(tol, _limits(left, "acceptable_"))
    if as_number("acceptable_iter", left.get("acceptable_iter", nan)) == 0:
        del left["acceptable_iter"]
        return None
    return level


def _scaling(left: dict[str, Any], solver: Solver) -> dict[str, Any]:
    if not isinstance(solver, Variant):
        return {}
    method = _choice(left, "nlp_scaling_method", _SCALINGS)
    return {} if method is None else {"scaling": "off" if method == "none" else "auto"}


def _curvature(left: dict[str, Any], solver: Solver) -> dict[str, Any]:
    kind, changes = hessian_kind(left), dict[str, Any]()
    if kind is None:
        return changes
    if (kind == "exact") != solver.needs_hessian:
        if not (kind == "exact" and isinstance(solver, Variant)):
            return changes
        changes["hessian"] = "exact"
    del left["hessian_approximation"]
    key = "limited_memory_max_history"
    if kind != "exact" and "pairs" in solver.options and as_number(key, left.get(key, 0)) >= 1:
        changes["pairs"] = left.pop(key)
    return changes
