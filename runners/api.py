"""`run_sweep`: the sweep command, for a script or a notebook."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

from problems.names import InputError, match_name
from results.sweep import Sweep, open_sweep
from runners.conduct import conducted
from runners.sweeping.config import with_config
from runners.sweeping.experiment import plan_experiment
from runners.sweeping.export import write_results_csv
from runners.sweeping.objects import problem_spec, solver_entry
from runners.sweeping.options import OPTIONS, checked


def run_sweep(
    problems: Any = None,
    solvers: Any = None,
    starts: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    redo_changed: bool = False,
    retry_faults: bool = False,
    quiet: bool = False,
    **settings: Any,
) -> Sweep:
    """Do the runs that the folder `out` lacks, each in a worker, and return its sweep.

    `problems` and `solvers` hold names as on the command line, and `Problem` and `Solver` objects
    or classes. `settings` are the command's other flags, as in `suite="smoke"` or `near=0.01`.
    It writes the store and results.csv; `reports.write_report` writes the page.
    """
    settings.pop("no_report", None)  # it never writes one
    plain = {match_name(key, OPTIONS, "setting"): value for key, value in settings.items()}
    plain |= {"starts": starts, "out": out and os.fspath(out)}
    given = {key: checked(key, value, key) for key, value in plain.items() if value is not None}
    if problems is not None:
        given["problems"] = _entries("problems", problems, problem_spec)
    if solvers is not None:
        given["solvers"] = _entries("solvers", solvers, solver_entry)
    with ExitStack() as stack:
        for redirect in (redirect_stdout, redirect_stderr) if quiet else ():
            stack.enter_context(redirect(io.StringIO()))
        stack.enter_context(_in_keywords())
        experiment = plan_experiment(*with_config(given, config))
        with conducted(experiment, "runners.run_sweep", redo_changed, retry_faults):
            sweep = open_sweep(experiment.folder)
            write_results_csv(sweep.table(), experiment.folder)
    return sweep


@contextmanager
def _in_keywords() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        text = str(error).replace("--redo-changed", "redo_changed=True")
        error.args = (text.replace("another --out", "another `out`"),)
        raise


def _entries(key: str, given: Any, from_object: Callable[[Any], Any]) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    entries: list[Any] = []
    for each in given if is_list else [given]:
        if isinstance(each, str | os.PathLike):
            entries += checked(key, os.fspath(each), key)
        else:
            entries.append(from_object(each))
    return entries or checked(key, [], key)
