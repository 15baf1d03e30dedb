"""A further run that follows a first one, and is reported as its continuation."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from algorithms.solver import Iterate, Result, Status, Stopping
from problems.problem import Array

_MOST_ITERATIONS = 300  # so that a hopeless model gets its answer in good time


def with_sequel(
    first: Result,
    run: Callable[[Stopping], Result],
    stopping: Stopping,
    word: str,
    is_better: Callable[[Result], bool] = lambda result: result.status is Status.CONVERGED,
    sizes: Array | float = 1.0,
) -> Result:
    """The first result stands unless the second is better. The trace and the costs have both.

    `word` marks the second's rows. Its variables are the first's over `sizes`.
    """

    def renumbered(row: dict[str, Any]) -> dict[str, Any]:
        words = ",".join(filter(None, (word, row.get("safeguards"))))
        return row | {"iteration": first.iterations + row.get("iteration", 0), "safeguards": words}

    def relay(iterate: Iterate) -> None:
        assert stopping.callback
        row = iterate.row and renumbered(iterate.row)
        stopping.callback(replace(iterate, x=iterate.x * sizes, row=row))

    left = min((stopping.max_iter - first.iterations) // 2, _MOST_ITERATIONS)
    if left <= 0:
        return first
    second = run(replace(stopping, max_iter=left, callback=stopping.callback and relay))
    second = replace(second, x=second.x * sizes, tail=[x * sizes for x in second.tail])
    chosen = second if is_better(second) else first
    return replace(
        chosen,
        status=Status.STOPPED if second.status is Status.STOPPED else chosen.status,
        iterations=first.iterations + second.iterations,
        trace=first.trace + [renumbered(row) for row in second.trace],
        factorizations=(first.factorizations or 0) + (second.factorizations or 0),
        factor_seconds=(first.factor_seconds or 0) + (second.factor_seconds or 0),
    )
