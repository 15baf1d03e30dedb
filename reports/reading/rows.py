"""A row of cells, whatever kind of file it came from."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from problems.names import InputError

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]


def located(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")


def tidy(cell: str) -> str:
    """A cell as a reader sees it: one spelling of each accent, and no unseen characters."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    return " ".join((_COLOUR_CODE.sub("", cell) if "\x1b" in cell else cell).split())
