"""A store that a kill left with its log, in a place where the reader cannot write."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from problems.names import InputError
from results import open_sweep
from results.record import Run
from results.store import open_store

NOBODY = 65534


@pytest.fixture
def public():
    """Unlike `tmp_path`, a folder that another user can enter."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        yield Path(name)


@contextmanager
def read_only(folder, folder_mode=0o555, file_mode=0o444):
    for file in folder.iterdir():
        file.chmod(file_mode)
    folder.chmod(folder_mode)
    user = os.geteuid()
    os.seteuid(user or NOBODY)  # root ignores the modes
    try:
        yield
    finally:
        os.seteuid(user)
        folder.chmod(0o755)


def killed(live, copy, log):
    """Two runs are committed, and a change that would make both solved is under way."""
    with open_store(live) as store:
        store.begin({}, {"p": {}, "q": {}}, {"s": {}})
        store.add(Run("p", "s", "solved"))
        store.add(Run("q", "s", "stalled"))
    with closing(sqlite3.connect(live / "sweep.sqlite")) as connection:
        connection.execute(f"PRAGMA journal_mode = {'DELETE' if log == 'journal' else 'WAL'}")
        connection.execute("UPDATE runs SET iterations = 7")
        connection.commit()
        connection.execute("PRAGMA cache_size = 1")  # so that the change reaches the disk
        connection.execute("UPDATE runs SET solved = 1, details = zeroblob(200000)")
        shutil.copytree(live, copy)
    if log == "wal":
        (copy / "sweep.sqlite-shm").unlink()
    assert (copy / f"sweep.sqlite-{log.split()[0]}").stat().st_size
    open_sweep(live).table()  # another user may be unable to import what this needs
    return copy


def outcomes(sweep):
    return sweep.table()[["solved", "iterations"]].to_numpy().tolist()


@pytest.mark.parametrize("log", ["journal", "wal", "wal and shm"])
@pytest.mark.parametrize("modes", [(0o555, 0o444), (0o777, 0o444), (0o555, 0o666)])
def test_what_was_committed_is_read(tmp_path, public, log, modes):
    folder = killed(tmp_path, public / "killed", log)
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with read_only(folder, *modes):
        assert outcomes(open_sweep(folder)) == [[True, 7], [False, 7]]
    assert modes[1] != 0o444 or all(file.read_bytes() == data for file, data in before.items())


def test_one_copy_serves_until_the_store_changes(tmp_path, public, monkeypatch):
    folder = killed(tmp_path, public / "killed", "journal")
    (public / "link.sqlite").symlink_to(folder / "sweep.sqlite")
    (scratch := public / "scratch").mkdir()
    scratch.chmod(0o777)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    sweep = open_sweep(public / "link.sqlite")
    with read_only(folder):
        assert outcomes(sweep) == outcomes(sweep) == [[True, 7], [False, 7]]
    assert len(list(scratch.iterdir())) == 1
    for file in folder.iterdir():
        file.chmod(0o644)
    with open_store(folder) as store:
        store.begin({}, {"r": {}}, {})
        store.add(Run("r", "s", "solved"))
    with read_only(folder):
        assert len(sweep.table()) == 3


def test_no_room_for_the_copy_is_one_line(tmp_path, public, monkeypatch):
    folder = killed(tmp_path, public / "killed", "journal")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with read_only(folder), pytest.raises(InputError, match="cannot make a temporary copy"):
        open_sweep(folder).table()
