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
    """Run solvers over problems, as `rsqp sweep` does, and do only the runs that are missing.

    It writes the store and results.csv. `write_report` writes the page.

    Args:
        problems: Names as on the command line, or `Problem` objects or classes; one, or a list.
            Without these or a `suite`, it runs the suite `cutest`.
        solvers: Names, or `Solver` objects or classes. The default is the six variants.
        starts: How many starts each problem gets, by default 1.
        out: The sweep's folder, by default one under runs/.
        config: An experiment's TOML file, which the other arguments override.
        redo_changed: Whether to set aside runs of other code or settings, and run them again.
        retry_faults: Whether to do the same for runs that ended in a fault.
        quiet: Whether to print nothing.
        **settings: The command's other flags, as in `suite="smoke"` or `time_limit=60`.

    Returns:
        The `Sweep`, with all the runs in the folder.

    Raises:
        ValueError: For an unknown name or setting, or a folder that is in use or that holds runs
            of other code or settings.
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
