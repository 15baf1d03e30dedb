"""The `object` source: a problem that a script or a notebook has made, sent as a pickle."""

import pickle

from problems.problem import Problem
from problems.source import OBJECTS, ProblemSpec, Shape
from problems.wrappers.checked import CheckedProblem


def load(spec: ProblemSpec) -> Problem:
    problem = pickle.loads(spec.pickled)
    is_ours = type(problem).__module__.startswith("problems.")
    return problem if is_ours else CheckedProblem(spec.label, problem)


def shape(spec: ProblemSpec) -> Shape:
    return Shape.of(load(spec))


def knows_shape(spec: ProblemSpec) -> bool:
    return True


def revision() -> str:
    return OBJECTS


def fingerprint(spec: ProblemSpec) -> str:
    return spec.digest
