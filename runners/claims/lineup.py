"""Who runs in the experiments: the rivals, and Algorithm II or whatever takes its place."""

import warnings
from dataclasses import dataclass
from typing import cast

from algorithms.catalog import make_solver
from algorithms.variants.option_parsing import split_options
from algorithms.variants.variant import Variant
from problems.names import InputError, OptionWarning
from results.claims.evidence import SUBJECT, variants_with
from runners.solvers import SolverSpec, load_solver


@dataclass(frozen=True)
class Lineup:
    subject: SolverSpec = SolverSpec(SUBJECT, SUBJECT)  # noqa: RUF009 (it is frozen too)
    runs_subject: bool = True
    runs_rivals: bool = True

    @property
    def variants(self) -> tuple[str, ...]:
        return variants_with(self.subject.name)

    def apart(self) -> list["Lineup"]:
        """Those that may share a process. A user's file could patch the rivals' code."""
        if not self.subject.path:
            return [self]
        return [Lineup(self.subject, runs_subject=False), Lineup(self.subject, runs_rivals=False)]

    def rival(self, text: str) -> Variant | None:
        """A built-in variant, even if the subject has its name."""
        return _unscaled(cast(Variant, make_solver(text))) if self.runs_rivals else None

    def variant(self, name: str, options: str = "") -> Variant | None:
        """None if it is not this lineup's to run, or if the subject cannot take these options."""
        is_subject = name == self.subject.name
        if not (self.runs_subject if is_subject else self.runs_rivals):
            return None
        base = load_solver(self.subject) if is_subject else make_solver(name)
        assert isinstance(base, Variant)
        changes = split_options(f":{options}")[1] if options else {}
        # An experiment spells out constants that only some of the variants read.
        with warnings.catch_warnings(action="ignore", category=OptionWarning):
            try:
                return _unscaled(base.with_options(name, **changes))
            except InputError:
                if not is_subject:
                    raise
                return None


def _unscaled(variant: Variant) -> Variant:
    """The claims are about the norms of the problem as it is written."""
    return variant.with_options(variant.name, scaling="off")
