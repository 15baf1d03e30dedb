"""Carrying an experiment out: from the store as it is to the store with every run."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

from problems.names import InputError
from results.store import RunKey, Store, open_store
from results.sweep import open_sweep
from runners.display import progress
from runners.sweeping.experiment import Experiment
from runners.sweeping.export import refuse_foreign_csv, write_results_csv
from runners.sweeping.job import Execute
from runners.sweeping.near import with_references
from runners.sweeping.resume import runs_to_keep
from runners.terminal import say


class Interrupted(KeyboardInterrupt):
    """During the runs. Those that had ended are in the store and in results.csv."""


@contextmanager
def conducted(
    experiment: Experiment, command: str, redo_changed: bool, retry_faults: bool
) -> Iterator[Experiment]:
    """Does what is missing, and yields the experiment under its stored names, still locked."""
    refuse_foreign_csv(experiment.folder)
    with _executor(experiment) as execute, open_store(experiment.folder) as store:
        experiment = experiment.spelled_as(store.identities("solvers"))
        done = runs_to_keep(store, experiment, redo_changed, retry_faults, say)
        if experiment.conditions.near:
            with _interruptible():
                experiment = with_references(experiment, store, execute, retry_faults, say)
        say(
            f"{experiment.folder}: {_dimensions(experiment)}; "
            f"{len(done)} stored, {experiment.size - len(done)} to do"
        )
        try:
            if len(done) < experiment.size:
                _run_missing(experiment, done, execute, store, command)
        except KeyboardInterrupt:
            with suppress(InputError):
                write_results_csv(open_sweep(experiment.folder).table(), experiment.folder)
            raise Interrupted from None
        except InputError as error:
            raise InputError(f"{error}. The finished runs are stored") from error
        yield experiment


def _dimensions(experiment: Experiment) -> str:
    counts = {"problems": len(experiment.problems), "solvers": len(experiment.solvers)}
    if len(experiment.starts) > 1:
        counts["starts"] = len(experiment.starts)
    return f"{' × '.join(map(str, counts.values()))} runs ({' × '.join(counts)})"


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
    experiment: Experiment, done: set[RunKey], execute: Execute, store: Store, command: str
) -> None:
    provenance = experiment.provenance(command)
    store.begin(provenance, experiment.problem_identities, experiment.solver_identities)
    with (
        _interruptible(),
        progress(len(done), experiment.size) as shown,
        closing(execute(experiment.jobs(done), shown.waiting)) as runs,
    ):
        for run in runs:
            store.add(run)
            shown.advance(f"{run.problem}, {run.solver}: {run.status}")


@contextmanager
def _interruptible() -> Iterator[None]:
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            # A batch system ends a job by SIGTERM, and a shell's `&` makes us ignore SIGINT.
            for number in (signal.SIGTERM, signal.SIGINT):
                before = signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, before)
        yield
