"""What the commands share: one-line errors, and the meaning of exit codes."""

import argparse
import os
import signal
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn, cast

from problems.names import InputError, OptionWarning, match_name
from runners.terminal import printable

NOTHING_SOLVED = 1
REFUSED = 2
INTERRUPTED = 130

_WARNINGS_FOR_AN_OPTION = 3  # a grid would otherwise give one for each of its solvers


class Parser(argparse.ArgumentParser):
    """Raises `InputError`, with the nearest valid flags, where argparse prints its usage."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(allow_abbrev=False, **arguments)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")

    def parse(self, argv: Sequence[str] | None) -> argparse.Namespace:
        words = list(sys.argv[1:] if argv is None else argv)
        flags = self._option_string_actions
        for word in words:
            flag = word.partition("=")[0]
            if flag not in flags and flag.startswith("-") and flag.lstrip("-")[:1].isalpha():
                nearest = match_name(flag, [name for name in flags if name != "-h"], "flag")
                raise InputError(f"unknown flag {flag!r}; nearest: {nearest}")
        return self.parse_args(words)


def run_command(body: Callable[[], int]) -> int:
    """The exit code of `body`, with a user's mistake printed as one line."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal without Greek must not end a sweep
            stream.reconfigure(errors="backslashreplace")
    try:
        with _warnings_as_lines():
            return body()
    except InputError as error:
        print(printable(f"error: {' '.join(str(error).splitlines())}"), file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as in `rsqp solve HS77 | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    shown: defaultdict[str, set[str]] = defaultdict(set)
    usual = warnings.showwarning

    def show(warning: Any, *place: Any, **more: Any) -> None:
        if not isinstance(warning, OptionWarning):
            return usual(warning, *place, **more)
        earlier = shown[warning.key]
        if str(warning) not in earlier and len(earlier) < _WARNINGS_FOR_AN_OPTION:
            earlier.add(str(warning))
            print(f"warning: {' '.join(str(warning).splitlines())}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=OptionWarning):
        warnings.showwarning = cast(Any, show)
        yield
