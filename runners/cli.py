"""The `rsqp` script: one name for all the commands."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from problems.names import match_name
from runners.ampl.arguments import is_flag, read_call
from runners.command import REFUSED, run_command
from runners.startup import SELDOM_USED, lasting_imports
from runners.threads import ONE_THREAD

_COMMANDS = {
    "sweep": ("runners.sweep", "run solvers over problems, and report on them"),
    "solve": ("runners.solve", "one run, with its iteration log"),
    "rates": ("runners.rates", "test the paper's convergence claims"),
    "report": ("reports.cli", "report on a sweep, or on anyone's table of costs"),
}
_USAGE = """usage: rsqp COMMAND [--help | ARGUMENTS]
       rsqp MODEL.nl -AMPL [KEY=VALUE ...]    for AMPL, Pyomo and JuMP; see `rsqp -?`"""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0] in ("-h", "--help", "help"):
        lines = [f"  {name:8}{purpose}" for name, (_, purpose) in _COMMANDS.items()]
        print(_USAGE, "", *lines, sep="\n")
        return 0 if words else REFUSED

    def dispatch() -> int:
        if is_flag(words[0]) or _names_a_model(words):
            if isinstance(text := read_call(words), str):  # `rsqp -v` must be quick
                print(text)
                return 0
            return _solve_model(words)
        module, _ = _COMMANDS[match_name(words[0], _COMMANDS, "command")]
        with lasting_imports():
            command = import_module(module)
        return command.main(words[1:])

    return run_command(dispatch)


def _solve_model(words: list[str]) -> int:
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    with lasting_imports(deferred=SELDOM_USED):
        from runners.ampl import command
    return command.main(words)


def _names_a_model(words: list[str]) -> bool:
    marks = [word.startswith("-AMPL") for word in words]
    if words[0].casefold() in _COMMANDS:
        return any(marks[1:2])
    return any(marks) or words[0].lower().endswith(".nl") or os.path.isfile(f"{words[0]}.nl")


if __name__ == "__main__":
    sys.exit(main())
