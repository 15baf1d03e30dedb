"""Time and peak memory against n on a model that scales, each run in a process of its own.

python benchmarks/growth.py [--model example2] [--sizes 1000,10000] [--solvers auto] [--plot STEM]
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd
from alternation import in_turn

from reports.figures import decade_ticks, panels, paper_style, save_figure, solver_legend
from reports.style import solver_styles
from results import open_sweep

SOLVERS = ["auto", "algorithm2", "ipopt", "ipopt-lbfgs"]
ROUNDS = 3


def measure(problem: str, solver: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        choice = ["--problems", problem, "--solvers", solver]
        command = [sys.executable, "-m", "runners.sweep", *choice, "--no-report"]
        subprocess.run([*command, "--out", folder], check=True, capture_output=True)
        return open_sweep(folder).table()


def median_run(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables).sort_values("seconds").iloc[[ROUNDS // 2]]


def plot(table: pd.DataFrame, stem: Path) -> None:
    styles = solver_styles(list(table["solver"].unique()))
    with paper_style():
        figure, axes = panels(2, columns=2, height=2.4, gap=(0.85, 0.45))
        labels = {"seconds": "time (s)", "peak_memory_mb": "peak memory (MB)"}
        for panel, (column, label) in zip(axes, labels.items(), strict=True):
            for solver, runs in table.groupby("solver"):
                panel.loglog(runs["n"], runs[column], **styles[solver].line())
            decade_ticks(panel.xaxis, *panel.get_xlim())
            decade_ticks(panel.yaxis, *panel.get_ylim())
            panel.set(xlabel="variables n", ylabel=label)
        solver_legend(figure, styles)
        save_figure(figure, stem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="example2")
    parser.add_argument("--solvers", default=",".join(SOLVERS))
    parser.add_argument("--sizes", default="1000,10000,100000,1000000")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    problems = [f"{arguments.model}:{size}" for size in arguments.sizes.split(",")]
    solvers = arguments.solvers.split(",")
    trials = {pair: partial(measure, *pair) for pair in product(problems, solvers)}
    table = pd.concat(map(median_run, in_turn(trials, ROUNDS).values()))
    columns = ["n", "solver", "status", "iterations", "seconds", "peak_memory_mb"]
    print(table[columns].to_string(index=False))
    if arguments.plot:
        plot(table, arguments.plot)


if __name__ == "__main__":
    main()
