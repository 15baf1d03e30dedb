"""The `pycutest` source: the SIF files in $MASTSIF, each compiled when it is first loaded."""

import hashlib
import sys
from pathlib import Path

from problems.names import InputError
from problems.problem import Problem, equality_count
from problems.source import ProblemSpec, Shape
from problems.sources.fortran.build import compiled
from problems.sources.fortran.installation import installation, missing
from problems.sources.fortran.problem import FortranProblem
from problems.sources.fortran.sif import Sif
from problems.sources.parameters import parse_parameters, tidy_parameters


def names() -> list[str]:
    folder = installation().sif_folder
    found = sorted(path.stem for path in folder.glob("*.SIF"))
    if not found:
        raise missing(f"the MASTSIF folder, {folder}, holds no SIF file")
    return found


def check(name: str, parameters: str) -> str:
    sif = Sif.named(name)
    defaults = sif.parameters()
    values = parse_parameters(name, parameters, defaults)
    sif.with_parameters(values)  # refuses a value that SIF cannot hold
    # Judged at the default size, since decoding a large one is work for a worker.
    if reason := sif.shape().refusal:
        raise InputError(f"{name} {reason}")
    return tidy_parameters(values, defaults)


def outlines() -> dict[str, Shape]:
    return {name: _outline(name) for name in names()}


def shape(spec: ProblemSpec) -> Shape:
    return _sif(spec).shape()


def knows_shape(spec: ProblemSpec) -> bool:
    try:
        return _sif(spec).is_decoded()
    except InputError:  # which `shape` will raise at once
        return True


def load(spec: ProblemSpec) -> Problem:
    sif = _sif(spec)
    problem = FortranProblem(spec.label, compiled(sif))
    if not spec.parameters:  # the suites' rules went by these sizes
        shape = sif.shape()
        if (problem.n, equality_count(problem)) != (shape.n, shape.m):
            problem.note = (
                f"loaded with n = {problem.n}, m = {equality_count(problem)}, "
                f"where sifdecoder counted n = {shape.n}, m = {shape.m}"
            )
    return problem


def revision() -> str:
    found = installation()
    return (
        f"PyCUTEst {found.pycutest.__version__}, CUTEst and SIFDecode build {found.digest[:12]}, "
        f"{len(names())} SIF files in {found.sif_folder}"
    )


def fingerprint(spec: ProblemSpec) -> str:
    adapter = Path(__file__).with_name("problem.py").read_text("utf-8")
    return hashlib.sha256((_sif(spec).digest() + adapter).encode()).hexdigest()


def _sif(spec: ProblemSpec) -> Sif:
    sif = Sif.named(spec.name)
    return sif.with_parameters(parse_parameters(spec.name, spec.parameters, sif.parameters()))


def _outline(name: str) -> Shape:
    try:
        kinds = Sif.named(name).kinds_of_rows()
    except InputError:  # so that `shape` is asked, and the fault is reported
        kinds = set("ELG")
    return Shape(sys.maxsize, "E" in kinds, True, may_have_inequalities=bool(kinds - {"E"}))
