"""Writing a sweep's store: one writer at a time, and one transaction a run."""

import json
import sqlite3
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any, Literal, TypeAlias

import psutil
from filelock import FileLock, Timeout

from results.record import Reference, Run
from results.schema import (
    BUSY_SECONDS,
    REFERENCES,
    RUN_COLUMNS,
    SCHEMA,
    STORE_NAME,
    StoreError,
    explained,
    has_schema,
    read_references,
    refuse_other_formats,
    show_as_current,
    upgrade,
)

RunKey: TypeAlias = tuple[str, str, int]  # a problem's name, a solver's, and the start
Identity: TypeAlias = dict[str, Any]  # all that shapes a run, in words, with its value or digest
Kind: TypeAlias = Literal["problems", "solvers"]

_LOCAL_FILESYSTEMS = {"apfs", "btrfs", "ext3", "ext4", "f2fs", "hfs", "overlay", "tmpfs", "xfs"}
_INSERT_RUN = (
    f"INSERT INTO runs (command, {', '.join(RUN_COLUMNS)}) VALUES (?{', ?' * len(RUN_COLUMNS)})"
)


class Store:
    """An open store. Get one from `open_store`."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path
        self._connection = connection
        self._provenance = "{}"
        self._command: int | None = None

    def select(self, *columns: str) -> Iterator[tuple[Any, ...]]:
        """These columns of every run."""
        with explained("read", self.path):
            yield from self._connection.execute(f"SELECT {', '.join(columns)} FROM runs")

    def identities(self, kind: Kind) -> dict[str, Identity]:
        return {name: json.loads(text) for name, text in self._read(f"name, identity FROM {kind}")}

    def commands(self) -> dict[int, dict[str, Any]]:
        return {key: json.loads(text) for key, text in self._read("id, provenance FROM commands")}

    def references(self) -> dict[str, Reference]:
        with explained("read", self.path):
            return read_references(self._connection)

    def add_reference(self, reference: Reference) -> None:
        """Commit it, in the place of any that its problem had."""
        row = {key: _storable(value) for key, value in asdict(reference).items()}
        with explained("write", self.path), self._connection as connection:
            connection.execute(REFERENCES)
            connection.execute(
                f"REPLACE INTO reference_solutions ({', '.join(row)}) VALUES (:{', :'.join(row)})",
                row,
            )

    def begin(
        self,
        provenance: Mapping[str, Any],
        problems: Mapping[str, Identity],
        solvers: Mapping[str, Identity],
    ) -> None:
        """Say what the coming runs belong to. The order of the names becomes that of the rows."""
        self._provenance, self._command = json.dumps(provenance), None
        with explained("write", self.path), self._connection as connection:
            upgrade(connection)
            if _is_local(self.path):
                # A write-ahead log commits without waiting for the disk or for readers. It needs
                # shared memory, which a network filesystem does not give.
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute("PRAGMA synchronous = NORMAL")
            for kind, identities in (("problems", problems), ("solvers", solvers)):
                connection.executemany(
                    f"INSERT INTO {kind} (name, identity) VALUES (?, ?) "
                    "ON CONFLICT (name) DO UPDATE SET identity = excluded.identity",
                    [(name, json.dumps(identity)) for name, identity in identities.items()],
                )

    def add(self, run: Run) -> None:
        """Commit one run. One that is there already is an error, never overwritten."""
        values = [_storable(getattr(run, name)) for name in RUN_COLUMNS]
        with explained("write", self.path), self._connection as connection:
            command = self._command
            if command is None:
                command = connection.execute(
                    "INSERT INTO commands (provenance) VALUES (?)", [self._provenance]
                ).lastrowid
            key = connection.execute(_INSERT_RUN, [command, *values]).lastrowid
            connection.execute(
                "INSERT INTO outputs VALUES (?, ?, ?)", [key, run.trace, run.solution]
            )
        self._command = command

    def set_aside(self, keys: Collection[RunKey]) -> Path:
        """Remove these runs, after copying the whole store to a new folder, which is returned."""
        folders = (self.path.parent / "superseded" / str(number) for number in count(1))
        folder = next(folder for folder in folders if not (folder / STORE_NAME).exists())
        draft = folder / f"{STORE_NAME}.part"
        with explained("write", folder):
            folder.mkdir(parents=True, exist_ok=True)
            draft.unlink(missing_ok=True)
            with closing(sqlite3.connect(draft)) as copy:
                self._connection.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
            draft.replace(folder / STORE_NAME)
        with explained("write", self.path), self._connection as connection:
            upgrade(connection)
            connection.executemany(
                "DELETE FROM runs WHERE problem = ? AND solver = ? AND start = ?", keys
            )
            connection.execute("DELETE FROM commands WHERE id NOT IN (SELECT command FROM runs)")
            if read_references(connection):
                unused = "problem NOT IN (SELECT problem FROM runs)"
                connection.execute(f"DELETE FROM reference_solutions WHERE {unused}")
        return folder

    def _read(self, query: str) -> list[Any]:
        with explained("read", self.path):
            return self._connection.execute(f"SELECT {query}").fetchall()


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Create or open the store in `folder`, and keep other writers out until the block ends."""
    path = folder / STORE_NAME
    with ExitStack() as stack:
        with explained("write", path):
            refuse_other_formats(path)
            if folder.exists() and not folder.is_dir():
                raise StoreError(f"{folder} is a file; the output needs a folder")
            folder.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(FileLock(folder / "sweep.lock", timeout=0))
            except Timeout:
                raise StoreError(
                    f"another sweep is running in {folder}; wait for it, or choose another --out"
                ) from None
            connection = stack.enter_context(closing(sqlite3.connect(path, timeout=BUSY_SECONDS)))
            if not _is_local(path):
                _leave_log(connection)
            if not has_schema(connection, path):
                connection.executescript(SCHEMA)
            show_as_current(connection)  # a store that the sweep then refuses is left as it was
            connection.execute("PRAGMA foreign_keys = ON")
            stack.callback(_fold_log, connection)
        yield Store(path, connection)


def _leave_log(connection: sqlite3.Connection) -> None:
    """A killed sweep's store may have come here with its log. Alone, we need no shared memory."""
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    connection.execute("PRAGMA journal_mode = DELETE")
    connection.execute("PRAGMA locking_mode = NORMAL")
    connection.execute("SELECT count(*) FROM sqlite_master").fetchall()  # which lets the lock go


def _fold_log(connection: sqlite3.Connection) -> None:
    """Leave a single file, which can be mailed, or read from a folder that cannot be written."""
    with suppress(sqlite3.Error):  # a reader or a full disk prevents it; the store is valid anyway
        connection.rollback()
        connection.execute("PRAGMA busy_timeout = 1000")
        connection.execute("PRAGMA journal_mode = DELETE")


def _is_local(file: Path) -> bool:
    place = file.resolve()
    mounts = {Path(disk.mountpoint): disk.fstype for disk in psutil.disk_partitions(all=True)}
    nearest = next((path for path in (place, *place.parents) if path in mounts), None)
    return nearest is not None and mounts[nearest] in _LOCAL_FILESYSTEMS


def _storable(value: Any) -> Any:
    # An exception's text can hold lone surrogates, which SQLite refuses.
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
