"""The segments that follow the header, each checked against it."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from problems.frontends.nl.header import Header
from problems.frontends.nl.records import Records
from problems.frontends.nl.sums import Sums
from problems.names import some_of

_BOUND_FORMS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d"}
_COMPLEMENTARITY = "5"
_BOUND_DUALS = ("ipopt_zL_in", "ipopt_zU_in")
_SOS_SUFFIXES = ("sosno", "sos")


class Segments:
    """The nodes of `sums` are the variables, the defined ones, the rows and then the objectives."""

    def __init__(
        self, header: Header, records: Records, names: tuple[Sequence[str], Sequence[str]]
    ) -> None:
        self._header, self._records = header, records
        self._variable_names, self._row_names = names
        self.sums = Sums(header.variables, header.defined)
        self.first_row = self.sums.new_nodes(header.rows)
        self.objective = self.sums.new_nodes(max(header.objectives, 1))
        self.maximizes = False
        # Of the variables, the rows and the objectives. A suffix leaves out what is 0.
        counts = header.variables, header.rows, max(header.objectives, 1)
        self.scaling_factors = [np.zeros(count) for count in counts]
        self.start = np.zeros(header.variables)
        # To start from, with AMPL's signs: of the rows, and of the lower and the upper bounds.
        self.duals, self.bound_duals = np.zeros(header.rows), np.zeros((2, header.variables))
        self.bounds, self.row_bounds = np.zeros((2, 0)), np.zeros((2, 0))
        self._seen: set[tuple[str, int]] = set()
        self._entries = {"J": 0, "G": 0}
        while key := records.key():
            self._read(key)
        self._check_whole()

    def _read(self, key: str) -> None:
        header, records = self._header, self._records
        match key:
            case "C":
                row = self._index(key, records.fields("i")[0], range(header.rows))
                self.sums.read(records, self.first_row + row, [1.0])
            case "O":
                index, sense = records.fields("ii")
                self._index(key, index, range(header.objectives))
                self.maximizes |= index == 0 and sense != 0
                self.sums.read(records, self.objective + index, [1.0])
            case "V":
                self._read_definition(*records.fields("iii")[:2])
            case "J":
                self._read_linear_part(key, self.first_row, header.rows)
            case "G":
                self._read_linear_part(key, self.objective, header.objectives)
            case "b":
                self.bounds = self._read_sides(key, header.variables)
            case "r":
                self.row_bounds = self._read_sides(key, header.rows)
            case "x":
                for index, value in self._pairs(records.fields("i")[0], header.variables):
                    self.start[index] = value
            case "d":
                self._read_duals(self.duals, records.fields("i")[0], "id")
            case "k" | "K":  # the Jacobian's columns, which the expressions tell again
                self._skip(max(records.fields("i")[0], 0), "i")
            case "S":
                kind, count, name = records.fields("iis")
                if name in _SOS_SUFFIXES and count:
                    raise records.fault("special ordered sets are not supported")
                form = "id" if kind & 4 else "ii"
                if name == "scaling_factor" and kind & 3 < len(self.scaling_factors):
                    self._read_factors(self.scaling_factors[kind & 3], count, form)
                elif name in _BOUND_DUALS and kind & 3 == 0:
                    self._read_duals(self.bound_duals[_BOUND_DUALS.index(name)], count, form)
                else:
                    self._skip(count, form)
            case "F":
                name = records.fields("iiis")[3]
                raise records.fault(f"the external function {name} is not supported")
            case "L":
                raise records.fault("logical constraints are not supported")
            case _:
                raise records.fault(f"no segment begins with {key!a}")

    def _index(self, key: str, index: int, valid: range) -> int:
        if index not in valid:
            raise self._records.fault(f"the header announces no segment {key}{index}")
        if (key, index) in self._seen:
            raise self._records.fault(f"the segment {key}{index} is there twice")
        self._seen.add((key, index))
        return index

    def _read_definition(self, index: int, linear_terms: int) -> None:
        self._index("V", index, range(self._header.variables, self.first_row))
        self.sums.levels[index] = 1
        for other, weight in self._pairs(linear_terms, self.first_row):
            self.sums.add_linear(self._records, index, other, weight)
        self.sums.read(self._records, index, [1.0])

    def _read_linear_part(self, key: str, first: int, count: int) -> None:
        index, entries = self._records.fields("ii")
        owner = first + self._index(key, index, range(count))
        self._entries[key] += entries
        for variable, weight in self._pairs(entries, self._header.variables):
            if weight:
                self.sums.add_linear(self._records, owner, variable, weight)

    def _pairs(self, count: int, limit: int) -> Iterator[tuple[int, float]]:
        plain = self._records.plain
        for _ in range(self._records.count(count, "entries")):
            index, value = plain("id")
            if not 0 <= index < limit:
                raise self._records.fault(f"there is no variable {index}: they end at {limit - 1}")
            if not -inf < value < inf:
                name = some_of([index], self._variable_names, "x")
                raise self._records.fault(f"the number for {name} is {value}")
            yield index, value

    def _skip(self, count: int, form: str) -> None:
        for _ in range(self._records.count(count, "entries")):
            self._records.plain(form)

    def _read_duals(self, duals: np.ndarray, count: int, form: str) -> None:
        """They are only a guess, so one that is not finite counts as none."""
        for _ in range(self._records.count(count, "entries")):
            index, value = self._records.plain(form)
            if not 0 <= index < duals.size:
                raise self._records.fault(f"there is no entry {index} to have a starting dual")
            duals[index] = value if abs(value) < inf else 0

    def _read_factors(self, factors: np.ndarray, count: int, form: str) -> None:
        for _ in range(self._records.count(count, "entries")):
            index, factor = self._records.plain(form)
            if not (0 <= index < factors.size and abs(factor) < np.inf):
                raise self._records.fault(f"entry {index} cannot have the scaling_factor {factor}")
            factors[index] = abs(factor)

    def _read_sides(self, key: str, count: int) -> np.ndarray:
        records, sides = self._records, []
        records.fields("")
        self._index(key, 0, range(1))
        for place in range(count):
            kind = records.key()
            if kind == _COMPLEMENTARITY and key == "r":
                name = some_of([place], self._row_names, "c")
                raise records.fault(
                    f"{name} is a complementarity condition, which is not supported"
                )
            if kind not in _BOUND_FORMS:
                found = ascii(kind) if kind else "the end of the file"
                raise records.fault(f"expected a kind of bound, from 0 to 4, not {found}")
            given = records.fields(_BOUND_FORMS[kind])
            sides.append((given[0] if kind in "024" else -inf, given[-1] if kind in "014" else inf))
        return np.array(sides).reshape(count, 2).T

    def _check_whole(self) -> None:
        """A file that is cut between two segments would be another model."""
        header = self._header
        wanted = {
            "C": range(header.rows),
            "O": range(header.objectives),
            "r": range(header.rows > 0),
            "b": range(header.variables > 0),
        }
        for key, indices in wanted.items():
            for index in indices:
                if (key, index) not in self._seen:
                    name = key + str(index) * key.isupper()
                    raise self._records.fault(f"the file ends without its segment {name}")
        for key, promised in (("J", header.jacobian_entries), ("G", header.gradient_entries)):
            if self._entries[key] < promised:
                raise self._records.fault(
                    f"the file ends after {self._entries[key]:,} of the {promised:,} entries that "
                    f"its segments {key} should have; was it cut short?"
                )
