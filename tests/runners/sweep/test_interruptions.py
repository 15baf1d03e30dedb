import os
import resource
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

SIZES = [2, 3, 4, 5]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_sweep_leaves_no_process_and_resumes(bench, number):
    arguments = bench.arguments(SIZES, "good gated", "--jobs", "2")
    Path("gate").touch()
    process = bench.start(*arguments)
    hanging = bench.at_the_gate(2)
    os.killpg(process.pid, number)  # the whole group, as a terminal does
    output, _ = process.communicate(timeout=60)
    bench.wait_until_gone(hanging)
    if number != signal.SIGKILL:
        assert process.returncode == 130
        assert "Interrupted" in output and "Traceback" not in output
    stored = bench.table()
    assert len(stored) == 6 and stored["solved"].all()

    Path("gate").unlink()
    bench.calls()
    assert bench.sweep(*arguments, "--jobs", "1") == 0
    assert [call[:2] for call in bench.calls()] == [
        ("plane.py:4", "gated"),
        ("plane.py:5", "gated"),
    ]
    bench.sweep(*bench.arguments(SIZES, "good gated", out="undisturbed"))
    bench.assert_same_rows("out", "undisturbed")


def test_a_full_disk_loses_nothing(bench):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    arguments = bench.arguments(range(2, 40), "good", "--jobs", "1")
    process = bench.start(*arguments, preexec_fn=limit_files)
    output, _ = process.communicate(timeout=90)
    assert process.returncode == 2
    assert "disk full" in output and "Traceback" not in output
    stored = len(bench.table())
    assert 0 < stored < 38
    with closing(sqlite3.connect("out/sweep.sqlite")) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]

    bench.calls()
    assert bench.sweep(*arguments) == 0
    assert len(bench.calls()) == 38 - stored
    bench.sweep(*bench.arguments(range(2, 40), "good", out="undisturbed"))
    bench.assert_same_rows("out", "undisturbed")


def test_a_running_sweep_refuses_a_second_one_and_a_changed_file(bench, capsys):
    arguments = bench.arguments([2, 4], "gated", "--jobs", "1")
    Path("gate").touch()
    first = bench.start(*arguments)
    worker, _ = bench.at_the_gate(1)
    assert bench.sweep(*arguments) == 2
    assert "another sweep is running in out" in capsys.readouterr().err
    assert len(bench.table()) == 1  # readers are welcome

    with open("solvers.py", "a") as file:
        file.write("# edited overnight\n")
    worker.kill()  # its replacement reads the new file
    output, _ = first.communicate(timeout=60)
    assert first.returncode == 2
    assert "the code of solver gated has changed" in output
    assert len(bench.table()) == 1
