"""Numbers as people write them, with no guess where a comma or a point could mean two things."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from results.status_words import FAILURE, status_key

_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_UNGROUPED = re.compile(r"[+-]?(\d+(?P<mark>[.,])?\d*|(?P<first>[.,])\d+)([ed][+-]?\d+)?", re.ASCII)
_GROUPED = {  # by decimal mark
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234
_INFINITE = {"inf", "infinity", "∞"}
_OTHER = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Notation:
    decimal: str | None  # None where nothing in the file tells
    grouped: bool = False  # whether the other mark is known to separate thousands

    def number(self, cell: str) -> float:
        """NaN for an empty cell or a word for failure. Raises ValueError, with the cause."""
        text = _normal(cell)
        if text.lstrip("+-") in _INFINITE:
            return -math.inf if text.startswith("-") else math.inf
        if not _is_numeral(text):
            if status_key(text) in FAILURE:
                return math.nan
            raise ValueError(f"{cell!r} is not a number")
        if _EITHER.fullmatch(text) and text[-4] != self.decimal and not self.grouped:
            raise ValueError(
                f"{cell!r} is ambiguous: {text[:-4]}{text[-3:]}, or a decimal fraction? "
                "Say which with --decimal point or --decimal comma"
            )
        decimal = self.decimal or "."
        if _decimal_shown(text) not in (None, decimal):
            raise ValueError(
                f"{cell!r} is ambiguous: this file's decimal mark is the {MARK_NAMES[decimal]}"
            )
        return float(text.replace(_OTHER[decimal], "").replace(",", ".").replace("d", "e"))


def infer_notation(cells: Iterable[str], usual: str | None) -> Notation:
    """From the first number that can be read one way only; `usual` where there is none."""
    decimal, grouped = None, False
    for cell in cells:
        text = _normal(cell)
        if shown := _decimal_shown(text):
            decimal = decimal or shown
            grouped = grouped or (shown == decimal and _OTHER[shown] in text)
    return Notation(decimal or usual, grouped)


def looks_numeric(cell: str) -> bool:
    text = _normal(cell)
    return _is_numeral(text) or text.lstrip("+-") in _INFINITE


def _normal(cell: str) -> str:
    text = cell.lower().replace("−", "-")
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def _is_numeral(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in (_UNGROUPED, *_GROUPED.values()))


def _decimal_shown(text: str) -> str | None:
    """The decimal mark that this number proves, if any."""
    if _EITHER.fullmatch(text):
        return None
    if match := _UNGROUPED.fullmatch(text):
        return match["mark"] or match["first"]
    return next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)), None)
