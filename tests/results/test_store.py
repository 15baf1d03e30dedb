import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import results
from algorithms.trace import COLUMNS
from problems.names import InputError
from results import open_sweep
from results.record import Run, encode_solution, encode_trace
from results.schema import FORMAT_VERSION
from results.store import open_store

FIXTURE = Path(__file__).parents[1] / "data" / "store-format-1"


def fill(store):
    store.begin({"command": "test"}, {"Q": {}, "P": {}}, {"b": {}, "a": {}})
    trace = [
        {"iteration": 1, "objective": np.float32(0.5), "region": "R1", "own": np.int64(3)},
        {"iteration": 2, "objective": inf, "mu": nan, "basis_change": np.True_},
    ]
    outputs = {"trace": encode_trace(trace), "solution": encode_solution([0.1, -inf])}
    store.add(Run("P", "a", "solved", n=2, iterations=2, objective=1 / 3, **outputs))
    store.add(Run("Q", "a", "crash", n=2, message="bad \udc80 byte", details="a traceback"))
    store.add(Run("P", "b", "stalled", n=2, objective=-inf))


@pytest.fixture(params=["local disk", "network filesystem"])
def folder(request, tmp_path, monkeypatch):
    monkeypatch.setattr("results.store._is_local", lambda _: request.param == "local disk")
    folder = tmp_path / "an odd ?#% name"
    with open_store(folder) as store:
        fill(store)
    return folder


def test_runs_come_back_exactly_and_in_the_planned_order(folder):
    sweep = open_sweep(folder)
    table = sweep.table()
    assert list(table["problem"] + table["solver"]) == ["Qa", "Pb", "Pa"]
    assert list(table["solved"]) == [False, False, True]
    np.testing.assert_array_equal(table["objective"], [nan, -inf, 1 / 3])
    assert list(sweep.solution("p", "A")) == [0.1, -inf]
    trace = sweep.trace("P", "a")
    assert list(trace.columns) == [*COLUMNS, "own"]
    assert list(trace["objective"]) == [0.5, inf] and list(trace["region"]) == ["R1", ""]
    assert [len(frame) for _, _, frame in sweep.traces()] == [0, 0, 2]
    assert sweep.details("Q", "a") == "a traceback"
    assert sweep.provenance() == [{"command": "test", "runs": 3, "worker_cpus": []}]
    assert not list(folder.glob("sweep.sqlite-*"))


def test_what_is_not_there_is_named(folder):
    sweep = open_sweep(folder)
    with pytest.raises(InputError, match="unknown solver 'c'"):
        sweep.trace("P", "c")
    with pytest.raises(InputError, match="no run of b on Q"):
        sweep.trace("Q", "b")
    with pytest.raises(InputError, match="its status is 'crash'"):
        sweep.solution("Q", "a")
    with pytest.raises(InputError, match="holds no sweep"):
        open_sweep(folder.parent)


def test_a_run_is_never_overwritten(folder):
    with open_store(folder) as store, pytest.raises(InputError, match="UNIQUE"):
        store.add(Run("P", "a", "crash"))
    assert list(open_sweep(folder).table()["solved"]) == [False, False, True]


def test_a_transaction_cut_short_by_a_kill_is_undone(folder):
    code = (
        "import os, sqlite3, sys\n"
        "store = sqlite3.connect(sys.argv[1])\n"
        "store.execute('PRAGMA cache_size = 1')  # so that the change reaches the file\n"
        "store.execute('UPDATE runs SET solved = 1, details = zeroblob(500000)')\n"
        "os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", code, folder / "sweep.sqlite"])
    assert (folder / "sweep.sqlite-journal").exists()
    assert list(open_sweep(folder).table()["solved"]) == [False, False, True]


def test_a_store_that_was_stopped_at_birth_opens(tmp_path):
    (tmp_path / "sweep.sqlite").touch()
    assert open_sweep(tmp_path).table().empty
    with open_store(tmp_path) as store:
        fill(store)
    assert len(open_sweep(tmp_path).table()) == 3


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (f"PRAGMA user_version = {FORMAT_VERSION + 1}", "newer.*upgrade"),
        ("PRAGMA application_id = 7", "not the store of a sweep"),
    ],
)
def test_another_format_is_refused_and_left_untouched(folder, statement, cause):
    (folder / "sweep.lock").unlink(missing_ok=True)
    with closing(sqlite3.connect(folder / "sweep.sqlite")) as connection:
        connection.execute(statement)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=cause):
        open_sweep(folder)
    with pytest.raises(InputError, match=cause), open_store(folder):
        pass
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_damaged_store_is_one_line(folder):
    path = folder / "sweep.sqlite"
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="malformed"):
        open_sweep(folder).table()


