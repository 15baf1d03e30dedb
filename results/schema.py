"""The format of the store (docs/format.md), and the check that a file has it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import fields
from pathlib import Path

from problems.names import InputError
from results.record import COLUMNS, Reference

STORE_NAME = "sweep.sqlite"
FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"RSQP")
BUSY_SECONDS = 60.0

RUN_COLUMNS = {**COLUMNS, "wall_seconds": "REAL", "cpu": "TEXT", "details": "TEXT"}

_RUNS = f"""(
    id INTEGER PRIMARY KEY,
    command INTEGER NOT NULL REFERENCES commands (id),
    {", ".join(f"{name} {kind}" for name, kind in RUN_COLUMNS.items())},
    UNIQUE (problem, solver, start),
    FOREIGN KEY (problem) REFERENCES problems (name),
    FOREIGN KEY (solver) REFERENCES solvers (name)
)"""
# What a column holds in a store that was written without it. Any other is NULL.
_IMPLIED = {
    "start": "(SELECT coalesce(json_extract(provenance, '$.seeds.perturb'), 0) "
    "FROM commands WHERE commands.id = command)",
    "inequalities": "0",
    "bounded": "0",
}

# The blobs have a table of their own, so that reading the runs never pages through them.
SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE commands (id INTEGER PRIMARY KEY, provenance TEXT NOT NULL);
CREATE TABLE problems (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, identity TEXT NOT NULL);
CREATE TABLE solvers (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, identity TEXT NOT NULL);
CREATE TABLE runs {_RUNS};
CREATE TABLE outputs (
    run INTEGER PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE,
    trace BLOB,
    solution BLOB
);
COMMIT;
"""

# Only a sweep with `--near` adds this table. Its columns are the fields of a `Reference`.
REFERENCES = """CREATE TABLE IF NOT EXISTS reference_solutions (
    problem TEXT PRIMARY KEY, digest TEXT NOT NULL, solution BLOB, objective REAL, tol REAL,
    curvature REAL, solver TEXT, reason TEXT, fault TEXT
)"""


class StoreError(InputError):
    """The store cannot be read or written. Whatever it held before is still there."""


@contextmanager
def explained(doing: str, path: Path) -> Iterator[None]:
    """Turn a full disk, a damaged file and the like into a one-line error."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        hint = " (is the disk full?)" if cause == "disk I/O error" else ""
        raise StoreError(f"cannot {doing} {path}: {cause}{hint}") from error


def refuse_other_formats(path: Path) -> None:
    """Look at the file as if it could not change, since SQLite may repair one that it opens."""
    if not path.is_file():
        return
    try:
        with closing(sqlite3.connect(address(path, "immutable=1"), uri=True)) as connection:
            has_schema(connection, path)
    except sqlite3.Error as error:  # any other may be a write in progress, or one to be undone
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            raise StoreError(f"{path} is not the store of a sweep") from None


def address(path: Path, mode: str) -> str:
    return f"{path.absolute().as_uri()}?{mode}"


def has_schema(connection: sqlite3.Connection, path: Path) -> bool:
    """False for a store that was stopped while it was being created."""
    application = connection.execute("PRAGMA application_id").fetchone()[0]
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if application != APPLICATION_ID:
        if connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0:
            return False
        raise StoreError(f"{path} is not the store of a sweep")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format {version}, which is newer than format {FORMAT_VERSION} that this "
            "version reads; upgrade rsqp-bench"
        )
    return True


def read_references(connection: sqlite3.Connection) -> dict[str, Reference]:
    if not connection.execute("PRAGMA table_info(reference_solutions)").fetchall():
        return {}
    columns = ", ".join(field.name for field in fields(Reference))
    rows = connection.execute(f"SELECT {columns} FROM reference_solutions ORDER BY problem")
    return {row[0]: Reference(*row) for row in rows}


def show_as_current(connection: sqlite3.Connection) -> None:
    """Let `runs` read as in today's format, through a view. The file stays as it is."""
    if query := _in_current_columns(connection):
        connection.execute("PRAGMA temp_store = MEMORY")
        connection.execute(f"CREATE TEMP VIEW runs AS {query}")


def upgrade(connection: sqlite3.Connection) -> None:
    """Bring the file to today's format, in one transaction."""
    connection.execute("DROP VIEW IF EXISTS temp.runs")
    if query := _in_current_columns(connection):
        # With foreign keys on, dropping the old table would take its outputs with it.
        connection.executescript(f"""
            PRAGMA foreign_keys = OFF;
            BEGIN;
            CREATE TABLE upgraded {_RUNS};
            INSERT INTO upgraded {query};
            DROP TABLE runs;
            ALTER TABLE upgraded RENAME TO runs;
            PRAGMA user_version = {FORMAT_VERSION};
            COMMIT;
            PRAGMA foreign_keys = ON;
        """)


def _in_current_columns(connection: sqlite3.Connection) -> str | None:
    """A query for the runs with all of today's columns; None if the table has them."""
    stored = {name for _, name, *_ in connection.execute("PRAGMA main.table_info(runs)")}
    if stored >= RUN_COLUMNS.keys():
        return None
    columns = (
        name if name in stored else f"{_IMPLIED.get(name, 'NULL')} AS {name}"
        for name in RUN_COLUMNS
    )
    return f"SELECT id, command, {', '.join(columns)} FROM main.runs"
