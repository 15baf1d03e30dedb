"""From the indices, names or CasADi symbols that a user gives to places among the variables."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from algorithms.analysis.model import Model
from problems.names import InputError, match_name
from problems.problem import Array


class Selector:
    def __init__(self, model: Model) -> None:
        self._model, self._n = model, model.is_free.size

    @cached_property
    def names(self) -> list[str]:
        """Of the variables, and then of the entries of p."""
        names, symbols = list(self._model.variable_names), self._model.symbols
        names += [f"x[{place}]" for place in range(len(names), self._n)]
        return names + (symbols.parameter_names if symbols else [])

    def places(self, given: Any) -> Array:
        return np.array(self._places(given), dtype=np.intp)

    def _places(self, given: Any) -> list[int]:
        if isinstance(given, Integral) and not isinstance(given, bool):
            if not -self._n <= int(given) < self._n:
                raise InputError(f"index {given} is out of range for {self._n} variables")
            return [int(given) % self._n]
        if isinstance(given, str):
            return self._named(given)
        if isinstance(given, slice):
            return list(range(self._n)[given])
        if type(given).__name__ in ("SX", "MX"):
            if self._model.symbols is None:
                raise InputError("symbols select only from the problem that from_casadi returned")
            return self._model.symbols.places_of(given)
        if isinstance(given, np.ndarray):
            return self._places(given.tolist())
        if isinstance(given, Iterable) and not isinstance(given, set | frozenset | bytes):
            return [place for each in given for place in self._places(each)]
        raise InputError(
            f"variables are given by whole numbers or names, in order, not {type(given).__name__}"
        )

    def _named(self, name: str) -> list[int]:
        exact, families = self._by_name
        if len(exact.get(name, ())) > 1:
            raise InputError(f"{len(exact[name])} variables are named {name!r}; give an index")
        if found := exact.get(name) or families.get(name):
            return found
        # Case matters here, since k and K are as a rule different things.
        near = match_name(name, [*exact, *families], "variable")
        raise InputError(f"unknown variable {name!r}; nearest: {near}")

    @cached_property
    def _by_name(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        """The second has "k" for all of k[1], k[2] and so on, and "p" for all of CasADi's p."""
        exact, families = defaultdict(list), defaultdict(list)
        for place, name in enumerate(self.names):
            exact[name].append(place)
            families[name.partition("[")[0]].append(place)
        if len(self.names) > self._n:
            families["p"] = list(range(self._n, len(self.names)))
        return exact, families
