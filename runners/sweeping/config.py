"""An experiment in a TOML file: the flags as keys, and grids over solvers' options."""

import re
import tomllib
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

from problems.names import InputError, match_name
from reports.decoding import read_text
from runners.solvers import distinct_solvers
from runners.sweeping.name_lists import anchored
from runners.sweeping.options import OPTIONS, checked

MAX_BYTES = 2**20
MAX_GRID_SOLVERS = 10_000

_HINTS = {
    "^```": "remove the Markdown fence",
    "[“”‘’„]": "use straight quotes",
    r"\\": "write / in place of a backslash",
    r"=\s*\d+,\d": "write a decimal point, not a comma",
    "[\xa0\u200b\u202f]": "replace the no-break or invisible space by a plain one",
    r"=[\s\[]*[A-Za-z]": "text needs quotes, and true and false small letters",
}


def with_config(
    given: dict[str, Any], file: str | PathLike[str] | None
) -> tuple[dict[str, Any], str]:
    """The file's settings under those that were given, and the title that the file suggests."""
    if file is None:
        return given, ""
    path = Path(file).expanduser()
    settings = read_config(path)
    if given.keys() & {"suite", "problems"}:  # together they make one selection
        settings = {k: v for k, v in settings.items() if k not in ("suite", "problems")}
    return settings | given, path.stem


def read_config(path: Path) -> dict[str, Any]:
    """The checked settings, with grids spelled out and paths taken from the file's folder."""
    text = read_text(path, MAX_BYTES)
    try:
        return _settings(tomllib.loads(text), path.parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}{_hint(text, error)}") from None
    except (InputError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    return next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")


def _settings(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    values = {
        match_name(key, [*OPTIONS, "grid"], "key"): value
        for key, value in _with_tidy_keys(document).items()
    }
    if not values:
        raise InputError("it sets nothing")
    grids = values.pop("grid", [])
    settings = {key: checked(key, value, key) for key, value in values.items()}
    for grid in grids if isinstance(grids, list) else [grids]:
        settings["solvers"] = settings.get("solvers", []) + _spelled_out(grid)
    for key in settings.keys() & {"problems", "solvers"}:
        settings[key] = [anchored(entry, folder) for entry in settings[key]]
    distinct_solvers(settings.get("solvers", []))  # so that a wrong option is laid at this file
    if "out" in settings:
        settings["out"] = str(folder / Path(settings["out"]).expanduser())
    return settings


def _with_tidy_keys(table: dict[str, Any]) -> dict[str, Any]:
    tidy: dict[str, Any] = {}
    for typed, value in table.items():
        key = typed.strip().casefold().replace("-", "_")
        if key in tidy:
            raise InputError(f"the key {typed!r} is given twice")
        tidy[key] = value
    return tidy


def _spelled_out(grid: Any) -> list[str]:
    """One solver for each combination of the grid's values."""
    if not isinstance(grid, dict):
        raise InputError("grid must be a table, begun by a line [[grid]]")
    axes = {key: _axis(key, value) for key, value in _with_tidy_keys(grid).items()}
    if "solver" not in axes:
        raise InputError(
            f"a grid needs a key 'solver', as in solver = \"algorithm2\"; it has {', '.join(axes)}"
        )
    if misplaced := sorted(axes.keys() & OPTIONS.keys()):
        raise InputError(f"the key {misplaced[0]!r} belongs above the first [[grid]]")
    if (size := prod(map(len, axes.values()))) > MAX_GRID_SOLVERS:
        raise InputError(
            f"a grid of {size:,} solvers is more than the {MAX_GRID_SOLVERS:,} allowed"
        )
    solvers = axes.pop("solver")
    options = [[f"{key}={value}" for value in values] for key, values in axes.items()]
    return [":".join(combination) for combination in product(solvers, *options)]


def _axis(key: str, value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value]
    if not values or not all(isinstance(each, str | int | float) for each in values):
        raise InputError(f"the grid's key {key!r} must be a value, or a list of one or more")
    return [str(each).lower() if isinstance(each, bool) else str(each) for each in values]
