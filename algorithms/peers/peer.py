"""What all peers share: their options, and how a run begins and ends."""

from abc import abstractmethod
from collections.abc import Mapping
from math import inf
from typing import Any, ClassVar

import numpy as np

from algorithms.peers.run import PeerRun
from algorithms.solver import Result, Solver, Status, Stopping
from problems.names import InputError, match_name
from problems.problem import Problem, equality_count

# The options that a user may set: a positive default, or the choices with the default first.
Offers = Mapping[str, int | float | tuple[str, ...]]

LARGEST_COUNT = 2**31 - 1  # that compiled code takes as an iteration limit
_MESSAGES = {
    Status.EVALUATION_ERROR: "a value or a derivative is not finite",
    Status.STALLED: "its next iterate is not finite",
}


class Peer(Solver):
    OFFERED: ClassVar[Offers] = {}
    takes_inequalities = True

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        if options and not self.OFFERED:
            raise InputError(f"{name} takes no options, but was given {next(iter(options))!r}")
        defaults = {
            key: offer[0] if isinstance(offer, tuple) else offer
            for key, offer in self.OFFERED.items()
        }
        self._options: dict[str, Any] = dict(defaults)
        for typed, value in options.items():
            key = match_name(typed, self.OFFERED, f"{name} option")
            self._options[key] = _convert(key, str(value), self.OFFERED[key])
        changed = [f"{k}={value}" for k, value in self._options.items() if value != defaults[k]]
        self.name = ":".join([name, *changed])

    @property
    def options(self) -> Mapping[str, Any]:
        return dict(self._options)

    def solve(self, problem: Problem, stopping: Stopping) -> Result:
        with np.errstate(all="ignore"):
            run = PeerRun(problem, stopping)
            run.start()
            if run.ending is None:
                refusal = self._refusal(problem)
                status, message = (Status.UNSUPPORTED, refusal) if refusal else self.iterate(run)
            if run.ending is not None:
                status, message = run.ending, _MESSAGES.get(run.ending, "")
            return run.result(status, message)

    @abstractmethod
    def iterate(self, run: PeerRun) -> tuple[Status, str]:
        """Hand each iterate to `run.reached` until it says stop; else say why the peer gave up."""

    def _refusal(self, problem: Problem) -> str:
        if equality_count(problem) > problem.n:
            return f"{self.name} takes no more equality constraints than variables"
        if self.needs_hessian and not problem.has_hessian:
            return f"{self.name} needs second derivatives, and {problem.name} has none"
        return ""


def _convert(key: str, text: str, offer: int | float | tuple[str, ...]) -> Any:
    if isinstance(offer, tuple):
        return match_name(text, offer, key)
    try:
        number = type(offer)(text)
    except ValueError:
        number = 0
    if not 0 < number < inf:
        kind = "whole number" if isinstance(offer, int) else "number"
        raise InputError(f"{key} must be a positive {kind}, not {text!r}")
    return number
