"""python -m runners.sweep: run solvers over problems, store each run, and report on them."""

import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from textwrap import wrap
from typing import Any

from algorithms.catalog import PEERS, SOLVERS, VARIANTS
from problems.names import InputError
from problems.suites import SUITES
from results.record import Run
from results.schema import explained
from results.store import Pair, Store, open_store
from results.sweep import open_sweep
from runners.command import INTERRUPTED, NOTHING_SOLVED, Parser, run_command
from runners.display import progress, say, table_lines
from runners.sweeping.experiment import Experiment, plan_experiment
from runners.sweeping.export import refuse_foreign_csv, write_results_csv
from runners.sweeping.job import Job, Waiting
from runners.sweeping.options import OPTIONS, add_flags, given_flags
from runners.sweeping.resume import runs_to_keep
from runners.sweeping.selection import survey
from runners.sweeping.summary import summary_lines

Execute = Callable[[Iterable[Job], Waiting], Generator[Run, None, None]]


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
    refuse_foreign_csv(experiment.folder)
    with _executor(experiment) as execute, open_store(experiment.folder) as store:
        experiment = experiment.spelled_as(store.identities("solvers"))
        done = runs_to_keep(store, experiment, arguments.redo_changed, arguments.retry_faults, say)
        say(
            f"{experiment.folder}: {len(experiment.problems)} × {len(experiment.solvers)} runs "
            f"(problems × solvers); {len(done)} stored, {experiment.size - len(done)} to do"
        )
        try:
            if len(done) < experiment.size:
                _run_missing(experiment, done, execute, store, argv)
        except KeyboardInterrupt:
            with suppress(InputError):
                write_results_csv(open_sweep(experiment.folder).table(), experiment.folder)
            say("Interrupted. The finished runs are stored, and the same command does the rest.")
            return INTERRUPTED
        except InputError as error:
            raise InputError(f"{error}. The finished runs are stored") from error
        return _conclude(experiment, with_report=not arguments.no_report)


def _experiment(arguments: Namespace) -> Experiment:
    flags = given_flags(arguments)
    if arguments.config is None:
        return plan_experiment(flags)
    from runners.sweeping.config import read_config

    path = Path(arguments.config).expanduser()
    settings = read_config(path)
    if flags.keys() & {"suite", "problems"}:  # together they make one selection
        settings = {k: v for k, v in settings.items() if k not in ("suite", "problems")}
    return plan_experiment({**settings, **flags}, title=path.stem)


@contextmanager
def _executor(experiment: Experiment) -> Iterator[Execute]:
    if experiment.scheduler:
        from runners.execution.cluster.coordinator import connect, run_on_cluster

        with connect(experiment.scheduler) as client:
            yield partial(run_on_cluster, client=client)
    elif os.name == "posix":
        from runners.execution.isolation.pool import run_locally

        yield partial(run_locally, processes=min(experiment.processes, experiment.size))
    else:
        raise InputError("a sweep's workers need Linux or macOS; on Windows, use WSL")


def _run_missing(
    experiment: Experiment, done: set[Pair], execute: Execute, store: Store, argv: list[str]
) -> None:
    provenance = experiment.provenance(argv)
    store.begin(provenance, experiment.problem_identities, experiment.solver_identities)
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            # A batch system ends a job by SIGTERM, and a shell's `&` makes us ignore SIGINT.
            for number in (signal.SIGTERM, signal.SIGINT):
                before = signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, before)
        shown = stack.enter_context(progress(len(done), experiment.size))
        for run in stack.enter_context(closing(execute(experiment.jobs(done), shown.waiting))):
            store.add(run)
            shown.advance(f"{run.problem}, {run.solver}: {run.status}")


def _conclude(experiment: Experiment, with_report: bool) -> int:
    folder = experiment.folder
    table = open_sweep(folder).table()
    written = [write_results_csv(table, folder)]
    ours = table[
        table["problem"].isin(experiment.problems) & table["solver"].isin(experiment.solvers)
    ]
    for line in [*summary_lines(ours), ""]:
        say(line)
    if others := len(table) - len(ours):
        runs = "run" if others == 1 else "runs"
        say(f"The folder also holds {others} other {runs}, which its files include.")
    if with_report:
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
