"""What every part is: a declaration with options, of which each run gets its own copy."""

import inspect
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import is_dataclass
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from algorithms.sqp.context import RunContext
from algorithms.sqp.declaring import attribute_options, constructor_options, copied_containers
from algorithms.sqp.options import Option
from algorithms.sqp.values import read_only
from problems.names import InputError, match_name
from problems.problem import Array

T = TypeVar("T")
Partners = Mapping[str, Any]  # the variant's parts, by the slots that they fill


class Part:
    """Its options are the class attributes and constructor's arguments of plain types.

    A part may keep state on `self`: a run works on a copy, which it drops when it ends.
    """

    name: ClassVar[str]  # in the variant's options and in the trace; by default, the class's
    needs_hessian: ClassVar[bool] = False  # whether it asks for second derivatives
    run: RunContext

    declared_options: ClassVar[dict[str, Option]] = {}
    is_built_in: ClassVar[bool] = True
    # Keys of other parts that shape this one's work. A user's part is taken to read them all.
    shared_options_read: ClassVar[tuple[str, ...]] = ()
    # Whether it keeps anything in Z's coordinates, so that Z must vary smoothly.
    keeps_coordinates: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        cls.is_built_in = cls.__module__.startswith("algorithms.")
        cls.name = vars(cls).get("name", cls.__name__)
        inherited = {
            key: declared
            for base in reversed(cls.__mro__)  # a dataclass with slots is made twice
            for key, declared in vars(base).get("declared_options", {}).items()
        }
        own = attribute_options(cls, inherited, cls.is_built_in)
        cls.declared_options = inherited | own
        for key, declared in own.items():
            setattr(cls, key, declared.convert(key, declared.default))

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        part = super().__new__(cls)
        if cls.is_built_in:
            return part
        # On `self` before any constructor can fill them, and so in each run's copy.
        vars(part).update(copied_containers(cls, Part))
        if cls.__init__ is not Part.__init__:
            # Only now, since a dataclass gets its constructor after the class is made.
            cls.declared_options = constructor_options(cls) | cls.declared_options
            object.__setattr__(part, "_call", (arguments, keywords))
        return part

    def __init__(self, **options: Any) -> None:
        for typed, value in options.items():
            if not self.declared_options:
                raise InputError(f"{self.name} has no options, but was given {typed!r}")
            key = match_name(typed, self.declared_options, f"option of {self.name}")
            setattr(self, key, self.declared_options[key].convert(key, value))

    def options_given(self) -> dict[str, Any]:
        """The values of this instance's own, where the others are the class's."""
        held = {key: getattr(self, key) for key in self.declared_options if self._holds(key)}
        if is_dataclass(self) or not hasattr(self, "_call"):
            return held
        # A constructor may keep an argument under another name, or in another form.
        passed = self._bound_call().arguments
        return held | {key: passed[key] for key in self.declared_options if key in passed}

    def option_value(self, key: str) -> Any:
        return self.options_given().get(key, self.declared_options[key].default)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A copy with these options. A constructor runs again, for what it derives from them."""
        if self.__class__.__init__ is Part.__init__ or self.is_built_in:
            return self._copy(values)
        if all(self.option_value(key) == value for key, value in values.items()):
            return self._copy({})
        values, call = {**self.options_given(), **values}, self._bound_call()
        call.arguments.update({key: values[key] for key in values if key in call.arguments})
        others = {key: values[key] for key in values if key not in call.arguments}
        for parameter in call.signature.parameters.values():
            if parameter.kind is parameter.VAR_KEYWORD:
                given = call.arguments[parameter.name]
                call.arguments[parameter.name] = {k: others.get(k, v) for k, v in given.items()}
        clone = self._copy(others)
        object.__setattr__(clone, "_call", (call.args, call.kwargs))
        type(self).__init__(clone, *deepcopy(call.args), **deepcopy(call.kwargs))
        return clone._copy(others)

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        """The object that serves one run. `partners` holds the copies of the parts before it."""
        return self._copy({"run": run})

    def _holds(self, key: str) -> bool:
        return key in vars(self) or key in getattr(self, "__slots__", ())

    def _bound_call(self) -> inspect.BoundArguments:
        arguments, keywords = getattr(self, "_call", ((), {}))
        call = inspect.signature(type(self).__init__.__get__(self)).bind_partial(
            *arguments, **keywords
        )
        call.apply_defaults()
        return call

    def _copy(self, values: Mapping[str, Any]) -> Self:
        if self.is_built_in:  # it holds nothing but its options, and this is far faster
            clone = object.__new__(type(self))
            vars(clone).update(vars(self), **values)
            return clone
        try:
            clone = deepcopy(self)
        except TypeError as error:
            raise InputError(
                f"each run needs a copy of {type(self).__name__}, but: {error}; "
                "set that attribute in `restart`"
            ) from error
        for key, value in values.items():
            object.__setattr__(clone, key, value)  # it may be a frozen dataclass
        return clone

    def check_partners(self, partners: Partners) -> None:
        """Raise `InputError` if this part cannot work with the others, or with its own options."""

    def idle_options(self, partners: Partners) -> Iterable[str]:
        """The keys that it would read, but not in this company or with these values."""
        return ()

    def shown(self, value: T) -> T:
        """The value, with its arrays read-only if this part is a user's."""
        return value if self.is_built_in else read_only(value)

    def checked_array(self, hook: str, returned: Any, shape: tuple[int, ...], what: str) -> Array:
        """What a hook returned, as a real array of this shape that the hook cannot change."""
        if self.is_built_in:
            return returned
        place = f"{type(self).__name__}.{hook} must return {what}"
        try:
            array = np.array(returned)
        except ValueError:
            raise InputError(f"{place}, but its result has parts of unequal lengths") from None
        if array.dtype.kind not in "fiu" and not all(map(_is_real, array.flat)):
            found = f"{array.dtype} entries" if array.ndim else type(returned).__name__
            raise InputError(f"{place}, in real numbers, not {found}")
        if array.shape != shape:
            raise InputError(f"{place}, of shape {shape}, not {array.shape}")
        return array if array.dtype == object else array.astype(self.run.start_dtype, copy=False)


def _is_real(entry: Any) -> bool:
    return isinstance(entry, int | float) or hasattr(entry, "_mpf_")
