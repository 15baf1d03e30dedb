"""Reading a sweep's store, also while the sweep is running."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from algorithms import trace
from algorithms.variants.option_parsing import canonical_name
from problems.names import InputError, match_name
from problems.problem import Array
from results.factors import option_table, with_implied
from results.read_only import open_to_read
from results.record import COLUMNS, decode_solution, decode_trace
from results.schema import (
    SCHEMA,
    STORE_NAME,
    StoreError,
    explained,
    has_schema,
    read_references,
    refuse_other_formats,
    show_as_current,
)

_IN_ORDER = (
    "FROM runs JOIN problems ON problems.name = problem JOIN solvers ON solvers.name = solver "
    "ORDER BY problems.id, solvers.id, start"
)
_WORDS_IN_TRACE = {"region", "cross_source", "safeguards", "bfgs_update", "broyden_update"}


class Sweep:
    """The stored runs of one sweep, as `open_sweep` and `run_sweep` return them.

    Each call reads the store afresh, so it works while the sweep is running. No call changes the
    runs. A method raises ValueError for a run that is not there.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def __repr__(self) -> str:
        return f"open_sweep({str(self.path.parent)!r})"

    def table(self, options: bool = False) -> pd.DataFrame:
        """Return the table of results.csv: a row for each run, with NaN for what was not measured.

        With `options`, each option of the solvers is a further column.
        """
        rows = self._select(f"{', '.join(COLUMNS)} {_IN_ORDER}")
        table = pd.DataFrame(rows, columns=list(COLUMNS))
        types: dict[str, Any] = {
            name: int if kind == "INTEGER" and table[name].notna().all() else float
            for name, kind in COLUMNS.items()
            if kind != "TEXT"
        }
        table = table.astype({**types, "solved": bool})
        if not options:
            return table
        clashes = {name: f"option_{name}" for name in COLUMNS}
        return table.join(self.options().rename(columns=clashes), on="solver")

    def options(self) -> pd.DataFrame:
        """Return a row for each solver and a column for each option; NaN if it is not read."""
        known = {k: v for entry in self.provenance() for k, v in entry.get("solvers", {}).items()}
        present = {name for (name,) in self._select("DISTINCT solver FROM runs")}
        return option_table(
            {s: with_implied(known.get(s, {})) for s in self.identities("solvers") if s in present}
        )

    def starts(self) -> list[int]:
        """Return the numbers of the starts that have runs. The standard start is 0."""
        return [start for (start,) in self._select("DISTINCT start FROM runs ORDER BY start")]

    def trace(self, problem: str, solver: str, start: int | None = None) -> pd.DataFrame:
        """Return a row for each iteration of one run, or no rows if it ended in a fault.

        Args:
            problem: The problem's name.
            solver: The solver's name.
            start: The number of the start, by default the sweep's first.
        """
        return self._frame(self._field("trace", problem, solver, start))

    def traces(self, start: int | None = None) -> Iterator[tuple[str, str, pd.DataFrame]]:
        """Yield (problem, solver, trace) for every run, or those of one `start`, in table order."""
        for (problem, solver, its_start), blob in self._stored_traces():
            if start in (None, its_start):
                yield problem, solver, self._frame(blob)

    def raw_traces(self) -> Iterator[tuple[tuple[str, str, int], dict[str, list[Any]]]]:
        """Yield ((problem, solver, start), a dict of columns), which is quicker than `traces`."""
        for key, blob in self._stored_traces():
            yield key, self._decoded(blob)

    def solution(self, problem: str, solver: str, start: int | None = None) -> Array:
        """Return the final x, solved or not, in the problem's order and without fixed variables.

        `problem`, `solver` and `start` name the run, as for `trace`.
        """
        blob = self._field("solution", problem, solver, start)
        if blob is None:
            status = self._field("status", problem, solver, start)
            raise InputError(f"{solver} has no final x on {problem}: its status is '{status}'")
        return decode_solution(blob)

    def details(self, problem: str, solver: str, start: int | None = None) -> str:
        """Return the traceback or the last output of a run that ended in a fault.

        `problem`, `solver` and `start` name the run, as for `trace`.
        """
        return self._field("details", problem, solver, start)

    def references(self) -> pd.DataFrame:
        """Return the reference solutions of a sweep with `--near`, with a row for each problem.

        The columns are `x`, its `objective`, the `tol` at which it passes, its least `curvature`
        and the `solver` that found it. Where none was found, `x` is None and `reason` says why.
        """
        with self._connect() as connection:
            found = read_references(connection)
        rows = [
            {**vars(each), "x": each.solution and decode_solution(each.solution)}
            for each in found.values()
        ]
        numbers = dict.fromkeys(("objective", "tol", "curvature"), float)
        index = pd.Index(list(found), name="problem")
        return pd.DataFrame(rows, index, ["x", *numbers, "solver", "reason"]).astype(numbers)

    def provenance(self) -> list[dict[str, Any]]:
        """Return a dict for each command that added runs, oldest first."""
        entries = {
            key: {**json.loads(text), "runs": 0, "worker_cpus": []}
            for key, text in self._select("id, provenance FROM commands ORDER BY id")
        }
        for key, cpu, runs in self._select("command, cpu, count(*) FROM runs GROUP BY 1, 2"):
            if key in entries:
                entries[key]["runs"] += runs
                entries[key]["worker_cpus"] += [cpu] if cpu else []
        return list(entries.values())

    def identities(self, kind: Literal["problems", "solvers"]) -> dict[str, dict[str, Any]]:
        """Return, for each name, the options and the digests of code that its runs were made with.

        `kind` is `"problems"` or `"solvers"`.
        """
        table = match_name(kind, ("problems", "solvers"), "kind")
        rows = self._select(f"name, identity FROM {table} ORDER BY id")
        return {name: json.loads(text) for name, text in rows}

    def _stored_traces(self) -> Iterator[tuple[tuple[str, str, int], bytes | None]]:
        with self._connect() as connection:
            # A query for each run, since one left open would hold up a sweep's commits.
            query = f"SELECT runs.id, problem, solver, start {_IN_ORDER}"
            for run, problem, solver, start in connection.execute(query).fetchall():
                found = connection.execute("SELECT trace FROM outputs WHERE run = ?", [run])
                for (blob,) in found.fetchall():
                    yield (problem, solver, start), blob

    def _field(self, column: str, problem: str, solver: str, start: int | None) -> Any:
        query = (
            f"{column} FROM runs JOIN outputs ON run = id WHERE problem = ? AND solver = ? "
            "AND start = coalesce(?, (SELECT min(start) FROM runs))"
        )
        problem, solver = (getattr(each, "name", each) for each in (problem, solver))  # of objects
        start = start.item() if isinstance(start, np.generic) else start
        found = self._select(query, [problem, solver, start])
        if not found:
            problem, solver = self._spelled("problem", problem), self._spelled("solver", solver)
            found = self._select(query, [problem, solver, start])
        if not found:
            starts = ", ".join(map(str, self.starts()))
            which = "" if start is None else f" from start {start!r}; its starts are {starts}"
            raise InputError(f"{self.path} has no run of {solver} on {problem}{which}")
        return found[0][0]

    def _spelled(self, kind: str, typed: str) -> str:
        names = [name for (name,) in self._select(f"DISTINCT {kind} FROM runs")]
        if typed not in names and kind == "solver":
            typed = {canonical_name(name): name for name in names}.get(canonical_name(typed), typed)
        return match_name(typed, names, kind) if names else typed

    def _decoded(self, blob: bytes | None) -> dict[str, list[Any]]:
        try:
            return decode_trace(blob) if blob else {}
        except (zlib.error, ValueError) as error:
            raise StoreError(f"{self.path} holds a damaged trace: {error}") from error

    def _frame(self, blob: bytes | None) -> pd.DataFrame:
        stored = self._decoded(blob)
        absent = [None] * len(next(iter(stored.values()), []))
        columns = {}
        for name, values in {**dict.fromkeys(trace.COLUMNS, absent), **stored}.items():
            blank = "" if name in _WORDS_IN_TRACE else float("nan")
            columns[name] = [blank if value is None else value for value in values]
        words = dict.fromkeys(_WORDS_IN_TRACE, str)
        return pd.DataFrame(columns) if absent else pd.DataFrame(columns).astype(words)

    def _select(self, query: str, parameters: Sequence[Any] = ()) -> list[Any]:
        with self._connect() as connection:
            return connection.execute(f"SELECT {query}", parameters).fetchall()

    @contextmanager
    def _connect(self) -> Iterator[sqlite3.Connection]:
        with explained("read", self.path), closing(open_to_read(self.path)) as connection:
            if has_schema(connection, self.path):
                show_as_current(connection)
                connection.execute("PRAGMA query_only = ON")
                yield connection
            else:
                with closing(sqlite3.connect(":memory:")) as empty:
                    yield empty.executescript(SCHEMA).connection


def open_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Open a stored sweep for reading.

    Args:
        folder: The sweep's folder, or the path of its sweep.sqlite.

    Returns:
        The `Sweep`.

    Raises:
        ValueError: If there is no store, or one of a newer format.
    """
    given = Path(folder).expanduser()
    path = given if given.is_file() else given / STORE_NAME
    if not path.is_file():
        raise StoreError(f"{given} holds no sweep: there is no {STORE_NAME} in it")
    refuse_other_formats(path)
    return Sweep(path.absolute())
