import sys
from pathlib import Path

import pytest

from results import open_sweep

SLOW, RAISES, EXITS, HANGS = 101, 102, 103, 104  # as in plugins/plane.py


def test_each_fault_is_one_row_and_the_sweep_goes_on(bench, capsys):
    expected = {
        "raises": ("error", "ZeroDivisionError"),
        "no-result": ("error", "returned str, not a Result"),
        "wrong-shape": ("error", "shape (1,), not (2,)"),
        "quits": ("exit", "SystemExit: 3"),
        "stops": ("exit", "code 0"),
        "crashes": ("crash", "SIGSEGV"),
        "killed": ("crash", "SIGKILL"),
        "killed-once": ("solved", ""),
        "hangs": ("time limit", "1 s"),
        "greedy": ("memory limit", "MemoryError"),
        "liar": ("rejected", ""),
        "huge": ("too large", "dense matrices"),
        "second-order": ("unsupported", "second derivatives"),
        "good": ("solved", ""),
    }
    assert bench.sweep(*bench.arguments([2], " ".join(expected), "--time-limit", "1")) == 0
    table = bench.table().set_index("solver")
    assert table["status"].to_dict() == {name: status for name, (status, _) in expected.items()}
    for name, (_, cause) in expected.items():
        assert cause in table.loc[name, "message"]
    assert (table["n"] == 2).all()
    assert set(table.index[table["solved"]]) == {"good", "killed-once"}
    assert not {"huge", "second-order"} & {solver for _, solver, _ in bench.calls()}
    sweep = open_sweep("out")
    assert "1 / 0" in sweep.details("plane.py:2", "raises")
    assert "last words" in sweep.details("plane.py:2", "crashes")
    assert "crash: plane.py:2, crashes: killed by SIGSEGV" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the peak between samples")
def test_memory_limit_stops_a_hog_and_notices_a_spike(bench):
    bench.sweep(*bench.arguments([2], "hog spike good", "--memory-limit", "400MB"))
    assert list(bench.table()["status"]) == ["memory limit", "memory limit", "solved"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells the peak between samples")
def test_peak_memory_is_each_runs_own(bench):
    bench.sweep(*bench.arguments([2], "spike good"))
    spike, good = bench.table()["peak_memory_mb"]
    assert spike - good == pytest.approx(8 * 60_000_000 / 2**20, rel=0.1)


def test_loading_has_its_own_limit_and_a_failure_is_tried_once(bench):
    limits = "--time-limit", "1", "--load-limit", "3"
    bench.sweep(*bench.arguments([SLOW, RAISES, EXITS, HANGS], "good also-good", *limits))
    table = bench.table()
    assert list(table["status"][::2]) == ["solved", "load error", "exit", "load error"]
    assert list(table["status"][1::2]) == list(table["status"][::2])
    assert "no data" in table["message"][2]
    assert Path("loads.log").read_text().split() == ["101", "102", "103", "104"]


def test_one_worker_with_one_thread_serves_all_runs(bench, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    bench.sweep(*bench.arguments([2, 3], "vandal raises good threads"))
    assert len({pid for _, _, pid in bench.calls()}) == 1
    table = bench.table().set_index("solver")
    assert table.loc["good", "solved"].all()  # although the vandal spoiled its own x0
    assert set(table.loc["threads", "message"]) == {"{1}"}


def test_exit_code_says_that_nothing_was_solved_and_the_report_is_still_made(bench, capsys):
    arguments = bench.arguments([2], "raises liar")
    arguments.remove("--no-report")
    assert bench.sweep(*arguments) == 1
    assert "no run solved" in capsys.readouterr().err
    assert Path("out/report.html").exists()
