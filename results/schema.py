"""The format of the store (docs/format.md), and the check that a file has it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from problems.names import InputError
from results.record import COLUMNS

STORE_NAME = "sweep.sqlite"
FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"RSQP")
BUSY_SECONDS = 60.0

RUN_COLUMNS = {**COLUMNS, "wall_seconds": "REAL", "cpu": "TEXT", "details": "TEXT"}

# The blobs have a table of their own, so that reading the runs never pages through them.
SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE commands (id INTEGER PRIMARY KEY, provenance TEXT NOT NULL);
CREATE TABLE problems (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, identity TEXT NOT NULL);
CREATE TABLE solvers (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, identity TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    command INTEGER NOT NULL REFERENCES commands (id),
    {", ".join(f"{name} {kind}" for name, kind in RUN_COLUMNS.items())},
    UNIQUE (problem, solver),
    FOREIGN KEY (problem) REFERENCES problems (name),
    FOREIGN KEY (solver) REFERENCES solvers (name)
);
CREATE TABLE outputs (
    run INTEGER PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE,
    trace BLOB,
    solution BLOB
);
COMMIT;
"""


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
    """Judge by the header alone: SQLite may write to a file that it merely opens."""
    if not path.exists():
        return
    with explained("read", path), path.open("rb") as file:
        header = file.read(100)
    if not header:
        return
    if not header.startswith(b"SQLite format 3\0"):
        raise StoreError(f"{path} is not the store of a sweep")
    _check_marks(path, int.from_bytes(header[68:72]), int.from_bytes(header[60:64]))


def has_schema(connection: sqlite3.Connection, path: Path) -> bool:
    """False for a store that was stopped while it was being created."""
    if connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0:
        return False
    application = connection.execute("PRAGMA application_id").fetchone()[0]
    _check_marks(path, application, connection.execute("PRAGMA user_version").fetchone()[0])
    return True


def _check_marks(path: Path, application: int, version: int) -> None:
    if application != APPLICATION_ID:
        raise StoreError(f"{path} is not the store of a sweep")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format {version}, which is newer than format {FORMAT_VERSION} that this "
            "version reads; upgrade rsqp-bench"
        )
