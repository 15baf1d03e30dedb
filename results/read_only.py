"""Opening a store to read it, also where a kill has left a log and nothing can be written."""

import shutil
import sqlite3
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

from results.schema import BUSY_SECONDS, STORE_NAME, StoreError, address, explained

_LOGS = ("-wal", "-journal")
_COPIES_KEPT = 8  # a report asks each of the sweeps that it joins many times

_State = tuple[tuple[str, int, int], ...]  # each file's suffix, size and time of change


def open_to_read(path: Path) -> sqlite3.Connection:
    try:
        return _recovered(path)
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise
    path = path.resolve()  # the logs lie beside the file, not beside a link to it
    state = _state(path)
    if any(suffix in _LOGS for suffix, _, _ in state):
        return _recovered(Path(_copy(path, state).name, STORE_NAME))
    # Even without a log, SQLite may ask for one, which a full or read-only disk cannot give.
    return sqlite3.connect(address(path, "immutable=1"), uri=True)


def _recovered(path: Path) -> sqlite3.Connection:
    # Not mode=ro: after a kill, SQLite has to finish or undo the last transaction.
    connection = sqlite3.connect(address(path, "mode=rw"), uri=True, timeout=BUSY_SECONDS)
    try:
        connection.execute("PRAGMA user_version")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _state(path: Path) -> _State:
    files = {suffix: Path(f"{path}{suffix}") for suffix in ("", *_LOGS)}
    facts = {suffix: file.stat() for suffix, file in files.items() if file.exists()}
    return tuple((key, f.st_size, f.st_mtime_ns) for key, f in facts.items() if f.st_size)


@lru_cache(_COPIES_KEPT)
def _copy(path: Path, state: _State) -> TemporaryDirectory[str]:
    """The folder removes itself when it leaves the cache, or when Python ends."""
    with explained("make a temporary copy of", path):
        folder = TemporaryDirectory(prefix="rsqp-store-")
        for suffix, _, _ in state:
            shutil.copyfile(f"{path}{suffix}", Path(folder.name, STORE_NAME + suffix))
    if _state(path) != state:
        raise StoreError(f"{path} is read-only, and changed while it was copied; try again")
    return folder
