"""What a source of problems offers, and the picklable name of one of its problems."""

from dataclasses import dataclass, field
from typing import Protocol

from problems.problem import Problem, equality_count

OBJECTS = "objects given to run_sweep"


@dataclass(frozen=True)
class ProblemSpec:
    source: str  # a key of `problems.catalog.SOURCES`
    name: str  # in the source's own spelling
    parameters: str = ""  # what follows the colon in NAME:500
    path: str = ""  # for a user's file: where it is,
    digest: str = ""  # and its content when it was named
    pickled: bytes = field(default=b"", compare=False, repr=False)  # for an object; with `digest`

    @property
    def origin(self) -> str:
        """Of the user's code that it brings into a process; empty if there is none."""
        return OBJECTS if self.pickled else self.path if self.source == "file" else ""

    @property
    def label(self) -> str:
        """The name under which runs are stored."""
        return f"{self.name}:{self.parameters}" if self.parameters else self.name


@dataclass(frozen=True)
class Shape:
    """What the suites' rules and the filters ask about a problem."""

    n: int  # fixed variables removed
    m: int  # equalities
    has_objective: bool
    has_inequalities: bool = False
    has_bounds: bool = False
    may_have_inequalities: bool = False  # in an outline

    @staticmethod
    def of(problem: Problem) -> "Shape":
        limits = problem.limits
        kinds = (bool(limits.inequalities.size), bool(limits.bounded.size)) if limits else ()
        return Shape(problem.n, equality_count(problem), True, *kinds)

    @property
    def is_plain(self) -> bool:
        """Whether it has constraints, and all are equalities."""
        return self.n > 0 and self.m > 0 and not (self.has_inequalities or self.has_bounds)

    @property
    def refusal(self) -> str:
        """Why it cannot be loaded; empty if it can."""
        return "" if self.n else "has no free variable"


class Source(Protocol):
    """A module or object that provides problems. Mistakes raise `InputError`."""

    def names(self) -> list[str]:
        """Every name that `check` may accept."""

    def check(self, name: str, parameters: str) -> str:
        """Refuse what cannot be loaded, as far as a quick look tells; return tidy parameters."""

    def outlines(self) -> dict[str, Shape]:
        """What a glance tells of each problem at its default size.

        n may be too large, or too small if there are bounds, and an objective is assumed. m is a
        lower bound, but 0 only if it is. Inequalities and bounds are marked only where certain.
        """

    def shape(self, spec: ProblemSpec) -> Shape:
        """The exact shape, which can take as long as setting the problem up."""

    def knows_shape(self, spec: ProblemSpec) -> bool:
        """Whether `shape` would answer at once."""

    def load(self, spec: ProblemSpec) -> Problem: ...

    def revision(self) -> str:
        """The source's version, for provenance."""

    def fingerprint(self, spec: ProblemSpec) -> str:
        """A digest that changes when the code that evaluates this problem does."""
