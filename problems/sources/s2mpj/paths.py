"""The paths through a function that branches: finding them all, and joining them again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import casadi as ca

# A graph evaluates every path at every call. Only a loop on the variables comes near this many.
MOST_PATHS = 64


class TraceError(Exception):
    """The function does something that an expression graph cannot record."""


@dataclass
class Path:
    """One run of a function on symbols, in which each comparison has a prescribed outcome."""

    outcomes: list[bool] = field(default_factory=list)
    conditions: list[Any] = field(default_factory=list)  # all true where this path is taken
    seams: list[Any] = field(default_factory=list)  # zero where a comparison ties, or at a kink
    outputs: list[Any] = field(default_factory=list)  # none if the function has no value here

    def decide(self, comparison: Any) -> bool:
        """The prescribed outcome, or True where the prescription has run out."""
        if comparison.is_constant():
            return bool(comparison)
        if len(self.conditions) == len(self.outcomes):
            _refuse_too_many(len(self.outcomes))
            self.outcomes.append(True)
        outcome = self.outcomes[len(self.conditions)]
        self.conditions.append(comparison if outcome else ca.logic_not(comparison))
        return outcome


def explore(run: Callable[[Path], None]) -> Iterator[Path]:
    """Runs a function once for each outcome of its comparisons, whether or not it can occur."""
    waiting, count = [Path()], 0
    while waiting:
        path = waiting.pop()
        prescribed = len(path.outcomes)
        run(path)
        waiting += [
            Path([*path.outcomes[:i], False]) for i in range(prescribed, len(path.outcomes))
        ]
        count += 1
        _refuse_too_many(count + len(waiting))
        yield path


def join(paths: Sequence[Path], expressions: Sequence[Any]) -> Any:
    """The expression of the path that is taken. A NaN on another path does not reach it."""
    if len(paths) == 1:
        return expressions[0]
    return sum(
        ca.if_else(all_of(path.conditions), expression, ca.SX(*expression.shape))
        for path, expression in zip(paths, expressions, strict=True)
    )


def all_of(conditions: Sequence[Any]) -> Any:
    return reduce(ca.logic_and, conditions, ca.SX(1))


def _refuse_too_many(count: int) -> None:
    if count > MOST_PATHS:
        raise TraceError(f"its branches make more than {MOST_PATHS} paths")
