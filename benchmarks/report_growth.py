"""The time and size of a report, against the number of runs.

    python benchmarks/report_growth.py runs/cutest [--copies 1,3,10] [--grow problems|solvers]

The runs of a finished sweep are copied under new names into a larger store, traces included. Each
report is made by a fresh process, so its time includes starting Python. The figures are medians.
"""

import argparse
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from alternation import medians

from results import open_sweep
from results.schema import RUN_COLUMNS, STORE_NAME


def multiply(store: Path, kind: str, copies: int) -> None:
    """Give each problem, or each solver, `copies` − 1 twins."""
    columns = ", ".join(RUN_COLUMNS)
    renamed = ", ".join(f"{name} || :tag" if name == kind else name for name in RUN_COLUMNS)
    with closing(sqlite3.connect(store)) as connection, connection:
        (runs,) = connection.execute("SELECT max(id) FROM runs").fetchone()
        (names,) = connection.execute(f"SELECT max(id) FROM {kind}s").fetchone()
        tags = [f"#{copy}" for copy in range(2, copies + 1)]
        for number, tag in enumerate(tags, start=1):
            values = {"tag": tag, "shift": number * runs, "runs": runs, "names": names}
            for statement in (
                f"INSERT INTO {kind}s (name, identity) "
                f"SELECT name || :tag, identity FROM {kind}s WHERE id <= :names",
                f"INSERT INTO runs (id, command, {columns}) "
                f"SELECT id + :shift, command, {renamed} FROM runs WHERE id <= :runs",
                "INSERT INTO outputs SELECT run + :shift, trace, solution FROM outputs "
                "WHERE run <= :runs",
            ):
                connection.execute(statement, values)


def measure(store: Path, kind: str, copies: int) -> tuple[int, float, float, float]:
    """Runs, seconds, and the megabytes of the page and of all the report's files."""
    with TemporaryDirectory() as scratch:
        folder, out = Path(scratch), Path(scratch, "report")
        shutil.copyfile(store, folder / STORE_NAME)
        multiply(folder / STORE_NAME, kind, copies)
        command = [sys.executable, "-m", "reports", str(folder), "--out", str(out)]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - start
        page = (out / "report.html").stat().st_size
        files = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
        return len(open_sweep(folder).table()), seconds, page / 1e6, files / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sweep", type=Path, help="the folder of a finished sweep")
    parser.add_argument("--copies", default="1,3,10", help="the multiples of its runs to measure")
    parser.add_argument("--grow", choices=("problems", "solvers"), default="problems")
    parser.add_argument("--rounds", type=int, default=3, help="of each size (default 3)")
    arguments = parser.parse_args()
    store = open_sweep(arguments.sweep).path
    print("| runs | seconds | page, MB | all files, MB |\n|---:|---:|---:|---:|")
    kind, sizes = arguments.grow.removesuffix("s"), map(int, arguments.copies.split(","))
    trials = {copies: partial(measure, store, kind, copies) for copies in sizes}
    for runs, *figures in medians(trials, arguments.rounds).values():
        print(f"| {runs:,.0f} | " + " | ".join(f"{figure:.1f}" for figure in figures) + " |")


if __name__ == "__main__":
    main()
