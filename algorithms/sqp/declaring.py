"""Reading a part's class, however its author wrote it: its options, state and stray methods."""

import inspect
import warnings
from collections.abc import Collection, Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from numbers import Integral, Real
from random import Random
from types import MappingProxyType, SimpleNamespace
from typing import Any

import numpy as np
from scipy.sparse import issparse

from algorithms.sqp.options import Option
from problems.names import OptionWarning

_BY_ANNOTATION = {"bool": False, "int": 0, "float": 0.0, "str": ""}
_STATEFUL = (Collection, SimpleNamespace, Random, np.random.Generator, np.random.RandomState)
_CONSTANT = (str, bytes, range, frozenset, MappingProxyType, type)


def attribute_options(kind: type, inherited: Mapping[str, Option], ours: bool) -> dict[str, Option]:
    """Those that the class's own body declares, or gives another default."""
    found = {}
    for key, value in vars(kind).items():
        if key.startswith("__") or (inspect.isfunction(value) and key not in inherited):
            continue  # most are, and reading annotations slows every command's start
        annotations = [str(inspect.get_annotations(base).get(key, "")) for base in kind.__mro__]
        if isinstance(value, Option):
            default = _typed(value.default, annotations[0]) if not value.choices else value.default
            found[key] = replace(value, default=default, is_built_in=ours)
        elif key.startswith("_") or key.isupper() or any("ClassVar" in a for a in annotations):
            continue
        elif key in inherited and not inspect.isdatadescriptor(value):
            found[key] = replace(inherited[key], default=inherited[key].convert(key, value))
        elif isinstance(value, Real | str):
            found[key] = _unlimited(_typed(value, annotations[0]), ours)
    return found


def constructor_options(kind: type) -> dict[str, Option]:
    """The constructor's arguments that are numbers, switches or text, by default or by type."""
    found = {}
    for name, parameter in inspect.signature(kind.__init__).parameters.items():  # type: ignore[misc]
        annotation = getattr(parameter.annotation, "__name__", str(parameter.annotation))
        if isinstance(parameter.default, Real | str):
            found[name] = _unlimited(_typed(parameter.default, annotation), ours=False)
        elif parameter.default is parameter.empty and annotation in _BY_ANNOTATION:
            found[name] = _unlimited(_BY_ANNOTATION[annotation], ours=False)
    return found


def copied_containers(kind: type, base: type) -> dict[str, Any]:
    """Copies of the lists, arrays and the like that the class holds or inherits beyond `base`."""
    held = {key: value for each in reversed(kind.__mro__) for key, value in vars(each).items()}
    copies: dict[str, Any] = {}
    memo: dict[int, Any] = {}  # two names of one list stay so
    for key, value in held.items():
        if _can_change(value) and not key.startswith("__") and not hasattr(base, key):
            try:
                copies[key] = deepcopy(value, memo)
            except TypeError as error:
                message = f"all runs share {kind.__name__}.{key}, which cannot be copied: {error}"
                warnings.warn(OptionWarning(message, key), stacklevel=3)
                memo = {}  # it holds the half-made copy
    return copies


def _can_change(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.flags.writeable
    if isinstance(value, tuple):
        return any(map(_can_change, value))
    return issparse(value) or (isinstance(value, _STATEFUL) and not isinstance(value, _CONSTANT))


def stray_methods(kind: type, base: type) -> Iterator[str]:
    """Its public methods that are no hook of `base`, and that none of its own code mentions."""
    own = {
        name: member
        for each in kind.__mro__
        if each not in base.__mro__
        for name, member in vars(each).items()
        if inspect.isfunction(member)
    }
    mentioned = {name for member in own.values() for name in _names_in(member.__code__)}
    return (n for n in own if not (n.startswith("_") or hasattr(base, n) or n in mentioned))


def _names_in(code: Any) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)


def _unlimited(default: Any, ours: bool) -> Option:
    return Option(default, includes_low=True, includes_high=True, is_built_in=ours)


def _typed(default: Any, annotation: str) -> Any:
    if isinstance(default, bool) or not isinstance(default, Real):
        return default
    is_whole = isinstance(default, Integral) and "float" not in annotation
    return int(float(default)) if is_whole else float(default)
