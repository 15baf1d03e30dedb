"""The user's own modules that a user's file imports, found without running it."""

import ast
from collections.abc import Iterator
from pathlib import Path

from runners import PACKAGES


def files_behind(path: Path) -> list[Path]:
    """The file, and all that it imports, at any depth, from its folder or the working folder."""
    roots = [path.parent, Path.cwd()]
    files = [path.resolve()]
    for file in files:  # the list grows as imports are found
        for module in _imported_by(file, roots):
            for candidate in (module.with_name(f"{module.name}.py"), module / "__init__.py"):
                if candidate.is_file() and candidate.resolve() not in files:
                    files.append(candidate.resolve())
    return files


def _imported_by(file: Path, roots: list[Path]) -> Iterator[Path]:
    """Each place, less its suffix, that one of the file's imports might refer to."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):  # reported when the file is run
        return
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        module, level = getattr(node, "module", None), getattr(node, "level", 0)
        folders = list(file.parents[level - 1 : level]) if level else roots
        for alias in node.names:
            parts = [*(module.split(".") if module else []), *alias.name.split(".")]
            if level or parts[0] not in PACKAGES:
                for folder in folders:
                    yield from (folder.joinpath(*parts[: i + 1]) for i in range(len(parts)))
