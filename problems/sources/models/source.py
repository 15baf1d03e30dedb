"""The `builtin` source: the table of our own models."""

import hashlib
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from problems.names import InputError
from problems.problem import Problem
from problems.source import ProblemSpec, Shape
from problems.sources.parameters import Parameters, parse_parameters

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
    dials: Parameters = field(default_factory=dict)  # further arguments, with their defaults
    keywords: dict[str, Any] = field(default_factory=dict)  # fixed ones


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
    "reactor-free": Model("plants", "reactor", _STEPS, keywords={"has_limits": False}),
    "oscillator-free": Model("plants", "oscillator", _STEPS, keywords={"has_limits": False}),
    "oscillator-fine": Model("plants", "oscillator", _STEPS, keywords={"is_fine": True}),
    "coupled": Model("coupled", "Coupled", Size("number of states", 100, 5, 5), {"t": 10.0}),
    "byrd": Model("worst_case", "byrd"),
    "yuan": Model("worst_case", "yuan"),
}


def names() -> list[str]:
    return list(MODELS)


def check(name: str, parameters: str) -> str:
    size, dials = _parsed(name, parameters)
    return ":".join(filter(None, [size, *(f"{key}={_short(v)}" for key, v in dials.items())]))


def _short(value: float) -> str:
    return str(value + 0).removesuffix(".0")  # adding 0 drops the sign of −0


def _parsed(name: str, parameters: str) -> tuple[str, Parameters]:
    """The size and the dials that `1000:t=10` gives. Either may be left out."""
    defaults = MODELS[name].dials
    if not defaults:
        return _checked_size(name, parameters.strip()), {}
    size, *dials = parameters.replace(",", ":").split(":")
    if "=" in size:
        size, dials = "", [size, *dials]
    return _checked_size(name, size.strip()), parse_parameters(name, ":".join(dials), defaults)


def _checked_size(name: str, text: str) -> str:
    size = MODELS[name].size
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
    problem = cast(Problem, build(*_arguments(spec), **model.keywords))
    problem.name = spec.label
    return problem


def revision() -> str:
    return f"built-in models {_digest(sorted({model.module for model in MODELS.values()}))[:12]}"


def fingerprint(spec: ProblemSpec) -> str:
    model = MODELS[spec.name]
    arguments = ":".join(map(str, [*_arguments(spec), *model.keywords.items()]))
    return _digest([model.module], f"{model.builder}:{arguments}")


def _arguments(spec: ProblemSpec) -> list[float]:
    model, (size, dials) = MODELS[spec.name], _parsed(spec.name, spec.parameters)
    return [int(size or model.size.default), *(model.dials | dials).values()] if model.size else []


def _digest(modules: list[str], salt: str = "") -> str:
    digest = hashlib.sha256(salt.encode())
    for module in [*modules, "pattern", "staged"]:
        digest.update((_FOLDER / f"{module}.py").read_text("utf-8").encode())
    return digest.hexdigest()
