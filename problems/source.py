"""What a source of problems offers, and the picklable name of one of its problems."""

from dataclasses import dataclass
from typing import Protocol

from problems.problem import Problem


@dataclass(frozen=True)
class ProblemSpec:
    source: str  # a key of `problems.catalog.SOURCES`
    name: str  # in the source's own spelling
    parameters: str = ""  # what follows the colon in NAME:500
    path: str = ""  # for a user's file: where it is,
    digest: str = ""  # and its content when it was named

    @property
    def label(self) -> str:
        """The name under which runs are stored."""
        return f"{self.name}:{self.parameters}" if self.parameters else self.name


@dataclass(frozen=True)
class Shape:
    """What the suites' rules ask about a problem whose only constraints are c(x) = 0."""

    n: int  # fixed variables removed
    m: int
    has_objective: bool


class Source(Protocol):
    """A module or object that provides problems. Mistakes raise `InputError`."""

    def names(self) -> list[str]:
        """Every name that `check` may accept."""

    def check(self, name: str, parameters: str) -> str:
        """Refuse what cannot be loaded, as far as a quick look tells; return tidy parameters."""

    def shapes(self) -> dict[str, Shape]:
        """The problems that have equality constraints alone, at their default sizes."""

    def load(self, spec: ProblemSpec) -> Problem: ...

    def revision(self) -> str:
        """The source's version, for provenance."""

    def fingerprint(self, spec: ProblemSpec) -> str:
        """A digest that changes when the code that evaluates this problem does."""
