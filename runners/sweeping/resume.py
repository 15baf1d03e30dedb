"""Which stored runs a sweep can keep, and what to do about the others."""

from collections.abc import Callable
from math import inf
from typing import Any

from algorithms.solver import Status
from problems.names import InputError
from results.record import Fault
from results.store import Identity, RunKey, Store
from runners.machine import cpu_name
from runners.sweeping.experiment import Experiment
from runners.sweeping.identity import differences

_FAULTS = frozenset(Fault)
# For each limit: the statuses that it causes, and the column that it bounds.
_LIMITS: dict[str, tuple[set[str], str]] = {
    "time_limit": ({Fault.TIME_LIMIT}, "wall_seconds"),
    "memory_limit": ({Fault.MEMORY_LIMIT, Status.TOO_LARGE}, "peak_memory_mb"),
}


def runs_to_keep(
    store: Store,
    experiment: Experiment,
    redo_changed: bool,
    retry_faults: bool,
    say: Callable[[str], None],
) -> set[RunKey]:
    """The experiment's runs that are done. Refuses a store that it would mix results into."""
    outdated, reasons = _outdated(store, experiment)
    if outdated and not redo_changed:
        more = f"; and {len(reasons) - 3} more" if len(reasons) > 3 else ""
        raise InputError(
            f"{len(outdated)} runs in {experiment.folder} would not match this sweep: "
            f"{'; '.join(reasons[:3])}{more}. Choose another --out, or add --redo-changed to set "
            "them aside and run them again"
        )
    stored = {
        (problem, solver, start): status
        for problem, solver, start, status in store.select("problem", "solver", "start", "status")
        if experiment.includes(problem, solver, start)
    }
    faults = {key for key, status in stored.items() if retry_faults and status in _FAULTS}
    if discarded := outdated | faults:
        archive = store.set_aside(discarded)
        say(f"Set aside {len(discarded)} runs; the store as it was is in {archive}.")
        if dropped := len(discarded - stored.keys()):
            say(f"{dropped} of them are not part of this sweep, and will not be run again.")
    kept = stored.keys() - discarded
    other_cpus = {entry.get("cpu") for entry in store.commands().values()} - {cpu_name()}
    if other_cpus and len(kept) < experiment.size:
        say("Note: the stored runs were begun on another kind of CPU, so times will not compare.")
    return kept


def _outdated(store: Store, experiment: Experiment) -> tuple[set[RunKey], list[str]]:
    """Every stored run counts, asked for or not, since they all end up in one report."""
    now = dict(experiment.shared_identity)
    for identities in (experiment.problem_identities, experiment.solver_identities):
        for each in identities.values():
            now.update(each)
    commands = store.commands()
    by_command = {key: differences(entry["identity"], now) for key, entry in commands.items()}
    by_problem = _changes(store.identities("problems"), now)
    by_solver = _changes(store.identities("solvers"), now)
    columns = ("problem", "solver", "start", "command", "status", "wall_seconds", "peak_memory_mb")
    keys: set[RunKey] = set()
    reasons: dict[str, None] = {}
    for values in store.select(*columns):
        run = dict(zip(columns, values, strict=True))
        found = by_command[run["command"]] + by_problem[run["problem"]] + by_solver[run["solver"]]
        found += _changed_limits(run, commands[run["command"]]["options"], experiment)
        if found:
            keys.add((run["problem"], run["solver"], run["start"]))
            reasons.update(dict.fromkeys(found))
    return keys, sorted(reasons, key=lambda reason: not reason.startswith("--"))


def _changes(stored: dict[str, Identity], now: Identity) -> dict[str, list[str]]:
    return {name: differences(then, now) for name, then in stored.items()}


def _changed_limits(run: dict[str, Any], then: dict[str, Any], experiment: Experiment) -> list[str]:
    """A new limit matters only to a run that the old one stopped, or that the new one would."""
    found = []
    for key, (statuses, column) in _LIMITS.items():
        old, new = then[key] or inf, getattr(experiment.conditions, key)
        if old != new and (run["status"] in statuses or (run[column] or 0) > new):
            found.append(f"--{key.replace('_', '-')} was {old:g} and is now {new:g}")
    return found
