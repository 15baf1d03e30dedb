"""A variant is a declaration of parts, run by the one loop."""

from collections.abc import Mapping
from dataclasses import asdict
from math import inf
from typing import Any

from algorithms.run import Observer, Run
from algorithms.settings import Settings
from algorithms.solver import Result, Solver, Stopping
from problems.problem import Problem


class Variant(Solver):
    """`Variant("mine", cross_term="broyden", basis="orthogonal")`; the rest is Algorithm II's."""

    def __init__(self, name: str, **options: Any) -> None:
        self.name = name
        self._settings = Settings().changed(options)
        self.needs_hessian = self._settings.hessian == "exact"

    def with_options(self, name: str, **options: Any) -> "Variant":
        """A variant that differs from this one in the given options."""
        return Variant(name, **asdict(self._settings.changed(options)))

    @property
    def options(self) -> Mapping[str, Any]:
        def as_json(value: Any) -> Any:
            return list(value) if isinstance(value, tuple) else "inf" if value == inf else value

        return {key: as_json(value) for key, value in asdict(self._settings).items()}

    def dense_bytes(self, n: int, m: int) -> int:
        freedom = max(n - m, 0)
        copies = 4  # Z at two points, S, and a temporary
        return 8 * copies * freedom * (n + freedom) if self._settings.memory == "full" else 0

    def solve(
        self,
        problem: Problem,
        stopping: Stopping,
        observe: Observer | None = None,
        scale_aware: bool = False,
    ) -> Result:
        """`observe` sees each iteration, and may end the run by raising StopIteration.

        `scale_aware` tightens the stop where f or a constraint is flat at the start.
        """
        return Run(problem, self._settings, stopping, observe).solve(scale_aware)
