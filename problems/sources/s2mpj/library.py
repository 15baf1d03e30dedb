"""S2MPJ's own problem classes, as the optiprofiler wheel carries them."""

import builtins
import re
from functools import cache
from importlib.machinery import SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from problems.limits import INFINITE
from problems.problem import Array
from problems.source import Shape

_PARAMETER = re.compile(r"v_\['([^']+)'\] = (int|float)\((.*?)\);.*\n\s*else:\n.*args\[(\d+)\]")


@cache
def folder() -> Path:
    # Located without importing optiprofiler, which would load Matplotlib and h5py.
    package = find_spec("optiprofiler")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the CUTEst problems come with the optiprofiler package")
    return Path(package.origin).parent / "problem_libs" / "s2mpj"


def problem_file(name: str) -> Path:
    return folder() / "src" / "python_problems" / f"{name}.py"


def parameters_of(name: str) -> dict[str, int | float]:
    """The problem's SIF parameters with their defaults, in the order that its class takes them."""
    found = _PARAMETER.findall(problem_file(name).read_text(encoding="utf-8"))
    found.sort(key=lambda match: int(match[3]))
    return {
        key: int(float(default)) if kind == "int" else float(default)
        for key, kind, default, _ in found
    }


def instantiate(name: str, arguments: tuple[float, ...] = ()) -> Any:
    def importer(module: str, *rest: Any, **options: Any) -> Any:
        return _runtime() if module == "s2mpjlib" else __import__(module, *rest, **options)

    # A private importer keeps S2MPJ off sys.path and out of sys.modules.
    namespace: dict[str, Any] = {
        "__name__": name,
        "__builtins__": {**vars(builtins), "__import__": importer},
    }
    _execute(problem_file(name), namespace)
    instance = namespace[name](*arguments)
    instance.getglobs()
    return instance


def free_variables(instance: Any) -> Array:
    return np.flatnonzero(_bounds(instance, "xlower") != _bounds(instance, "xupper"))


def full_start(instance: Any) -> Array:
    """x0, with each fixed variable at its value."""
    start, free = _bounds(instance, "xlower"), free_variables(instance)
    start[free] = _bounds(instance, "x0")[free]
    return start


def has_objective(instance: Any) -> bool:
    return len(getattr(instance, "objgrps", ())) > 0 or hasattr(instance, "H")


def shape(instance: Any) -> Shape:
    free = free_variables(instance)
    inequalities = getattr(instance, "nle", 0) + getattr(instance, "nge", 0)
    limits = (_bounds(instance, side)[free] for side in ("xlower", "xupper"))
    return Shape(
        free.size,
        int(getattr(instance, "m", 0) - inequalities),
        has_objective(instance),
        has_inequalities=bool(inequalities),
        has_bounds=any((abs(side) < INFINITE).any() for side in limits),
    )


def sides(instance: Any) -> dict[str, list[list[float]]]:
    """The keywords `bounds` and `row_bounds` of a `Problem`."""
    free, m = free_variables(instance), getattr(instance, "m", 0)
    rows = (
        np.ravel(getattr(instance, side, ()))[:m].astype(float) for side in ("clower", "cupper")
    )
    bounds = (_bounds(instance, side)[free] for side in ("xlower", "xupper"))
    return {"bounds": [b.tolist() for b in bounds], "row_bounds": [r.tolist() for r in rows]}


def _bounds(instance: Any, attribute: str) -> Array:
    return np.array(getattr(instance, attribute), dtype=float).ravel()[: instance.n]


@cache
def _runtime() -> ModuleType:
    module = ModuleType("s2mpjlib")
    _execute(folder() / "src" / "s2mpjlib.py", vars(module))
    grow_by_copying = module.arrset

    def arrset(array: Any, index: Any, value: Any) -> Any:
        # S2MPJ copies an array to add one entry, so its set-up is quadratic in the size.
        if type(index) is int and index == len(array) >= 64 and _is_list_of_objects(array):
            array = _one_longer(array)
        return grow_by_copying(array, index, value)

    vars(module)["arrset"] = arrset
    return module


def _is_list_of_objects(array: Any) -> bool:
    return isinstance(array, np.ndarray) and array.dtype == object and array.ndim == 1


def _one_longer(array: Array) -> Array:
    """A longer view of the same buffer, whose capacity doubles when it is full."""
    buffer = array.base
    if buffer is None or buffer.ndim != 1 or len(buffer) <= len(array):
        buffer = np.concatenate([array, np.full(len(array), None)])
    return buffer[: len(array) + 1]


def _execute(path: Path, namespace: dict[str, Any]) -> None:
    # The loader finds the installer's bytecode. Compiling takes longer than a usual set-up.
    code = SourceFileLoader(path.stem, str(path)).get_code(path.stem)
    assert code is not None
    exec(code, namespace)
