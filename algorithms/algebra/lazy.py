"""`cached_property`, less the lock that makes it slow on a small problem in Python 3.11."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")


class lazy(Generic[T]):
    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = self._compute(instance)
        if isinstance(value, np.ndarray):  # whoever reads it next must find it as it was made
            value.setflags(write=False)
        object.__setattr__(instance, self._name, value)  # which hides this descriptor from now on
        return value
