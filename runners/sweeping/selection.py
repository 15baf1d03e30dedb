"""Which problems a sweep has: suites and names, from the command or a file, narrowed by size."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from problems import catalog
from problems.names import InputError, OptionWarning
from problems.source import ProblemSpec, Shape
from runners.parallel import call_all
from runners.sweeping.name_lists import listed_problems

# Each key, as a user sees it, and the size that it limits.
SIZES: dict[str, tuple[str, Callable[[Shape], int]]] = {
    "n": ("n", lambda shape: shape.n),
    "m": ("m", lambda shape: shape.m),
    "freedom": ("n − m", lambda shape: shape.n - shape.m),
}
_SUITE_HEAD_START = 0.7  # seconds: about what it takes to start a process
_NUMBER = r"-?\d[\d_]*(?:e\+?\d)?"
_RANGE = re.compile(rf"({_NUMBER})?(?:\.\.|:|(?<=\d)[-–])({_NUMBER})?|({_NUMBER})", re.IGNORECASE)


@dataclass(frozen=True)
class Range:
    least: float
    most: float

    @staticmethod
    def parse(value: Any) -> "Range":
        """Raises ValueError with what it expected."""
        if isinstance(value, range) and value and value.step == 1:
            value = value[0], value[-1]
        is_pair = isinstance(value, list | tuple) and len(value) == 2
        text = "..".join(map(str, value)) if is_pair else str(value)
        found = _RANGE.fullmatch("".join(text.split()))
        if found and any(found.groups()):
            least, most = found[1] or found[3] or -inf, found[2] or found[3] or inf
            if float(least) <= float(most):
                return Range(float(least), float(most))
        raise ValueError(
            "a whole number or a range from low to high, as in 5, 10..100, ..100 or 1000.."
        )

    def __str__(self) -> str:
        ends = ("" if abs(end) == inf else f"{end:.0f}" for end in (self.least, self.most))
        return f"{self.least:.0f}" if self.least == self.most else "..".join(ends)


def select_problems(
    settings: Mapping[str, Any], suites: Sequence[str], source: str, jobs: int
) -> dict[str, ProblemSpec]:
    listed = [spec for entry in settings.get("problems", []) for spec in _named(entry, source)]
    calls = _calls(jobs, _SUITE_HEAD_START)
    in_suites = [spec for name in suites for spec in catalog.suite(name, source, calls)]
    specs = catalog.distinct(in_suites + listed)
    if not specs:
        raise InputError(f"the source {source} has no problem of the suite {', '.join(suites)}")
    ranges = {key: settings[key] for key in SIZES if key in settings}
    return {spec.label: spec for spec in (_narrowed(specs, ranges, jobs) if ranges else specs)}


def _named(entry: str | ProblemSpec, source: str) -> list[ProblemSpec]:
    if isinstance(entry, ProblemSpec):
        return [entry]
    if entry.startswith("@"):
        return listed_problems(Path(entry[1:]).expanduser(), source)
    if entry.lower().endswith((".txt", ".csv", ".lst")) and Path(entry).is_file():
        raise InputError(f"to read the names in {entry}, write @{entry}")
    return catalog.resolve_all(entry, source)


def survey(specs: Sequence[ProblemSpec], jobs: int) -> list[Shape | InputError]:
    return catalog.shapes(specs, _calls(jobs))


def _calls(jobs: int, head_start: float = 0.0) -> catalog.CallAll:
    return partial(call_all, jobs=jobs, head_start=head_start, title="finding the problems' sizes")


def _narrowed(specs: list[ProblemSpec], ranges: dict[str, Range], jobs: int) -> list[ProblemSpec]:
    kept = []
    for spec, shape in zip(specs, survey(specs, jobs), strict=True):
        if isinstance(shape, InputError) and spec.source == "nl":  # one of a folder, as a rule
            warnings.warn(
                OptionWarning(f"{shape}; it has no size, and is left out", spec.label), stacklevel=1
            )
            continue
        if isinstance(shape, InputError):
            raise InputError(f"the size of {spec.label} is not to be had: {shape}")
        if all(each.least <= SIZES[key][1](shape) <= each.most for key, each in ranges.items()):
            kept.append(spec)
    if not kept:
        wanted = " and ".join(f"{SIZES[key][0]} in {each}" for key, each in ranges.items())
        raise InputError(
            f"none of the {len(specs)} problems has {wanted}; --list alone shows the sizes"
        )
    return kept
