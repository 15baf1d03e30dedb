"""The `rsqp` script: one name for all the commands."""

import sys
from collections.abc import Sequence
from importlib import import_module

from problems.names import match_name
from runners.command import REFUSED, run_command
from runners.machine import own_version

_COMMANDS = {
    "sweep": ("runners.sweep", "run solvers over problems, and report on them"),
    "solve": ("runners.solve", "one run, with its iteration log"),
    "rates": ("runners.rates", "test the paper's convergence claims"),
    "report": ("reports.cli", "report on a sweep, or on anyone's table of costs"),
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0] in ("-h", "--help", "help"):
        lines = [f"  {name:8}{purpose}" for name, (_, purpose) in _COMMANDS.items()]
        print("usage: rsqp COMMAND [--help | ARGUMENTS]", "", *lines, sep="\n")
        return 0 if words else REFUSED
    if words[0] == "--version":
        print(f"rsqp-bench {own_version()}")
        return 0

    def dispatch() -> int:
        module, _ = _COMMANDS[match_name(words[0], _COMMANDS, "command")]
        return import_module(module).main(words[1:])

    return run_command(dispatch)


if __name__ == "__main__":
    sys.exit(main())
