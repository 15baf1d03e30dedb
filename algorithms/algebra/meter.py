"""The count and the time of the work done on the Jacobian's factors."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeVar

T = TypeVar("T")


class Meter:
    def __init__(self) -> None:
        self.factorizations = 0
        self.seconds = 0.0

    def factor(self, function: Callable[..., T], *arguments: Any, **options: Any) -> T:
        self.factorizations += 1
        return self.timed(function, *arguments, **options)

    def timed(self, function: Callable[..., T], *arguments: Any, **options: Any) -> T:
        started = perf_counter()
        try:
            return function(*arguments, **options)
        finally:
            self.seconds += perf_counter() - started
