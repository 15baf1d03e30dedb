"""The `object` source: a problem that a script or a notebook has made, sent as a pickle."""

import pickle

from problems.problem import Problem
from problems.source import OBJECTS, ProblemSpec
from problems.wrappers.checked import checked_unless_ours


def load(spec: ProblemSpec) -> Problem:
    return checked_unless_ours(spec.label, pickle.loads(spec.pickled))


def knows_shape(spec: ProblemSpec) -> bool:
    return True


def revision() -> str:
    return OBJECTS


def fingerprint(spec: ProblemSpec) -> str:
    return spec.digest
