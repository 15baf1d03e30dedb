"""Long tables (a run a row) and wide ones (a problem a row, a solver a column)."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from problems.names import InputError, match_name
from reports.reading.cells import Grid
from reports.reading.columns import places_of, role_of
from reports.reading.limits import check_size
from reports.reading.numerals import Notation, looks_numeric
from reports.reading.outcomes import Outcomes
from reports.reading.rows import Row, located
from reports.reading.sheet import COST, Dialect, Entry, Sheet, read_cost, read_number
from reports.reading.summaries import refuse_totals
from reports.study import SWEEP_METRICS
from results.status_words import FAILURE, names_a_failure, plain, status_key

_DETAILS = ("n", "m", "objective")
_LIKE_A_COST = re.compile(r"[<>~≈≥]? ?[\d.,]+(e[+-]?\d+)? ?(s|ms|sec|min|h|%|\*)?", re.IGNORECASE)
_LABEL = re.compile(
    r"(test|case|example|model|row)?s? ?(id|index|no\.?|nr\.?|number|#)?|n|size|dim|unnamed: 0"
)
_LONG_COUNT = 4  # 1, 2, 3, 4 are no costs


def read_layout(path: Path, grid: Grid, dialect: Dialect) -> Sheet:
    headers = grid.header.cells
    folded = Counter(header.casefold() for header in headers if header)
    for header in headers:
        if folded[header.casefold()] > 1:
            raise located(path, grid.header.line, f"the column {header!r} is there twice")
    places = places_of(headers)
    if "problem" not in places:
        places["problem"] = _column_of_names(path, grid)
    for row in grid.rows:
        if not row.cells[places["problem"]]:
            raise located(path, row.line, "the problem's name is empty")
    refuse_totals(path, ((row.line, row.cells[places["problem"]]) for row in reversed(grid.rows)))
    outcomes = Outcomes(path, grid, dialect, places["problem"])
    if "solver" in places or outcomes.has_column:
        return _read_long(path, grid, places, dialect, outcomes)
    return _read_wide(path, grid, places["problem"], dialect, outcomes)


def _read_wide(path: Path, grid: Grid, problem: int, dialect: Dialect, outcomes: Outcomes) -> Sheet:
    headers = grid.header.cells
    if role_of(headers[problem]) != "problem" and headers[problem]:
        rest = headers[problem + 1 :]
        if any(map(looks_numeric, rest)) or all(len(h) > 1 and _may_be_a_cost(h) for h in rest):
            cause = "this row looks like data; put a header above it, with 'problem' over the names"
            raise located(path, grid.header.line, cause)
    is_repeated = len({row.cells[problem].casefold() for row in grid.rows}) < len(grid.rows)
    repetitions = _repetition_columns(grid) if is_repeated else []
    solvers: list[int] = []
    unused: list[int] = []
    for place, header in enumerate(headers):
        if place == problem or (not header and (place < problem or _is_empty(grid, place))):
            continue
        if not header:
            raise located(path, grid.header.line, f"column {place + 1} has no solver's name")
        # Here a lone capital, or `dual`, is more likely a solver than a size or a residual.
        described = role_of(header) not in (None, "residual") and header not in ("M", "N")
        if role_of(header) == "repetition":
            described = plain(header) == "seed"
        is_index = place < problem and _counts_the_rows(grid, place)
        described = described or is_index or "status" in plain(header)
        if place not in repetitions:
            (unused if described else solvers).append(place)
    if not solvers:
        raise located(path, grid.header.line, "no column of costs")
    check_size(path, len(solvers), len(grid.rows))
    notation = _notation(grid, solvers, dialect)
    entries = [
        Entry(
            row.line,
            row.cells[problem],
            headers[place],
            _failure_word(row.cells[place]),
            {COST: read_cost(path, row.line, headers[place], row.cells[place], notation)},
            start=_start(row, repetitions),
        )
        for row in grid.rows
        for place in solvers
    ]
    # Beside a single column of costs, a column of words may be that solver's outcomes.
    notes = _unused_note(path, grid, unused, "solvers") + outcomes.notes(
        [] if solvers[1:] else unused
    )
    return Sheet(path, "wide", {COST: COST}, entries, notes)


def _read_long(
    path: Path, grid: Grid, places: dict[str, int], dialect: Dialect, outcomes: Outcomes
) -> Sheet:
    headers = grid.header.cells
    if places["problem"] == places.get("solver"):
        cause = "no column is called 'problem'; if each column is a problem, transpose the table"
        raise located(path, grid.header.line, cause)
    taken = {places["problem"], *outcomes.places}
    others = [p for p, h in enumerate(headers) if h and not role_of(h) and p not in taken]
    metrics = _metric_columns(path, grid, others or _repetition_columns(grid)[-1:], dialect)
    repetitions = [place for place in _repetition_columns(grid) if place not in metrics]
    details = {role: places[role] for role in _DETAILS if places.get(role) not in (None, *metrics)}
    notation = _notation(grid, [*metrics, *details.values()], dialect)
    names = {place: headers[place].casefold() for place in metrics}
    entries = []
    for row in grid.rows:
        # Without the column, the file is one solver's, as in perprof-py's CSV files.
        solver = row.cells[places["solver"]] if "solver" in places else path.stem
        if not solver:
            raise located(path, row.line, "the solver's name is empty")
        costs = {
            name: read_cost(path, row.line, headers[place], row.cells[place], notation)
            for place, name in names.items()
        }
        facts = {
            role: read_number(path, row.line, headers[place], row.cells[place], notation)
            for role, place in details.items()
            if looks_numeric(row.cells[place])
        }
        failure = outcomes.failure(row)
        problem, start = row.cells[places["problem"]], _start(row, repetitions)
        entries.append(Entry(row.line, problem, solver, failure, costs, facts, start))
    chosen = dialect.metrics or set(names.values()) == set(SWEEP_METRICS)
    unused = [] if chosen else [place for place in others if place not in metrics]
    labels = {name: SWEEP_METRICS.get(name, headers[place]) for place, name in names.items()}
    read = {*taken, *metrics, *repetitions, *details.values(), places.get("solver")}
    passed_over = [
        place
        for place in range(len(headers))
        if place not in read and not _mostly_numbers(grid, place)
    ]
    notes = _unused_note(path, grid, unused, "costs") + outcomes.notes(passed_over)
    return Sheet(path, "long", labels, entries, notes)


def _repetition_columns(grid: Grid) -> list[int]:
    return [p for p, header in enumerate(grid.header.cells) if role_of(header) == "repetition"]


def _start(row: Row, places: list[int]) -> str:
    """1, 01 and 1.0 are one seed."""
    cells = (row.cells[place].casefold() for place in places)
    return "/".join(re.sub(r"^0*(\d+)(?:[.,]0*)?$", r"\1", cell) for cell in cells)


def _metric_columns(path: Path, grid: Grid, others: list[int], dialect: Dialect) -> list[int]:
    headers = grid.header.cells
    if dialect.metrics:
        try:
            named = [match_name(name, filter(None, headers), "column") for name in dialect.metrics]
        except InputError as error:
            raise located(path, grid.header.line, str(error)) from None
        return [headers.index(header) for header in dict.fromkeys(named)]
    by_name = {headers[place].casefold(): place for place in others}
    if by_name.keys() >= {*SWEEP_METRICS, "bfgs_skips"}:  # our own results.csv
        return [by_name[metric] for metric in SWEEP_METRICS]
    if not others:
        raise located(path, grid.header.line, "no column of costs")
    # With no numeric column, reading the first one names the cell at fault.
    return [place for place in others if _mostly_numbers(grid, place)] or others[:1]


def _mostly_numbers(grid: Grid, place: int) -> bool:
    cells = [row.cells[place] for row in grid.rows]
    numbers = sum(map(looks_numeric, cells))
    words = sum(not looks_numeric(cell) and status_key(cell) not in FAILURE for cell in cells)
    return numbers >= max(1, words)


def _failure_word(cell: str) -> str | None:
    return cell.casefold() if names_a_failure(cell) else None


def _notation(grid: Grid, places: Iterable[int], dialect: Dialect) -> Notation:
    # Semicolons are the delimiter of the countries where 1.234 may be a thousand and more.
    usual = None if grid.delimiter == ";" else "."
    columns = list(places)
    return dialect.notation((row.cells[place] for row in grid.rows for place in columns), usual)


def _column_of_names(path: Path, grid: Grid) -> int:
    """The first, unless that holds costs: a solver would be lost, and its costs become names."""
    headers = grid.header.cells
    place = next(p for p in range(len(headers)) if headers[p] or not _is_empty(grid, p))
    cells = [row.cells[place] for row in grid.rows]
    are_costs = 2 * sum(map(_may_be_a_cost, cells)) > len(cells)
    is_count = len(cells) >= _LONG_COUNT and _counts_the_rows(grid, place)
    is_label = not headers[place] or _LABEL.fullmatch(plain(headers[place]))
    are_letters = all(len(cell) == 1 and cell.isalpha() for cell in cells)  # d and f mean failure
    if are_costs and not (is_count or is_label or are_letters or looks_numeric(headers[place])):
        raise located(
            path,
            grid.header.line,
            f"no column names the problems: the first, {headers[place]!r}, looks like costs. "
            "Add a column 'problem', or give this one that header",
        )
    return place


def _may_be_a_cost(cell: str) -> bool:
    return looks_numeric(cell) or status_key(cell) in FAILURE or bool(_LIKE_A_COST.fullmatch(cell))


def _counts_the_rows(grid: Grid, place: int) -> bool:
    cells = [row.cells[place] for row in grid.rows]
    return cells in ([str(first + k) for k in range(len(cells))] for first in (0, 1))


def _is_empty(grid: Grid, place: int) -> bool:
    return not any(row.cells[place] for row in grid.rows)


def _unused_note(path: Path, grid: Grid, places: list[int], kind: str) -> list[str]:
    names = ", ".join(grid.header.cells[place] for place in places)
    return [f"{path.name}: columns not read as {kind}: {names}."] if places else []
