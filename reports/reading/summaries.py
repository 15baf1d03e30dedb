"""Rows and columns that sum up the others, and would pass for problems or solvers.

None is dropped. A row whose name and numbers both say so is refused, and any other is named.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np

from problems.names import InputError
from problems.problem import Array
from reports.reading.rows import located
from reports.reading.sheet import Entry, Sheet, warned
from reports.reading.summary_arithmetic import Match, best_match
from reports.reading.summary_names import hints_at_a_summary, names_a_summary, names_a_total

_MOST_SUMMARIES = 12  # at the end of a table
_MOST_GAPS = 1_000_000  # a table of seeds that no two runs share has no lines to compare
_TRIES = 10  # about as many statistics are tried on each line, and any could match by chance
_UNLIKELY = 0.1  # the chances are rough and err high, so far fewer real tables get below this

_Found = dict[str, Match | None]  # by name; None where only the name tells
_Key = Callable[[Entry], tuple[str, ...]]
# For each kind of line: its key, which begins with its name, and the key of a cell in it.
_AXES: dict[str, tuple[_Key, _Key]] = {
    "problem": (lambda e: (e.problem, e.start), lambda e: (e.solver,)),
    "solver": (lambda e: (e.solver,), lambda e: (e.problem, e.start)),
    "start": (lambda e: (e.start,), lambda e: (e.problem, e.solver)),
}


def refuse_totals(path: Path, from_the_end: Iterable[tuple[int, str]]) -> None:
    """By line and name, before any cell is read: a row of totals often holds text or gaps."""
    last = list(takewhile(lambda each: names_a_summary(each[1]), from_the_end))[::-1]
    if any(names_a_total(name) for _, name in last):
        raise _refusal(path, last[0][0], dict.fromkeys(name for _, name in last))


def summary_notes(sheet: Sheet, is_kept: Callable[[str, str], bool]) -> list[str]:
    """`is_kept(kind, name)` is false for what the user has left out, which needs no warning."""
    # Where a summary row crosses a summary column, the cell may fit only one of them.
    starts = _summaries(sheet, sheet.entries, "start")
    entries = [entry for entry in sheet.entries if entry.start not in starts]
    problems = _summaries(sheet, entries, "problem")
    solvers = _summaries(sheet, [e for e in entries if e.problem not in problems], "solver")
    if solvers:
        problems |= _summaries(sheet, [e for e in entries if e.solver not in solvers], "problem")
    if any(match and names_a_summary(name) for name, match in problems.items()):
        line = next(entry.line for entry in entries if entry.problem in problems)
        raise _refusal(sheet.path, line, problems)
    return [
        warned(
            f"{sheet.path.name}: {_listed(found)} may sum up the other {kind}s, but "
            f"{'each ' * (len(found) > 1)}counts as a {kind} unless you remove it"
            + ("." if kind == "start" else f", or choose the others with --{kind}s.")
        )
        for kind, suspects in zip(_AXES, (problems, solvers, starts), strict=True)
        if (found := {name: match for name, match in suspects.items() if is_kept(kind, name)})
    ]


def _refusal(path: Path, line: int, found: _Found) -> InputError:
    what = "are summaries, not problems" if len(found) > 1 else "is a summary, not a problem"
    return located(path, line, f"{_listed(found)} {what}; remove such rows, or rename a real one")


def _listed(found: _Found) -> str:
    names = [f"{name!r} (the {m.statistic})" if m else repr(name) for name, m in found.items()]
    return ", ".join(names[:_MOST_SUMMARIES]) + ", …" * (len(names) > _MOST_SUMMARIES)


def _summaries(sheet: Sheet, entries: list[Entry], kind: str) -> _Found:
    (rows, names), (columns, crossing) = (_numbered(entries, key) for key in _AXES[kind])
    is_named = np.array([names_a_summary(name) for name in names], dtype=bool)
    found: _Found = {names[place]: None for place in np.flatnonzero(is_named)}
    if len(names) < 3 or len(names) * len(crossing) > 2 * len(entries) + _MOST_GAPS:
        return found
    solved = np.zeros((len(names), len(crossing)), dtype=bool)
    solved[rows, columns] = [entry.failure is None for entry in entries]
    for metric in sheet.metrics:
        costs = np.full(solved.shape, np.nan)
        costs[rows, columns] = [entry.costs[metric] for entry in entries]
        for place, match in _by_arithmetic(names, is_named, costs, solved & np.isfinite(costs)):
            found[names[place]] = found.get(names[place]) or match
    return {name: found[name] for name in dict.fromkeys(names) if name in found}


def _numbered(entries: list[Entry], key: _Key) -> tuple[list[int], list[str]]:
    """Each entry's line, and each line's name."""
    places: dict[tuple[str, ...], int] = {}
    numbers = [places.setdefault(key(entry), len(places)) for entry in entries]
    return numbers, [each[0] for each in places]


def _by_arithmetic(
    names: list[str], is_named: Array, costs: Array, solved: Array
) -> Iterator[tuple[int, Match | None]]:
    """The likeliest block of summaries at the end, and then the lines with a summary's name."""
    unnamed = np.flatnonzero(~is_named)

    def match(place: int, body: Array) -> Match | None:
        return best_match(costs[place], costs[body], solved[body])

    least, block = _UNLIKELY, {}
    for size in range(1, min(_MOST_SUMMARIES, len(unnamed) - 2) + 1):
        body, tail = unnamed[:-size], unnamed[-size:]
        if first := match(tail[0], body):
            matches = {tail[0]: first} | {place: match(place, body) for place in tail[1:]}
            chance = math.prod(_chance(names[place], each) for place, each in matches.items())
            if chance <= least:
                least, block = chance, {place: each for place, each in matches.items() if each}
    yield from block.items()
    body = unnamed[unnamed < min(block, default=len(names))]
    for place in np.flatnonzero(is_named)[-_MOST_SUMMARIES:]:
        yield place, match(place, body) or match(place, body[body < place])
    for place in unnamed[::-1][:_MOST_SUMMARIES]:
        if " " not in names[place] or not hints_at_a_summary(names[place].split()[0]):
            break
        yield place, None  # as "Mean over the hard ones"


def _chance(name: str, match: Match | None) -> float:
    """A name such as "best-first" makes weaker arithmetic enough, but is nothing by itself."""
    tries = 1 if hints_at_a_summary(name) else _TRIES
    return tries * match.chance if match else _TRIES