def test_a_store_of_format_1_stays_readable_and_writable(tmp_path):
    """The fixture is never made again: it stands for the stores that users have."""
    shutil.copytree(FIXTURE, tmp_path, dirs_exist_ok=True)
    sweep = open_sweep(tmp_path)
    table = sweep.table().set_index(["problem", "solver"])
    assert list(table["status"]) == ["solved", "solved", "exit"] * 2
    assert sweep.solution("HS6", "algorithm2") == pytest.approx([1, 1], abs=1e-4)
    assert sweep.solution("HS7", "slsqp") == pytest.approx([0, 3**0.5], abs=1e-4)
    trace = sweep.trace("HS7", "algorithm2")
    assert len(trace) == table.loc[("HS7", "algorithm2"), "iterations"]
    assert trace["objective"].iloc[-1] == pytest.approx(-(3**0.5), abs=1e-5)
    assert sweep.provenance()[0]["options"]["tol"] == 1e-6
    with open_store(tmp_path) as store:
        fill(store)
    assert len(sweep.table()) == 9


def test_the_public_names_exist():
    assert all(callable(getattr(results, name)) for name in results.__all__)


def test_identities_come_back_by_name(tmp_path):
    problems, solvers = {"Q": {"code": "12"}, "P": {}}, {"a": {"options": {"eta": 0.5}}}
    with open_store(tmp_path) as store:
        store.begin({}, problems, solvers)
    sweep = open_sweep(tmp_path)
    assert list(sweep.identities("problems").items()) == list(problems.items())
    assert sweep.identities("solvers") == solvers
    with pytest.raises(InputError, match="unknown kind 'runs'"):
        sweep.identities("runs")


@pytest.mark.parametrize(("seed", "start"), [("null", 0), ("7", 7)])
def test_format_1_is_upgraded_whole_by_the_first_write(tmp_path, seed, start):
    shutil.copy(FIXTURE / "sweep.sqlite", path := tmp_path / "sweep.sqlite")
    with closing(sqlite3.connect(path)) as connection, connection:
        change = f"json_set(provenance, '$.seeds.perturb', {seed})"
        connection.execute(f"UPDATE commands SET provenance = {change}")
        outputs = connection.execute("SELECT * FROM outputs").fetchall()
    before, table = path.read_bytes(), open_sweep(tmp_path).table()
    assert set(table["start"]) == {start}
    with open_store(tmp_path) as store:
        assert path.read_bytes() == before
        store.begin({}, {}, {})
        store.add(Run(*table.iloc[0][["problem", "solver"]], "crash", start=9))
    after = open_sweep(tmp_path).table().query("start != 9").reset_index(drop=True)
    assert_frame_equal(after, table, check_dtype=False)
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (2,)
        assert connection.execute("SELECT * FROM outputs").fetchall()[:-1] == outputs
        assert not connection.execute("PRAGMA foreign_key_check").fetchall()


def test_a_store_of_format_2_opens_whole():
    sweep = open_sweep(FIXTURE.with_name("store-format-2"))
    table = sweep.table()
    assert table["start"].tolist() == [0, 1, 0, 1]
    for run in table.itertuples():
        assert len(sweep.trace(run.problem, run.solver, run.start)) == run.iterations
        assert sweep.solution(run.problem, run.solver, run.start) == pytest.approx([1, 1], abs=1e-4)


def test_a_killed_store_leaves_its_log_on_a_network_file_system(tmp_path, monkeypatch):
    with open_store(tmp_path / "here") as store:
        store.begin({}, {"p": {}}, {"s": {}})
        store._connection.execute("PRAGMA journal_mode = WAL")
        store.add(Run("p", "s", "solved"))
        shutil.copytree(tmp_path / "here", tmp_path / "there")  # as a kill would leave it
    assert (tmp_path / "there" / "sweep.sqlite-wal").stat().st_size
    monkeypatch.setattr("results.store._is_local", lambda _: False)
    with open_store(tmp_path / "there") as store:
        store.begin({}, {"q": {}}, {})
        store.add(Run("q", "s", "solved"))
        assert not (tmp_path / "there" / "sweep.sqlite-wal").exists()
        assert open_sweep(tmp_path / "there").table()["problem"].tolist() == ["p", "q"]
