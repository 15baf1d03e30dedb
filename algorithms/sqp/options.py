"""An option of a part: its default, its limits, and reading it from text."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, TypeVar, cast

from problems.names import SWITCH_WORDS, InputError, match_name

T = TypeVar("T")


@dataclass(frozen=True)
class Option:
    default: Any
    low: float = -inf
    high: float = inf
    includes_low: bool = False
    includes_high: bool = False
    choices: Sequence[str] = ()
    as_printed: Any = None  # its value under preset=paper, if it is an addition to the paper
    is_built_in: bool = False

    def convert(self, key: str, value: Any) -> Any:
        """The checked value, given as itself or as its text."""
        if self.choices:
            if "off" in self.choices and str(value).lower() in SWITCH_WORDS:
                value = "on" if SWITCH_WORDS[str(value).lower()] else "off"
            return match_name(str(value), self.choices, f"value of {key}")
        if isinstance(self.default, bool):
            return SWITCH_WORDS[match_name(str(value), SWITCH_WORDS, f"value of {key}")]
        if isinstance(self.default, str):
            return str(value)
        if isinstance(self.default, tuple):
            return _indices(key, value)
        return self._number(key, value)

    def _number(self, key: str, value: Any) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError):
            raise InputError(f"option {key} must be a number, not {value!r}") from None
        at_low = self.includes_low and number == self.low
        at_high = self.includes_high and number == self.high
        if not (self.low < number < self.high or at_low or at_high):
            hint = ", which is excluded" if number in (self.low, self.high) else ""
            raise InputError(
                f"option {key} must lie between {self.low} and {self.high}, not {value!r}{hint}"
            )
        if not isinstance(self.default, int):
            return number
        if not number.is_integer():
            raise InputError(f"option {key} must be a whole number, not {value!r}")
        return int(number)


def option(
    default: T,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    choices: Sequence[str] = (),
    as_printed: T | None = None,
) -> T:
    """Declare an option of a part, with the values that it may take.

    Args:
        default: Its default, which also gives its type. An integer default takes whole numbers
            only, unless the attribute is annotated `float`.
        above, at_least: A lower limit that is excluded, or included.
        below, at_most: An upper limit. A number must be finite unless `at_most=inf`.
        choices: The words that a text may be.
        as_printed: Its value under `preset=paper`.

    Returns:
        A declaration to assign to a class attribute, which then holds the option's value.

    Example:
        >>> class Weighted:
        ...     weight: float = option(0.5, above=0, at_most=1)
    """
    low = next((limit for limit in (at_least, above) if limit is not None), -inf)
    high = next((limit for limit in (at_most, below) if limit is not None), inf)
    ends = at_least is not None, at_most is not None
    return cast(T, Option(default, low, high, *ends, tuple(choices), as_printed))


def _indices(key: str, value: Any) -> tuple[int, ...]:
    pieces = value if hasattr(value, "__iter__") and not isinstance(value, str) else None
    words = str(value).replace("+", " ").split() if pieces is None else list(map(str, pieces))
    if not all(word.isdecimal() for word in words) or len(set(map(int, words))) < len(words):
        raise InputError(f"option {key} must be distinct indices from 0, as in 0+3, not {value!r}")
    return tuple(map(int, words))
