"""What every part is: a declaration with options, of which each run gets its own copy."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from inspect import get_annotations
from typing import Any, ClassVar, Self

import numpy as np

from algorithms.sqp.context import RunContext
from algorithms.sqp.options import Option
from problems.names import InputError, match_name
from problems.problem import Array

Partners = Mapping[str, Any]  # the variant's parts, by the slots that they fill


class Part:
    """Each public class attribute that holds a number, a switch or text is an option.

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
        cls.declared_options = {
            key: declared
            for base in reversed(cls.__mro__[1:])
            for key, declared in getattr(base, "declared_options", {}).items()
        }
        for key, value in list(vars(cls).items()):
            if declared := _as_option(cls, key, value):
                cls.declared_options[key] = declared
                setattr(cls, key, declared.convert(key, declared.default))

    def __init__(self, **options: Any) -> None:
        for typed, value in options.items():
            if not self.declared_options:
                raise InputError(f"{self.name} has no options, but was given {typed!r}")
            key = match_name(typed, self.declared_options, f"option of {self.name}")
            setattr(self, key, self.declared_options[key].convert(key, value))

    def copy_with(self, values: Mapping[str, Any]) -> Self:
        clone = object.__new__(type(self))
        # A built-in declaration holds nothing but its options, and copying those is far faster.
        try:
            vars(clone).update(vars(self) if self.is_built_in else deepcopy(vars(self)), **values)
        except TypeError as error:
            raise InputError(
                f"each run needs a copy of {type(self).__name__}, but: {error}; "
                "set that attribute in `restart`"
            ) from error
        return clone

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        """The object that serves one run. `partners` holds the copies of the parts before it."""
        return self.copy_with({"run": run})

    def check_partners(self, partners: Partners) -> None:
        """Raise `InputError` if this part cannot work with the others, or with its own options."""

    def idle_options(self, partners: Partners) -> Iterable[str]:
        """The keys that it would read, but not in this company or with these values."""
        return ()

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


def _as_option(owner: type[Part], key: str, value: Any) -> Option | None:
    is_setting = any(
        "ClassVar" in str(get_annotations(base).get(key, "")) for base in owner.__mro__
    )
    if isinstance(value, Option):
        declared = replace(value, is_built_in=owner.is_built_in)
    elif key.startswith("_") or key.isupper() or is_setting:
        return None
    elif key in owner.declared_options:  # a subclass gives an option another default
        inherited = owner.declared_options[key]
        return replace(inherited, default=inherited.convert(key, value))
    elif isinstance(value, bool | int | float | str):
        declared = Option(
            value, includes_low=True, includes_high=True, is_built_in=owner.is_built_in
        )
    else:
        return None
    if get_annotations(owner).get(key) in (float, "float"):
        return replace(declared, default=float(declared.default))
    return declared


def _is_real(entry: Any) -> bool:
    return isinstance(entry, int | float) or hasattr(entry, "_mpf_")
