"""`--problems @names.txt`: problems' names from a file, however it was typed or saved."""

import re
from collections.abc import Iterator
from pathlib import Path

from problems import catalog
from problems.frontends.nl.source import files_in
from problems.names import InputError
from problems.source import ProblemSpec
from reports.decoding import read_text

MAX_BYTES = 2**20

_HEADINGS = {"problem", "problems", "name", "names", "problem_name"}
_IGNORED_LINE = re.compile(r"sep=.|```\w*", re.IGNORECASE)  # Excel's hint, and Markdown's fence
_COMMENT = re.compile(r"(?:^|\s)#.*")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]")
_FILE = re.compile(r"\.py(:|$)|\.nl$|/", re.IGNORECASE)
# In quotes; or bare, where a comma before KEY=VALUE continues the parameters.
_ENTRY = re.compile(r"""["'“‘]([^"'“”‘’]*)["'”’]|((?:[^\s,;"'“”‘’\[\]]|,(?=[^\s,;:=]+=))+)""")


def listed_problems(path: Path, source: str) -> list[ProblemSpec]:
    """A file's path in the list starts from the list's own folder."""
    specs: list[ProblemSpec] = []
    for position, (number, entry) in enumerate(_entries(read_text(path, MAX_BYTES))):
        if position == 0 and entry.casefold() in _HEADINGS:
            continue
        try:
            specs += catalog.resolve_all(anchored(entry, path.parent), source)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not specs:
        raise InputError(f"{path} names no problem")
    return specs


def anchored(entry: str, folder: Path) -> str:
    """With the path in it, if it has one, taken from `folder`."""
    mark, text = ("@", entry[1:]) if entry.startswith("@") else ("", entry)
    is_path = mark or _FILE.search(text) or (text and files_in(folder / text))
    is_relative_file = is_path and not text.startswith("~")
    return f"{mark}{folder / text}" if is_relative_file else entry


def _entries(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(_INVISIBLE.sub("", text).split("\n"), 1):
        line = _COMMENT.sub("", line).strip()
        if not _IGNORED_LINE.fullmatch(line):
            for quoted, bare in _ENTRY.findall(line):
                if entry := re.sub(r"\.SIF$", "", (quoted or bare).strip(), flags=re.IGNORECASE):
                    yield number, entry
