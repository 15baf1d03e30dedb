"""After a failure, Algorithm II from the start: a plainer method takes another path."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from algorithms.solver import Iterate, Result, Status, Stopping

_MOST_ITERATIONS = 300  # so that an infeasible model gets its answer in good time


def with_second_try(
    first: Result, plain: Callable[[Stopping], Result], stopping: Stopping
) -> Result:
    """The first result stands unless the second converges. The trace and the costs have both."""

    def renumbered(row: dict[str, Any]) -> dict[str, Any]:
        words = ",".join(filter(None, ("second try", row["safeguards"])))
        return row | {"iteration": first.iterations + row["iteration"], "safeguards": words}

    def relay(iterate: Iterate) -> None:
        assert stopping.callback and iterate.row
        stopping.callback(replace(iterate, row=renumbered(iterate.row)))

    left = min((stopping.max_iter - first.iterations) // 2, _MOST_ITERATIONS)
    if left <= 0:
        return first
    second = plain(replace(stopping, max_iter=left, callback=stopping.callback and relay))
    chosen = second if second.status is Status.CONVERGED else first
    return replace(
        chosen,
        status=Status.STOPPED if second.status is Status.STOPPED else chosen.status,
        iterations=first.iterations + second.iterations,
        trace=first.trace + [renumbered(row) for row in second.trace],
        factorizations=(first.factorizations or 0) + (second.factorizations or 0),
        factor_seconds=(first.factor_seconds or 0) + (second.factor_seconds or 0),
    )
