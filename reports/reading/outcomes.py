"""Whether each row of a table is a success."""

import shlex
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from problems.names import InputError, match_name
from reports.reading.cells import Grid
from reports.reading.columns import role_of
from reports.reading.numerals import looks_numeric
from reports.reading.rows import Row, located
from reports.reading.sheet import Dialect, warned
from results.outcome_columns import (
    FLAGS,
    STATUSES,
    best_of,
    header_words,
    holds_outcomes,
    is_about_outcomes,
)
from results.status_words import MISSING, PARTIAL, SUCCESS, names_a_failure, status_key

_BLANK = "in a wide table, leave the cost of each failure empty instead"


class Outcomes:
    """A flag decides, with a status as the cause; or else a status. No other column may object."""

    def __init__(self, path: Path, grid: Grid, dialect: Dialect, problem: int) -> None:
        self._path, self._grid, self._dialect = path, grid, dialect
        self._headers = headers = grid.header.cells
        self._flag, self._status = self._deciding()
        self.places = {place for place in (self._flag, self._status) if place is not None}
        self.has_column = bool(self.places)
        self._words = {place: {row.cells[place] for row in grid.rows} for place in self.places}
        if self._flag is not None and len(self._words[self._flag] - {""}) == 1:
            self._words[self._flag].add("false")  # so a lone T is true
        self._partial: set[str] = set()
        self._witnesses = [] if dialect.status_column else self._others(problem)
        if self._witnesses and not self.has_column:
            name = headers[self._witnesses[0]]
            is_long = any(role_of(header) == "solver" for header in headers)
            remedy = (
                "say so with --status-column" if is_long or len(self._witnesses) == 1 else _BLANK
            )
            raise self._refusal(
                f"the column {name!r} looks like outcomes; {remedy}, "
                "or pass it over with --status-column none"
            )
        if dialect.success and not self.has_column:
            raise self._refusal(
                "--success needs a column of statuses; name it with --status-column"
            )
        self.places.update(self._witnesses)

    def failure(self, row: Row) -> str | None:
        """Why the run failed."""
        status = "" if self._status is None else row.cells[self._status]
        if self._flag is not None:
            if not self._is_set(row, self._flag):
                is_cause = status and status_key(status) not in SUCCESS
                return status.casefold() if is_cause else "not solved"
            if status and names_a_failure(status):
                raise self._conflict(row, f"its status is {status!r}")
        elif self._status is not None and not self._succeeded(row, self._status):
            if status_key(status) in PARTIAL and not self._dialect.success:
                self._partial.add(status)
            return status.casefold() or "no status"
        for place in self._witnesses:
            header, cell = self._headers[place], row.cells[place]
            if _objects(header_words(header), cell):
                raise self._conflict(row, f"its {header} is {cell!r}")
        return None

    def notes(self, passed_over: Iterable[int]) -> list[str]:
        if not (self.has_column or self._dialect.status_column):
            return self._unread_words(passed_over)
        notes = []
        if self._partial:
            words = ", ".join(sorted(self._partial))
            notes.append(f"{words}: counted as failure. --success can say otherwise.")
        deciding = self._status if self._flag is None and not self._dialect.success else None
        if deciding is not None and "t" in map(status_key, self._words[deciding]):
            notes.append("The status t is read as true, not timeout. --success can say otherwise.")
        return notes

    def _unread_words(self, places: Iterable[int]) -> list[str]:
        wordy = [p for p in places if _holds_words({row.cells[p] for row in self._grid.rows})]
        if not wordy:
            return []
        headers = [self._headers[place] for place in wordy]
        names = [repr(h) if h else f"column {p + 1}" for p, h in zip(wordy, headers, strict=True)]
        name = shlex.quote(headers[0]) if len(headers) == 1 and headers[0] else "HEADER"
        note = (
            f"{self._path.name}: no column gives the status, so every run counts as solved if it "
            f"has a cost. If {' or '.join(names)} says how the runs ended, give --status-column "
            f"{name}, and its words for success with --success; if not, --status-column none."
        )
        return [warned(note)]

    def _deciding(self) -> tuple[int | None, int | None]:
        headers, typed = self._headers, self._dialect.status_column
        if typed is None:
            flag, status = best_of(headers, FLAGS), best_of(headers, STATUSES)
        elif typed.casefold() == "none":
            flag = status = None
        else:
            try:
                name = match_name(typed, filter(None, headers), "column")
            except InputError as error:
                raise self._refusal(str(error)) from None
            is_flag = header_words(name) in FLAGS and not self._dialect.success
            flag, status = (name, None) if is_flag else (None, name)
        return (headers.index(flag) if flag else None, headers.index(status) if status else None)

    def _others(self, problem: int) -> list[int]:
        costs = {name.casefold() for name in self._dialect.metrics}
        is_long = self.has_column or any(role_of(each) == "solver" for each in self._headers)
        found = []
        for place, header in enumerate(self._headers):
            role = role_of(header)
            if place in (problem, *self.places) or role == "solver" or header.casefold() in costs:
                continue
            if role == "remark" and (self.has_column or not is_long):
                continue
            cells = {row.cells[place] for row in self._grid.rows}
            if not is_long and _may_be_a_solver(header, cells):
                continue
            if is_about_outcomes(header, cells) or holds_outcomes(cells, not self.has_column):
                found.append(place)
        return found

    def _is_set(self, row: Row, place: int) -> bool:
        """1, 0 and T are clear under `solved`. Under `status` they are not: 0 is often success."""
        cell = row.cells[place]
        with suppress(ValueError, KeyError):
            return {0.0: False, 1.0: True}[float(cell.replace(",", "."))]
        return status_key(cell) == "true" or self._succeeded(row, place)

    def _succeeded(self, row: Row, place: int) -> bool:
        words = self._words[place]
        return self._dialect.succeeded(self._path, row.line, row.cells[place], words)

    def _refusal(self, cause: str) -> InputError:
        return located(self._path, self._grid.header.line, cause)

    def _conflict(self, row: Row, fact: str) -> InputError:
        cause = f"marked as solved, but {fact}; name the column that decides with --status-column"
        return located(self._path, row.line, cause)


def _holds_words(cells: set[str]) -> bool:
    words = {cell for cell in cells if any(map(str.isalpha, cell)) or not cell.isascii()}
    numbers = set(filter(looks_numeric, cells))
    return any(status_key(cell) not in MISSING for cell in words - numbers)


def _may_be_a_solver(header: str, cells: set[str]) -> bool:
    """A solver's costs have no word for success among them, though it may always fail."""
    is_of_codes = is_about_outcomes(header, cells) and cells <= {"0", "1", "-1", ""}
    has_success = any(status_key(cell) in SUCCESS for cell in cells)
    return not (is_of_codes or has_success or "status" in header_words(header))


def _objects(header: str, cell: str) -> bool:
    """Whether this cell says that the run failed."""
    if "dual" in header or status_key(cell).endswith("unknown"):  # neither speaks against it
        return False
    is_negative = any(word in header for word in ("fail", "infeasible", "time", "error"))
    if is_negative and status_key(cell) in ("true", "yes", "1", "false", "no", "0"):
        return status_key(cell) in ("true", "yes", "1") and "error" not in header
    return names_a_failure(cell)
