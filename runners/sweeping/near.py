"""Giving a sweep with `--near` its reference solutions: from the store, or else from workers."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from problems.names import InputError
from results.record import Fault, Reference, Run
from results.store import Store
from runners.display import progress
from runners.sweeping.experiment import Experiment
from runners.sweeping.identity import reference_digest
from runners.sweeping.job import Execute


def with_references(
    experiment: Experiment,
    store: Store,
    execute: Execute,
    retry_faults: bool,
    say: Callable[[str], None],
) -> Experiment:
    """Less the problems that have none. The store must hold no outdated runs."""
    digests = {key: reference_digest(each) for key, each in experiment.problem_identities.items()}
    begun = {problem for (problem,) in store.select("problem")}
    known = {
        label: stored
        for label, stored in store.references().items()
        if label in digests
        # A problem that has runs keeps its solution, whatever another search would find.
        and (label in begun or stored.digest == digests[label])
        and not (stored.fault and retry_faults)
    }
    missing = [label for label in experiment.problems if label not in known]
    with (
        progress(0, len(missing), "finding reference solutions") as shown,
        closing(execute(experiment.searches(missing), shown.waiting)) as searches,
    ):
        for run in searches:
            known[run.problem] = found = run.reference or _after_fault(run, digests[run.problem])
            store.add_reference(found)
            shown.advance(run.problem)

    references = {label: known[label] for label in experiment.problems}
    for label, reference in references.items():
        if reference.solution is None:
            hint = "; --retry-faults searches again" if reference.fault else ""
            say(f"Left out {label}, which has no reference solution: {reference.reason}{hint}")
    kept = {key: spec for key, spec in experiment.problems.items() if references[key].solution}
    if not kept:
        label, first = next(iter(references.items()))
        raise InputError(f"no problem has a solution to start near; {label}: {first.reason}")
    identities = {label: experiment.problem_identities[label] for label in kept}
    return replace(experiment, problems=kept, problem_identities=identities, references=references)


def _after_fault(run: Run, digest: str) -> Reference:
    cause = run.message
    if run.status == Fault.TIME_LIMIT:  # see `Experiment.searches`
        cause = cause.replace("time limit", "load limit")
    reason = f"the search ended in a fault ({run.status}: {cause})"
    return Reference(run.problem, digest, reason=reason, fault=run.status)
