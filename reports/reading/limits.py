"""How large a table may be. One that is larger is refused before it fills the memory."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from problems.names import InputError
from reports.reading.columns import places_of
from reports.reading.rows import Row

MAX_SOLVERS = 200
MAX_RUNS = 500_000  # problems × solvers
MAX_ROWS = MAX_RUNS + 1000  # with titles and repeated headers

_LIMITS = f"the limits are {MAX_SOLVERS} solvers and {MAX_RUNS:,} pairs of a problem and a solver"


def check_size(path: Path, solvers: int, problems: int) -> None:
    if solvers > MAX_SOLVERS or solvers * problems > MAX_RUNS:
        size = f"{solvers:,} solver{'s' * (solvers > 1)} on {problems:,} problem"
        raise InputError(f"{path}: too large, with {size}{'s' * (problems > 1)} or more; {_LIMITS}")


def check_rows(path: Path, rows: int, what: str = "rows") -> None:
    """Rows can be counted far faster than they can be read."""
    if rows > MAX_ROWS:
        raise InputError(f"{path}: too large, with {rows:,} {what}; {_LIMITS}")


def within_limits(path: Path, header: Row, rows: Iterable[Row]) -> Iterator[Row]:
    """The rows of a long table, up to the first that takes it past a limit."""
    places = places_of(header.cells)
    solvers: set[str] = set()
    problems: set[str] = set()
    for row in rows:
        if "solver" in places:
            solvers.add(row.cells[places["solver"]].casefold())
            problems.add(row.cells[places.get("problem", 0)].casefold())
            check_size(path, len(solvers), len(problems))
        yield row
