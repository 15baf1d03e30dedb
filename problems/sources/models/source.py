"""The `builtin` source: the table of our own models."""

import hashlib
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import cast

from problems.names import InputError
from problems.problem import Problem
from problems.source import ProblemSpec, Shape

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Size:
    meaning: str
    default: int
    smallest: int
    multiple_of: int = 1


@dataclass(frozen=True)
class Model:
    module: str  # beside this one
    builder: str  # called with the size, if the model has one
    size: Size | None = None


_STEPS = Size("number of steps in time", 100, 20)
MODELS = {
    "example2": Model("companion", "Example2", Size("number of variables", 100, 2)),
    "example3": Model("companion", "Example3", Size("number of variables", 100, 2, 2)),
    "pde": Model("pde", "SemilinearControl", Size("number of points a side", 15, 3)),
    "kinetics": Model("kinetics", "KineticsFit", Size("number of elements", 20, 5)),
    "plate": Model("pde", "HeatedPlate", Size("number of points a side", 15, 3)),
    "reactor": Model("plants", "reactor", _STEPS),
    "oscillator": Model("plants", "oscillator", _STEPS),
    "reservoirs": Model("plants", "reservoirs", _STEPS),
    "byrd": Model("worst_case", "byrd"),
    "yuan": Model("worst_case", "yuan"),
}


def names() -> list[str]:
    return list(MODELS)


def check(name: str, parameters: str) -> str:
    size, text = MODELS[name].size, parameters.strip()
    if not text:
        return ""
    if size is None:
        raise InputError(f"{name} has no size parameter, but was given {text!r}")
    value = int(text) if text.isdecimal() and len(text) < 10 else 0
    if value < size.smallest or value % size.multiple_of:
        kind = "a whole number" if size.multiple_of == 1 else f"a multiple of {size.multiple_of}"
        raise InputError(
            f"the size of {name} is its {size.meaning}: {kind} from {size.smallest} "
            f"to under 10^9, not {text!r}"
        )
    return str(value)


def outlines() -> dict[str, Shape]:
    return {name: shape(ProblemSpec("builtin", name)) for name in MODELS}


def shape(spec: ProblemSpec) -> Shape:
    return Shape.of(load(spec))


def knows_shape(spec: ProblemSpec) -> bool:
    return True  # a model is set up faster than a process starts


def load(spec: ProblemSpec) -> Problem:
    model = MODELS[spec.name]
    build = getattr(import_module(f"{__package__}.{model.module}"), model.builder)
    sizes = [int(spec.parameters or model.size.default)] if model.size else []
    problem = cast(Problem, build(*sizes))
    problem.name = spec.label
    return problem


def revision() -> str:
    return f"built-in models {_digest(sorted({model.module for model in MODELS.values()}))[:12]}"


def fingerprint(spec: ProblemSpec) -> str:
    model = MODELS[spec.name]
    size = spec.parameters or (model.size.default if model.size else "")
    return _digest([model.module], f"{model.builder}:{size}")


def _digest(modules: list[str], salt: str = "") -> str:
    digest = hashlib.sha256(salt.encode())
    for module in [*modules, "pattern", "staged"]:
        digest.update((_FOLDER / f"{module}.py").read_text("utf-8").encode())
    return digest.hexdigest()
