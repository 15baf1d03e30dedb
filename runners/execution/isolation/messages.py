"""What a worker tells its parent during a job."""

from dataclasses import dataclass
from enum import StrEnum

from results.record import Run


class Phase(StrEnum):
    STARTING = "starting the worker"
    LOADING_PROBLEM = "loading the problem"
    LOADING_SOLVER = "preparing the solver"
    CHOOSING_START = "choosing the start"
    SOLVING = "solving"
    REFEREEING = "refereeing"


@dataclass
class PhaseBegun:
    """A phase begins, and its clock with it."""

    phase: Phase
    run: Run  # what is known so far, for the row of a fault


@dataclass
class Finished:
    run: Run
    retire: bool  # the process holds so much memory that the next run should get a new one


@dataclass
class Refused:
    """The worker's code is not the coordinator's."""

    reason: str
