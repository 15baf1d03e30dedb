"""A CUTEst problem's SIF parameters, as a user writes them after the colon."""

from math import isfinite, nan

from problems.names import InputError, match_name

Parameters = dict[str, int | float]


def parse_parameters(name: str, parameters: str, defaults: Parameters) -> Parameters:
    """`500` or `N=500:NX=2` as values by name, in the order of `defaults`.

    A bare value sets the first parameter, whatever it is called.
    """
    if not parameters:
        return {}
    if not defaults:
        raise InputError(f"{name} has a fixed size, so {name}:{parameters} means nothing")
    values, first = {}, next(iter(defaults))
    for piece in parameters.replace(":", ",").split(","):
        typed, equals, text = piece.rpartition("=")
        key = match_name(typed, defaults, f"parameter of {name}") if equals else first
        if key in values:
            raise InputError(f"{name}:{parameters} gives {key} twice; write NAME=value for each")
        values[key] = _parse_number(name, key, text, whole=isinstance(defaults[key], int))
    return {key: values[key] for key in defaults if key in values}


def tidy_parameters(values: Parameters, defaults: Parameters) -> str:
    """The one spelling of these values that goes into a label."""
    if list(values) == list(defaults)[:1]:
        return "".join(map(str, values.values()))
    return ",".join(f"{key}={value}" for key, value in values.items())


def _parse_number(name: str, key: str, text: str, *, whole: bool) -> int | float:
    try:
        value = float(text)
    except ValueError:
        value = nan
    if not isfinite(value) or (whole and (value < 1 or not value.is_integer())):
        wanted = "a positive whole number" if whole else "a number"
        raise InputError(f"parameter {key} of {name} must be {wanted}, not {text!r}")
    return int(value) if whole else value
