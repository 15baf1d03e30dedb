"""A solver's name as text: `name:option=value:option=value`."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from problems.names import SWITCH_WORDS, InputError


def split_options(text: str) -> tuple[str, dict[str, str]]:
    name, *pieces = re.split("[:,]", text.strip())
    options: dict[str, str] = {}
    for piece in pieces:
        key, _, value = (part.strip() for part in piece.partition("="))
        if not key or not value:
            raise InputError(f"{piece!r} in solver {text!r} must have the form option=value")
        if _plain_key(key) in map(_plain_key, options):
            raise InputError(f"solver {text!r} gives option {key} twice")
        options[key.lower()] = value
    return name, options


def join_options(name: str, options: Mapping[str, Any]) -> str:
    return ":".join([name, *(f"{key}={value}" for key, value in options.items())])


def canonical_name(text: str) -> Hashable:
    """Equal for names that differ only in the order of their options, or in how each is spelled."""
    try:
        name, options = split_options(text)
    except InputError:  # a solver of the user's own may be called anything
        return text
    return name, frozenset((_plain_key(key), _plain_value(text)) for key, text in options.items())


def _plain_key(key: str) -> str:
    return key.casefold().replace("-", "_")


def _plain_value(text: str) -> Hashable:
    try:
        return float(text)
    except ValueError:
        return SWITCH_WORDS.get(text.casefold(), text.casefold())
