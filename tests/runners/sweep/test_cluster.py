import json
import os
import signal
import socket
from pathlib import Path

import pytest

from runners import ROOT

pytest.importorskip("distributed", reason="needs the cluster extra")

LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def start_cluster(bench):
    """A real scheduler and two workers, each a process of its own."""
    bench.environment["DASK_LOGGING__DISTRIBUTED"] = "error"
    scheduler = bench.start(
        *LOCAL,
        "--port",
        "0",
        "--scheduler-file",
        "dask.json",
        module="distributed.cli.dask_scheduler",
    )
    options = "--scheduler-file", "dask.json", "--nthreads", "1", "--no-nanny"
    workers = [bench.start(*LOCAL, *options, module="distributed.cli.dask_worker") for _ in "ab"]
    file = Path("dask.json")
    bench.wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    return json.loads(file.read_text())["address"], scheduler, workers


def test_a_cluster_gives_the_same_rows_and_outlives_its_parts(bench):
    address, scheduler, _ = start_cluster(bench)
    remote = "--scheduler", address

    # A coordinator that is killed leaves nothing running on the cluster.
    Path("gate").touch()
    coordinator = bench.start(*bench.arguments([4, 5], "gated", *remote, out="abandoned"))
    hanging = bench.at_the_gate(2)
    coordinator.kill()
    bench.wait_until_gone(hanging)
    for mark in Path().glob("waiting-*"):
        mark.unlink()

    # One Dask worker is killed in the middle of a run.
    own = f"algorithm2,{ROOT / 'examples' / 'my_cross_term.py'}:reuse:cosine=0.5"
    sweep = [4], "good gated raises crashes hangs", "--solvers", own, "--time-limit", "2"
    coordinator = bench.start(*bench.arguments(*sweep, *remote))
    hanging = bench.at_the_gate(1)
    Path("gate").unlink()
    os.kill(hanging[0].ppid(), signal.SIGKILL)
    output, _ = coordinator.communicate(timeout=90)
    assert coordinator.returncode == 0, output
    bench.wait_until_gone(hanging)
    statuses = ["solved", "solved", "error", "crash", "time limit", "solved", "solved"]
    assert list(bench.table()["status"]) == statuses
    bench.sweep(*bench.arguments(*sweep, out="local"))
    bench.assert_same_rows("out", "local")
    assert scheduler.poll() is None


def test_an_absent_scheduler_is_one_line_and_no_folder(bench, capsys, monkeypatch):
    monkeypatch.setattr("runners.execution.cluster.coordinator.CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert bench.sweep(*bench.arguments([2], "good", "--scheduler", address)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"cannot reach a Dask scheduler at {address}" in line
    assert not Path("out").exists()


@pytest.mark.parametrize("address", ["127.0.0.1", "tcp://127.0.0.1:port", "tpc://127.0.0.1:1"])
def test_a_malformed_address_is_one_line(bench, address):
    command = bench.start(*bench.arguments([2], "good", "--scheduler", address))
    (line,) = command.communicate(timeout=90)[0].splitlines()
    assert command.returncode == 2
    assert "--scheduler must be an address" in line and address in line
