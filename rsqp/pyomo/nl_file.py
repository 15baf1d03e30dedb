"""A Pyomo model as it stands at one moment: its .nl file, and the component behind each index.

Every solve writes and reads the whole model, as for the executable. So the run is the same, and no
change to the model can be missed.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from operator import is_
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pyomo.core.base import SymbolMap
from pyomo.opt import WriterFactory

from problems.frontends.nl.model import Model, read_model
from problems.names import InputError

# The segments x, d and S have the start and the suffixes, which loading a solution changes.
_STARTS_AND_SUFFIXES = re.compile(rb"^[xdS]\d.*\n(?:\d.*\n)*", re.MULTILINE)


class Names(Sequence[str]):
    """Of components, each made when a message needs it."""

    def __init__(self, components: Sequence[Any]) -> None:
        self._components = components

    def __len__(self) -> int:
        return len(self._components)

    def __getitem__(self, place: Any) -> Any:
        found = self._components[place]
        return Names(found) if isinstance(place, slice) else str(found.name)


@dataclass(frozen=True, eq=False)
class NlFile:
    """What Pyomo wrote, with the components in the file's order. Without a block there are none."""

    path: Path
    content: bytes
    block: Any
    writer_options: Mapping[str, Any]
    variables: list[Any]
    constraints: list[Any]
    objectives: list[Any]

    @staticmethod
    def at(path: Path, block: Any, options: Mapping[str, Any], symbols: Any) -> "NlFile":
        """`symbols` maps the writer's symbols, such as v0, to the components."""

        def numbered(letter: str) -> list[Any]:
            found = (symbols.get(f"{letter}{place}") for place in count())
            return list(takewhile(lambda component: component is not None, found))

        return NlFile(path, path.read_bytes(), block, options, *map(numbered, "vco"))

    def read(self) -> Model:
        """With the components' names, whether or not the writer was asked for labels."""
        try:
            model = read_model(self.path, self.content)
        except InputError:
            if self.block is None:
                raise
            self._refuse_by_names()
            raise
        if self.block is not None:
            model.problem.variable_names = Names(self.variables)
            model.problem.row_names = Names(self.constraints)
        return model

    def symbol_map(self) -> SymbolMap:
        symbols = SymbolMap()
        for letter, components in (("v", self.variables), ("c", self.constraints)):
            symbols.addSymbols((each, f"{letter}{place}") for place, each in enumerate(components))
        return symbols

    def has_the_components_of(self, other: "NlFile") -> bool:
        ours, theirs = ([*each.variables, *each.constraints] for each in (self, other))
        return len(ours) == len(theirs) and all(map(is_, ours, theirs))

    def is_up_to_date(self) -> bool:
        """Whether the block still poses this problem, from whatever start."""
        now = write_nl(self.block, self.writer_options)
        ours, theirs = (_STARTS_AND_SUFFIXES.sub(b"", each.content) for each in (self, now))
        return ours == theirs and now.has_the_components_of(self)

    def _refuse_by_names(self) -> None:
        """The reader takes the names for its refusals from files beside the model."""
        with TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            for suffix, components in ((".col", self.variables), (".row", self.constraints)):
                lines = (" ".join(name.splitlines()) + "\n" for name in Names(components))
                path.with_suffix(suffix).write_text("".join(lines), "utf-8")
            try:
                read_model(path, self.content)
            except InputError as error:
                cause = re.sub(r"^(, line \d+)?: ", "", str(error).removeprefix(str(path)))
                raise InputError(cause) from None


def write_nl(block: Any, options: Mapping[str, Any], folder: Path | None = None) -> NlFile:
    """The files stay in `folder`, if one is given."""
    with TemporaryDirectory() as scratch:
        path = (folder or Path(scratch)) / "model.nl"
        _, symbols = WriterFactory("nl")(block, str(path), lambda _: True, dict(options))
        return NlFile.at(path, block, options, symbols.bySymbol)
