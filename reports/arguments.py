"""The arguments of `python -m reports`."""

import argparse
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NoReturn

from problems.names import InputError, match_name

_INCHES = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}
_FLAGS = {
    "--out": ("DIR", "the report's folder (default: the sweep's own, or one under runs/)"),
    "--solvers": ("A,B", "only these solvers; * and ? are wildcards"),
    "--problems": ("P,Q", "only these problems; * and ? are wildcards"),
    "--metrics": ("M,N", "the columns to profile"),
    "--same-minimum": (None, "only the problems where all solved runs reached the same objective"),
    "--objective-tolerance": ("T", "objectives within T·max(1, |f|) agree (default: 1e-4)"),
    "--baseline": ("SOLVER", "of the pairwise profiles (default: algorithm2, or the first)"),
    "--tie-tolerance": ("T", "a cost within this share of the best ties with it: 0.05 or 5%%"),
    "--floor": ("[METRIC=]F", "raise costs below F to F (default: half the least positive cost)"),
    "--seed": ("N", "of the bootstrap (default: 0)"),
    "--max-tau": ("T", "where the axis of τ ends (default: past the largest ratio)"),
    "--width": ("W", "of each figure, labels included: inches, or as in 8.5cm, 85mm or 240pt"),
    "--font-size": ("PT", "of the figures' labels (default: 9)"),
    "--names": ("SOLVER=NAME", "display names, as in algorithm2=BNS,no-cross=Plain"),
    "--labels": ("X,Y", "one for each source, added to its solvers' names"),
    "--allow-mixed": (None, "join sweeps of different settings or code; the page says so"),
    "--success": ("WORDS", "a table's statuses that mean success; all others are failures"),
    "--status-column": ("NAME", "the column that says how each run ended, or none"),
    "--sheet": ("NAME", "of a workbook that has several"),
    "--decimal": ("point|comma", "a table's decimal mark, where its numbers leave that open"),
    "--encoding": ("NAME", "the code page of a table that is not Unicode (default: cp1252)"),
}  # fmt: skip


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message + " (see --help)")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="rsqp report",
        description="Report on sweeps, or on anyone's tables of costs, without solving anything.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "sources", nargs="+", type=_path, metavar="DIR|TABLE",
        help="sweeps' folders; or long tables, wide tables or perprof-py's files",
    )  # fmt: skip
    readers: dict[str, Callable[[str], object]] = {
        "--out": _path,
        "--objective-tolerance": _share,
        "--tie-tolerance": _share,
        "--floor": _floors,
        "--seed": _seed,
        "--decimal": _decimal_mark,
        "--max-tau": _measure,
        "--font-size": partial(_measure, units={"pt": 1}),
        "--width": partial(_measure, units=_INCHES),
    }
    for flag, (value, purpose) in _FLAGS.items():
        if value is None:
            parser.add_argument(flag, action="store_true", help=purpose)
        elif flag in ("--solvers", "--problems", "--metrics", "--labels", "--success", "--names"):
            parser.add_argument(flag, type=_names, action="extend", metavar=value, help=purpose)
        else:
            parser.add_argument(flag, type=readers.get(flag, str), metavar=value, help=purpose)
    arguments, unknown = parser.parse_known_intermixed_args(argv)
    for word in unknown:
        flag = word.partition("=")[0]
        raise InputError(f"unknown flag {flag!r}; nearest: {match_name(flag, _FLAGS, 'flag')}")
    return arguments


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text).expanduser()


def _names(text: str) -> list[str]:
    """Split at commas; `\\,` is a comma inside a name."""
    names = [part.replace("\0", ",").strip() for part in text.replace("\\,", "\0").split(",")]
    if not any(names):
        raise argparse.ArgumentTypeError("expected one or more names")
    return [name for name in names if name]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _measure(text: str, units: Mapping[str, float] = {}) -> float:
    unit = next((unit for unit in units if text.strip().lower().endswith(unit)), "")
    value = _number(text.strip().lower().removesuffix(unit)) * units.get(unit, 1)
    if math.isnan(value):
        raise argparse.ArgumentTypeError(f"expected a number, not {text!r}")
    return value


def _share(text: str) -> float:
    share = _number(text[:-1]) / 100 if text.endswith("%") else _number(text)
    if not 0 <= share < 1:
        raise argparse.ArgumentTypeError(
            f"expected a share below 1, as in 0.05 or 5%, not {text!r}"
        )
    return share


def _floors(text: str) -> dict[str, float]:
    """By metric; under the empty name, for all."""
    floors = {}
    for part in _names(text):
        metric, _, value = part.rpartition("=")
        floors[metric] = _number(value)
        if not 0 < floors[metric] < math.inf:
            raise argparse.ArgumentTypeError(f"expected a positive number, not {value!r}")
    return floors


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number, 0 or more, not {text!r}")
    return int(text)


def _decimal_mark(text: str) -> str:
    marks = {"point": ".", "comma": ",", ".": ".", ",": ","}
    if text.casefold() not in marks:
        raise argparse.ArgumentTypeError(f"expected point or comma, not {text!r}")
    return marks[text.casefold()]
