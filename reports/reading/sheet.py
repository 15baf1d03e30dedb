"""What each layout of table is read into, and the rules for cells that all layouts share."""

import math
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from problems.names import InputError, OptionWarning
from reports.decoding import Decoded, decode
from reports.reading.numerals import Notation, infer_notation
from reports.reading.rows import located
from results.status_words import is_success, status_key

COST = "cost"  # the metric of a table that has only one


@dataclass(frozen=True)
class Dialect:
    """What a file may leave open, and the user can settle."""

    decimal: str | None = None
    encoding: str | None = None  # of a file that is not Unicode
    success: tuple[str, ...] = ()  # if given, these statuses are successes and all others failures
    metrics: tuple[str, ...] = ()  # if given, the cost columns of a long table
    status_column: str | None = None  # if given, it alone decides; "none" for no such column
    sheet: str | None = None  # of a workbook

    def decode(self, path: Path, max_bytes: int) -> Decoded:
        return decode(path, max_bytes, self.encoding, "name its code page with --encoding")

    def notation(self, cells: Iterable[str], usual: str | None) -> Notation:
        return (
            Notation(self.decimal, grouped=True) if self.decimal else infer_notation(cells, usual)
        )

    def succeeded(self, path: Path, line: int, word: str, column: Collection[str]) -> bool:
        if self.success:
            return status_key(word) in map(status_key, self.success)
        try:
            return is_success(word, column)
        except InputError as error:
            cause = f"{error}; list the words that mean success with --success"
            raise located(path, line, cause) from None


@dataclass(frozen=True, slots=True)
class Entry:
    """One run, and the line that it came from."""

    line: int
    problem: str
    solver: str
    failure: str | None  # its cause, where the table says that the run failed
    costs: dict[str, float]
    details: dict[str, float] = field(default_factory=dict)  # n, m, objective
    start: str = ""  # the seed or the number of a repeated run, as written


@dataclass(frozen=True)
class Sheet:
    path: Path
    layout: str
    metrics: dict[str, str]  # column -> its header as written
    entries: list[Entry]
    notes: list[str] = field(default_factory=list)


def warned(note: str) -> str:
    """A note for the page that may change what the page means, and so is a warning too."""
    warnings.warn(OptionWarning(note, "table"), stacklevel=2)
    return note


def read_number(path: Path, line: int, column: str, cell: str, notation: Notation) -> float:
    try:
        return notation.number(cell)
    except ValueError as error:
        raise located(path, line, f"column {column!r}: {error}") from None


def read_cost(path: Path, line: int, column: str, cell: str, notation: Notation) -> float:
    """NaN for a failure."""
    cost = read_number(path, line, column, cell, notation)
    if cost < 0:
        raise located(path, line, f"column {column!r}: negative cost {cell}")
    return cost if math.isfinite(cost) else math.nan
