"""perprof-py's files: one for each solver, a YAML header, then `problem exit cost` lines."""

import io
import math
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import yaml

from problems.names import InputError, match_name
from reports.reading.limits import check_size
from reports.reading.numerals import looks_numeric
from reports.reading.rows import Row, located, tidy
from reports.reading.sheet import COST, Dialect, Entry, Sheet, read_cost, read_number
from results.status_words import FAILURE, MISSING, SUCCESS, status_key

_COLUMNS = {
    "col_name": 1, "col_exit": 2, "col_time": 3, "col_fval": 4, "col_primal": 5, "col_dual": 6,
}  # fmt: skip
_KEYS = ("algname", "success", "free_format", "mintime", "maxtime", "subset", *_COLUMNS)
_FLAGS = (SUCCESS | FAILURE) - MISSING
_MAX_SUBSET_BYTES = 1_000_000


def is_perprof(text: str) -> bool:
    """By its header; or, since that is optional, by first lines that are already runs."""
    lines = (line.split() for line in io.StringIO(text) if line.strip())
    start = list(islice((w for w in lines if w[0] == "#Name" or not w[0].startswith("#")), 2))
    if not start or start[0] == ["---"] or start[0][0] == "#Name":
        return bool(start)
    flagged = all(len(words) > 1 and status_key(words[1]) in _FLAGS for words in start)
    return flagged and all(map(_is_cost, start[0][2:3]))


def read_perprof(path: Path, text: str, dialect: Dialect) -> Sheet:
    header, rows = _split(path, text)
    columns = {key: _column(path, header, key) for key in _COLUMNS}
    name, exit_flag, cost = (columns[key] for key in ("col_name", "col_exit", "col_time"))
    least, most = _setting(path, header, "mintime", 0), _setting(path, header, "maxtime", math.inf)
    success = dialect.success or tuple(_words(header.get("success", [])))
    free = status_key(str(header.get("free_format", ""))) in SUCCESS
    strict = replace(dialect, success=())
    if free and not success:
        success = ("c", "converged", "solved", "success")
    subset = _subset(path, header.get("subset"), dialect)
    rows = [row for row in rows if subset is None or set(row.cells[name : name + 1]) & subset]
    if not rows:
        raise InputError(f"{path}: there are no runs in this file")
    needed = max(name, exit_flag, cost) + 1
    for row in rows:
        if len(row.cells) < needed:
            cause = f"{len(row.cells)} of {needed} fields; expected a problem, a flag and a cost"
            raise located(path, row.line, cause)
    notation = dialect.notation((row.cells[cost] for row in rows), ".")
    flags = {row.cells[exit_flag] for row in rows}
    entries = []
    for row in rows:
        word = row.cells[exit_flag]
        solved = status_key(word) in map(status_key, success)
        # A word that the header leaves out of its list is no success, but must be known.
        if not (solved or free or dialect.success or (success and status_key(word) in SUCCESS)):
            solved = strict.succeeded(path, row.line, word, flags)
        value = read_cost(path, row.line, "cost", row.cells[cost], notation)
        failure = None if solved else {"d": "diverged"}.get(word.casefold(), word.casefold())
        if solved and value >= most:
            failure = "over maxtime"
        details = {}
        if columns["col_fval"] not in (name, exit_flag, cost):
            for cell in filter(looks_numeric, row.cells[columns["col_fval"] :][:1]):
                details["objective"] = read_number(path, row.line, "fval", cell, notation)
        solver = tidy(str(header.get("algname", ""))) or path.stem
        costs = {COST: max(value, least)}  # NaN, being first, stays
        entries.append(Entry(row.line, row.cells[name], solver, failure, costs, details))
    notes = [f"{path.name}: costs below its mintime, {least:g}, count as that."] if least else []
    return Sheet(path, "perprof-py", {COST: COST}, entries, notes)


def _is_cost(word: str) -> bool:
    return looks_numeric(word) or word.casefold() == "nan"


def _split(path: Path, text: str) -> tuple[dict[str, Any], list[Row]]:
    header: dict[str, Any] = {}
    rows = []
    held: list[str] = []
    opened = None
    for number, line in enumerate(text.split("\n"), start=1):
        words = tidy(line).split()
        if words == ["---"] and opened is None:
            opened, held = number, []
        elif words == ["---"] and opened is not None:
            header |= _parse_header(path, opened, held)
            opened = None
        elif opened is not None:
            held.append(line.replace("\t", " ").replace("\xa0", " "))
        elif words[:1] == ["#Name"]:
            header["algname"] = " ".join(words[1:])
        elif words and not words[0].startswith("#"):
            rows.append(Row(number, words))
            if "subset" not in header:
                check_size(path, 1, len(rows))
    if opened is not None:
        raise located(path, opened, "this header is never closed by a second ---")
    return header, rows


def _parse_header(path: Path, opened: int, lines: list[str]) -> dict[str, Any]:
    try:
        # BaseLoader keeps every value as text, so `success: yes` is the word.
        header = yaml.load("\n".join(lines), Loader=yaml.BaseLoader) or {}
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"the header is not YAML: {getattr(error, 'problem', 'unreadable')}"
        raise located(path, opened + 1 + (mark.line if mark else 0), cause) from None
    if not isinstance(header, dict):
        raise located(path, opened + 1, "the header must be `key: value` lines")
    try:
        return {match_name(key, _KEYS, "header key"): value for key, value in header.items()}
    except InputError as error:
        raise located(path, opened, str(error)) from None


def _setting(path: Path, header: dict[str, Any], key: str, default: float) -> float:
    try:
        return float(str(header.get(key, default)).replace(".inf", "inf"))
    except ValueError:
        raise InputError(f"{path}: {key} must be a number, not {header[key]!r}") from None


def _column(path: Path, header: dict[str, Any], key: str) -> int:
    number = _setting(path, header, key, _COLUMNS[key])
    if not (number >= 1 and number.is_integer()):
        raise InputError(f"{path}: {key} must be a column's number, from 1, not {header[key]!r}")
    return int(number) - 1


def _words(value: Any) -> list[str]:
    words = value.split(",") if isinstance(value, str) else map(str, value)
    return [word.strip() for word in words if word.strip()]


def _subset(path: Path, value: Any, dialect: Dialect) -> set[str] | None:
    """A list of problems, or the name of a file of them beside this one."""
    if not value:
        return None
    if isinstance(value, str):
        return set(tidy(dialect.decode(path.parent / value, _MAX_SUBSET_BYTES).text).split())
    return set(_words(value))
