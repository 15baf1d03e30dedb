"""The examples that draw a plot run to their end."""

import runpy
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_control_loop_settles_and_its_warm_starts_pay(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["control_loop.py", str(tmp_path / "plot.png")])
    ran = runpy.run_path(str(EXAMPLES / "control_loop.py"))
    assert abs(ran["position"][-1]) < 0.1 and ran["warm"].sum() < ran["cold"].sum()
    assert (tmp_path / "plot.png").exists()
