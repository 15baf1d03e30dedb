"""What the commands share: one-line errors, and the meaning of exit codes."""

import argparse
import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from problems.names import InputError, match_name

NOTHING_SOLVED = 1
REFUSED = 2
INTERRUPTED = 130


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
        return body()
    except InputError as error:
        print(f"error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as in `rsqp solve HS77 | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
