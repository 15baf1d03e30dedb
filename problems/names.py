"""Matching what a user typed against the valid names."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

SWITCH_WORDS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


class InputError(ValueError):
    """A user's mistake. The message is one line, and commands print it without a traceback."""


class Unequipped(InputError):
    """This machine lacks a tool. That is no fault of a problem, so it stops a sweep."""


class OptionWarning(UserWarning):
    """An option or a hook was given that changes nothing. Commands print it as one line."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def match_name(typed: str, choices: Iterable[str], kind: str) -> str:
    """The choice that `typed` spells, in any letter case; else an error with the nearest ones."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = typed.strip().casefold()
    if folded in by_folded:
        return by_folded[folded]
    nearest = get_close_matches(folded, by_folded, n=3, cutoff=0.6)
    if not nearest and len(by_folded) <= 12:
        raise InputError(f"unknown {kind} {typed!r}; choose from {', '.join(by_folded.values())}")
    nearest = nearest or get_close_matches(folded, by_folded, n=3, cutoff=0)
    raise InputError(
        f"unknown {kind} {typed!r}; nearest: {', '.join(by_folded[name] for name in nearest)}"
    )


def some_of(places: Sequence[int], names: Sequence[str], symbol: str, most: int = 5) -> str:
    """The first few, by a model's own names, or else as x[3]."""
    shown = [
        names[place] if place < len(names) else f"{symbol}[{place}]" for place in places[:most]
    ]
    return ", ".join(shown) + (f" and {len(places) - most:,} more" if len(places) > most else "")
