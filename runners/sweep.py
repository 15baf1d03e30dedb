"""python -m runners.sweep: run solvers over problems, store each run, and report on them."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from textwrap import wrap
from typing import Any

from algorithms.catalog import PEERS, SOLVERS, VARIANTS
from problems.names import InputError
from problems.suites import SUITES
from results.schema import explained
from results.sweep import open_sweep
from runners.command import INTERRUPTED, NOTHING_SOLVED, Parser, run_command
from runners.conduct import Interrupted, conducted
from runners.display import table_lines
from runners.startup import lasting_imports
from runners.sweeping.config import with_config
from runners.sweeping.experiment import Experiment, plan_experiment
from runners.sweeping.export import write_results_csv
from runners.sweeping.options import OPTIONS, add_flags, given_flags
from runners.sweeping.selection import survey
from runners.sweeping.summary import summary_lines
from runners.terminal import say


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(partial(_sweep, list(sys.argv[1:] if argv is None else argv)))


def _parser() -> Parser:
    parser = Parser(
        prog="rsqp sweep",
        description="Run solvers over problems, and report on them. The same command again does "
        "only what is missing.",
    )
    add_flags(parser, *OPTIONS)
    parser.add_argument("--config", metavar="FILE.toml", help="an experiment; flags override it")
    for flag, purpose in {
        "--redo-changed": "set aside stored runs of other code or settings, and run them again",
        "--retry-faults": "set aside stored runs that ended in a fault, and run them again",
        "--no-report": "write the store and results.csv, but no page or figures",
        "--list": "show the problems and solvers, and run nothing",
    }.items():
        parser.add_argument(flag, action="store_true", help=purpose)
    return parser


def _sweep(argv: list[str]) -> int:
    arguments = _parser().parse(argv)
    experiment = _experiment(arguments)
    if arguments.list:
        _list(experiment)
        return 0
    command = shlex.join(["python", "-m", "runners.sweep", *argv])
    try:
        with conducted(experiment, command, arguments.redo_changed, arguments.retry_faults) as done:
            return _conclude(done, with_report=not arguments.no_report)
    except Interrupted:
        say("Interrupted. The finished runs are stored, and the same command does the rest.")
        return INTERRUPTED


def _experiment(arguments: Namespace) -> Experiment:
    return plan_experiment(*with_config(given_flags(arguments), arguments.config))


def _conclude(experiment: Experiment, with_report: bool) -> int:
    folder = experiment.folder
    table = open_sweep(folder).table()
    written = [write_results_csv(table, folder)]
    ours = table[
        table["problem"].isin(experiment.problems)
        & table["solver"].isin(experiment.solvers)
        & table["start"].isin(experiment.starts)
    ]
    for line in [*summary_lines(ours), ""]:
        say(line)
    if others := len(table) - len(ours):
        runs = "run" if others == 1 else "runs"
        say(f"The folder also holds {others} other {runs}, which its files include.")
    if with_report:
        with lasting_imports():
            from reports.build import report_sweep
        with explained("write the report in", folder):
            written.append(report_sweep(folder))
    elif (folder / "report.html").exists():
        say(f"report.html is from an earlier command; `rsqp report {folder}` brings it up to date.")
    say(f"Wrote {' and '.join(map(str, written))}")
    if not ours["solved"].any():
        print("error: no run solved its problem", file=sys.stderr)
        return NOTHING_SOLVED
    return 0


def _list(experiment: Experiment) -> None:
    groups: dict[str, Any] = {
        "Suites": SUITES,
        "Variants": [name for name in SOLVERS if name in VARIANTS or name not in PEERS],
        "Peers": PEERS,
        f"Solvers of this sweep ({len(experiment.solvers)})": experiment.solvers,
    }
    for title, names in groups.items():
        say(f"{title}:")
        for line in wrap(" ".join(names), 96, break_on_hyphens=False, break_long_words=False):
            say(f"  {line}")
    shapes = survey(list(experiment.problems.values()), experiment.processes)
    rows = [
        [label, "?", "?", "?", str(shape)]
        if isinstance(shape, InputError)
        else [label, *map(str, (shape.n, shape.m, shape.n - shape.m)), ""]
        for label, shape in zip(experiment.problems, shapes, strict=True)
    ]
    say(f"Problems of this sweep ({len(rows)}):")
    for line in table_lines(["problem", "n", "m", "n-m", ""], rows, "<>>><"):
        say(f"  {line}")


if __name__ == "__main__":
    sys.exit(main())
