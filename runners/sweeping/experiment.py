"""A sweep as the user described it, with every name checked before any work starts."""

import platform
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import UTC, datetime
from itertools import product
from math import inf
from pathlib import Path
from typing import Any

from algorithms.catalog import VARIANTS
from algorithms.variants.option_parsing import canonical_name
from problems import catalog, referee
from problems.source import ProblemSpec
from results.record import Reference
from results.store import Identity, RunKey
from runners import machine
from runners.solvers import SolverSpec, distinct_solvers
from runners.sweeping import identity
from runners.sweeping.job import Conditions, Job
from runners.sweeping.selection import SIZES, select_problems

_LIBRARIES = "numpy scipy casadi optiprofiler pandas matplotlib mpmath pycutest dask distributed"


@dataclass(frozen=True)
class Experiment:
    problems: dict[str, ProblemSpec]
    solvers: dict[str, SolverSpec]
    starts: range
    conditions: Conditions
    suites: list[str]
    source: str
    ranges: dict[str, str]  # of the sizes that were asked for
    processes: int
    scheduler: str | None
    folder: Path
    problem_identities: dict[str, Identity]
    solver_identities: dict[str, Identity]
    shared_identity: Identity
    # With `near`, once they are found; also those of the problems that are then left out.
    references: dict[str, Reference] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.problems) * len(self.solvers) * len(self.starts)

    def includes(self, problem: str, solver: str, start: int) -> bool:
        return problem in self.problems and solver in self.solvers and start in self.starts

    def spelled_as(self, stored: Iterable[str]) -> "Experiment":
        """With each solver under the name that it has in a store, so that its runs are reused."""
        names = list(stored)
        by_key = {canonical_name(name): name for name in reversed(names)}
        specs = (
            spec if name in names else replace(spec, name=by_key.get(canonical_name(name), name))
            for name, spec in self.solvers.items()
        )
        solvers = {spec.name: spec for spec in specs}
        if solvers == self.solvers:
            return self
        identities = {name: identity.solver_identity(spec) for name, spec in solvers.items()}
        return replace(self, solvers=solvers, solver_identities=identities)

    def jobs(self, done: Container[RunKey] = ()) -> Iterator[Job]:
        """A file's solvers after each other, since a worker is replaced when it leaves a file."""
        for origin in sorted({spec.origin for spec in self.solvers.values()}):
            names = [name for name, spec in self.solvers.items() if spec.origin == origin]
            for label, start, name in product(self.problems, self.starts, names):
                if (label, name, start) not in done:
                    identities = self.problem_identities[label], self.solver_identities[name]
                    specs = self.problems[label], self.solvers[name]
                    centre = self.references[label].solution if self.conditions.near else None
                    yield Job(
                        *specs, start, self.conditions, *identities, self.shared_identity, centre
                    )

    def searches(self, labels: Iterable[str]) -> Iterator[Job]:
        """For these problems' reference solutions. That is set-up, so the load limit applies."""
        conditions = replace(self.conditions, time_limit=self.conditions.load_limit)
        solver = SolverSpec("reference solution", "auto")
        shared = identity.solver_identity(solver), self.shared_identity
        for label in labels:
            own = self.problem_identities[label]
            yield Job(self.problems[label], solver, 0, conditions, own, *shared, is_search=True)

    def provenance(self, command: str) -> dict[str, Any]:
        conditions = {k: None if v == inf else v for k, v in asdict(self.conditions).items()}
        versions = {name: machine.version_of(name) for name in _LIBRARIES.split()}
        sources = sorted({spec.source for spec in self.problems.values()})
        return {
            "command": command,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "options": {
                "suite": self.suites,
                "source": self.source,
                **self.ranges,
                **conditions,
                "starts": len(self.starts),
                "jobs": None if self.scheduler else self.processes,
                "scheduler": self.scheduler,
            },
            "problems": list(self.problems),
            "left_out": {key: each.reason for key, each in self.references.items() if each.reason},
            "solvers": {name: identity.options_of(spec) for name, spec in self.solvers.items()},
            "seeds": {"perturb": self.conditions.perturb},
            "referee": referee.TEST,
            "version": machine.own_version(),
            "commit": machine.own_commit(),
            "libraries": {name: version for name, version in versions.items() if version},
            "sources": {name: catalog.source_named(name).revision() for name in sources},
            "python": platform.python_version(),
            "platform": platform.platform(),
            "cpu": machine.cpu_name(),
            "cores": machine.usable_cores(),
            "memory_mb": round(machine.memory_mb()),
            "identity": self.shared_identity,
        }


def conditions_from(settings: Mapping[str, Any]) -> Conditions:
    keys = {each.name for each in fields(Conditions)}
    return Conditions(**{key: value for key, value in settings.items() if key in keys})


def plan_experiment(settings: Mapping[str, Any], title: str = "") -> Experiment:
    """From checked settings. `title` names the default folder."""
    source, conditions = settings.get("source", "s2mpj"), conditions_from(settings)
    solvers = distinct_solvers(settings.get("solvers", VARIANTS))
    listed, jobs = settings.get("problems", []), settings.get("jobs", machine.usable_cores())
    suites = settings.get("suite", [] if listed else ["cutest"])
    problems = select_problems(settings, suites, source, jobs)
    ranges = {key: str(settings[key]) for key in SIZES if key in settings}
    title = title or "+".join(suites + ["custom"] * bool(listed))
    title += "".join(f"-{key}{text}" for key, text in ranges.items())
    first_start = conditions.perturb or 0
    return Experiment(
        problems=problems,
        solvers=solvers,
        starts=range(first_start, first_start + settings.get("starts", 1)),
        conditions=conditions,
        suites=suites,
        source=source,
        ranges=ranges,
        processes=jobs,
        scheduler=settings.get("scheduler"),
        folder=Path(settings.get("out") or _default_folder(title, source, conditions)).expanduser(),
        problem_identities={key: identity.problem_identity(s) for key, s in problems.items()},
        solver_identities={key: identity.solver_identity(s) for key, s in solvers.items()},
        shared_identity=identity.shared_identity(conditions),
    )


def _default_folder(title: str, source: str, conditions: Conditions) -> Path:
    """Settings that cannot share a store get folders of their own."""
    parts = [title] if source == "s2mpj" else [title, source]
    for key in ("tol", "max_iter", "perturb", "units", "near"):
        if (value := getattr(conditions, key)) != getattr(Conditions, key):
            parts.append(f"{key.replace('_', '')}{str(value).removesuffix('.0')}")
    return Path("runs", "-".join(parts + ["second-order"] * conditions.second_order))
