"""`rsqp [FLAGS] STUB [-AMPL] [KEY=VALUE ...]`, read as AMPL's solver library reads it.

    tol=1e-8, tol 1e-8       are the same, and one argument may hold several options
    variant="my.py:a b"      a value may stand in single or double quotes; a doubled quote is one
                             quote, and a backslash is an ordinary character
    tol=?, version           print an option's value, or the version, and go on
    -AMPLln                  is -AMPL, but silent unless outlev is given, as under solver_msg=0
    -AMPLls                  is -AMPL

`runners.cli` imports this before it has set up the numerical libraries, so it imports none.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from problems.names import InputError

VARIABLE = "rsqp_options"
QUERY = "?"  # as a value, asks for the option's own
_KEYS = {
    "variant": "a variant, a peer or FILE.py:NAME (default: auto, with Hessians where they pay)",
    "tol": "of the test of optimality (default: 1e-6)",
    "maxiter": "the iteration limit, also as max_iter (default: 1000)",
    "time_limit": "in seconds, checked after each iteration",
    "outlev": "0 for no iteration log, 1 for a brief one (the default), 2 for all columns",
    "wantsol": "without -AMPL, a sum: 2 prints the variables, 4 the duals, 8 no message",
    "version": "prints the version; it takes no value",
    "KEY": "any option of the variant, such as basis or saddle_check; or of IPOPT",
}
_USAGE = """usage: rsqp [FLAGS] STUB [-AMPL] [KEY=VALUE ...]    solves STUB.nl, and writes STUB.sol

  -=       list the keys, which may also be set in the variable rsqp_options
  -?       print this
  -v       print the version
  -o FILE  write the solution to FILE
  -s, -e   change nothing: the solution is always written, and options are never echoed
  --       end the flags"""

_PHRASE = re.compile(
    r"""(?P<key>\w[\w.-]*)
    (?: \s*=\s*(?=\s\w[\w.-]*=|$)  # an empty value, which Pyomo does not quote
      | (?:\s*=\s*|\s+) (?: "(?P<double>(?:[^"]|"")*)" | '(?P<single>(?:[^']|'')*)'
                          | (?P<plain>(?!["'=])\S+) ) )
    (?:\s+|$)""",
    re.VERBOSE,
)
_VERSION = re.compile(r"version(?:\s*=?\s*(?P<switch>\d+))?(?:\s+|$)", re.IGNORECASE)
_QUOTED_PHRASE = re.compile(r"""(["'])(\w[\w.-]*)=(.*?)\1(?:\s+|$)""")  # as for a shell


@dataclass(frozen=True)
class Call:
    model: Path
    solution: Path
    has_client: bool  # -AMPL was given
    is_quiet: bool  # as AMPL asks under `option solver_msg 0`
    phrases: list[str]


def is_flag(word: str) -> bool:
    return bool(re.fullmatch(r"-([-=?esuv]|[bio].*|AMPL.*)|--version", word))


def version_line() -> str:
    from runners.machine import own_version

    return f"rsqp-bench {own_version()}"


def read_call(words: Sequence[str]) -> Call | str:
    """Or the text that a flag asks for instead."""
    marks = [word for word in words if word.startswith("-AMPL")]
    rest, solution = [word for word in words if word not in marks], None
    while rest and rest[0].startswith("-") and (flag := rest.pop(0)) != "--":
        if flag in ("-?", "--help"):
            return _USAGE
        if flag == "-=":
            return "\n".join(f"{key:12}{purpose}" for key, purpose in _KEYS.items())
        if flag in ("-v", "--version"):
            return version_line()
        if flag.startswith("-o") and (flag[2:] or rest):
            solution = Path(flag[2:] or rest.pop(0))
        elif flag not in ("-s", "-e"):
            raise InputError(f"cannot use the flag {flag!r} here; `rsqp -?` lists the flags")
    if not rest:
        raise InputError("a model is needed, as in `rsqp model.nl -AMPL`")
    stub, *phrases = rest
    model = Path(stub if stub.lower().endswith(".nl") else f"{stub}.nl")
    if solution and os.path.realpath(solution) == os.path.realpath(model):
        raise InputError(f"-o {solution} would overwrite the model")
    level = os.environ.get("solver_msg", "")  # noqa: SIM112
    is_quiet = "-AMPLln" in marks or bool(re.fullmatch(r"\d*[02468]", level))
    return Call(model, solution or model.with_suffix(".sol"), bool(marks), is_quiet, phrases)


def assignments(arguments: Sequence[str]) -> list[tuple[str, str]]:
    """Those of the environment, and then those of the arguments."""
    try:
        listed = list(_pairs(os.environ.get(VARIABLE, "")))
    except InputError as error:
        raise InputError(f"cannot read {VARIABLE}: {error}") from None
    return [*listed, *_pairs(" ".join(_protected(each, listed) for each in arguments))]


def _protected(argument: str, listed: list[tuple[str, str]]) -> str:
    """With quotes around its value, if its blanks do not part two options.

    Pyomo quotes such a value in the environment alone, and a shell takes the quotes away.
    """
    key, _, value = argument.partition("=")
    if not re.fullmatch(r"""[\w.-]+=[^\s"']\S*\s.*\S""", argument, re.DOTALL):
        return argument
    is_file = os.path.isfile(value) or os.path.isfile(re.sub(r"(?<=\.py):\S*$", "", value))
    if not (is_file or (key.lower(), value) in listed):
        with suppress(InputError):
            list(_pairs(argument))
            return argument
    return key + '="' + value.replace('"', '""') + '"'


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """The sign may be left out. In quotes, a doubled quote is one. A backslash is a letter."""
    text = text.strip()
    while text:
        if found := _VERSION.match(text):
            yield "version", found["switch"] or "1"
        elif found := _QUOTED_PHRASE.match(text):
            yield found[2].lower(), found[3]
        elif found := _PHRASE.match(text):
            double, single = found["double"] or "", found["single"] or ""
            quoted = double.replace('""', '"') + single.replace("''", "'")
            yield found["key"].lower(), found["plain"] or quoted
        else:
            raise InputError(
                f"expected an option as key=value, not {text!r:.60}; `rsqp -=` lists them"
            )
        text = text[found.end() :]
