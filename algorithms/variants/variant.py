"""A variant is a declaration of parts, run by the one loop."""

import warnings
from collections.abc import Mapping
from math import inf
from typing import Any, cast

from algorithms.solver import Result, Solver, Stopping
from algorithms.sqp.b_start import BStart
from algorithms.sqp.hessian import ReducedHessian
from algorithms.sqp.run import Observer, run_variant
from algorithms.variants.factory import Factory
from problems.names import OptionWarning
from problems.problem import Problem


class Variant(Solver):
    """A solver made of parts of the SQP loop. Whatever you do not name is Algorithm II's.

    Args:
        name: The name under which its runs are stored.
        **options: Parts, by name, and their options. `cross_term`, `criterion`, `hessian`,
            `b_start` and `damping` also take a class or an instance from `algorithms.parts`.

    Raises:
        ValueError: For an unknown option, a value out of range, or parts that do not fit together.

    Warns:
        UserWarning: For an option that none of the parts reads.

    Example:
        >>> mine = Variant("mine", cross_term="broyden", basis="orthogonal")
        >>> mine.with_options("eager", criterion="always").options["cross_term"]
        'broyden'
    """

    takes_inequalities = takes_warm_start = True

    def __init__(self, name: str = "variant", **options: Any) -> None:
        self._assemble(name, Factory.of_algorithm2(), options)

    def with_options(self, name: str, **options: Any) -> "Variant":
        """Return a variant called `name` that differs from this one in the given `options`."""
        other = Variant.__new__(Variant)
        other._assemble(name, self._factory, options)
        return other

    def _assemble(self, name: str, factory: Factory, options: Mapping[str, Any]) -> None:
        self.name = name
        self._factory, unread = factory.changed(options)
        self.needs_hessian = any(part.needs_hessian for part in self._factory.parts.values())
        for key in unread:
            message = f"option {key} changes nothing in {name}: none of its parts reads it"
            warnings.warn(OptionWarning(message, key), stacklevel=3)

    @property
    def options(self) -> Mapping[str, Any]:
        """The options that its parts read, with their values. Equal options mean equal runs."""
        return _Options(self._factory)

    @property
    def controls(self) -> tuple[int, ...]:
        return tuple(self._factory.value_of("controls"))

    @property
    def option_keys(self) -> list[str]:
        """Every key that `with_options` takes."""
        return [*self._factory.keys(), "preset"]

    def dense_bytes(self, n: int, m: int) -> int:
        freedom = max(n - m, 0)
        copies = 4  # Z at two points, S, and a temporary
        if self._factory.value_of("memory") == "full":
            return 8 * copies * freedom * (n + freedom)
        parts, reads_start = self._factory.parts, self._factory.is_read("b_start")
        start = cast(BStart, parts["b_start"]).dense_bytes(n, m) if reads_start else 0
        return start + cast(ReducedHessian, parts["hessian"]).dense_bytes(n, m)

    def solve(
        self,
        problem: Problem,
        stopping: Stopping,
        observe: Observer | None = None,
        scale_aware: bool = False,
    ) -> Result:
        """`observe` sees the loop's own values at each iteration, and may raise StopIteration.

        Those values are in the units of the scaled model. `scale_aware` changes nothing.
        """
        if not problem.is_in_run:
            problem.reset_counts()
        return run_variant(self._factory.parts_for, problem, stopping, observe)


class _Options(dict[str, Any]):
    """JSON values. A built-in key that nothing reads is not listed, but can still be looked up."""

    def __init__(self, factory: Factory) -> None:
        super().__init__({key: _as_json(value) for key, value in factory.options_read().items()})
        self._factory = factory

    def __missing__(self, key: str) -> Any:
        return _as_json(self._factory.value_of(key))


def _as_json(value: Any) -> Any:
    return (
        list(value) if isinstance(value, tuple) else str(value) if value in (inf, -inf) else value
    )
