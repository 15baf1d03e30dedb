"""The files that a file imports, at any depth, found without running it."""

import ast
from collections.abc import Callable, Container, Iterator
from pathlib import Path

from runners import PACKAGES, ROOT


def files_behind(path: Path) -> list[Path]:
    """A user's file, and what it imports from its own folder or the working folder."""
    return _closure(path, [path.parent, Path.cwd()], lambda package: package not in PACKAGES)


def own_files_behind(path: Path, packages: Container[str]) -> list[Path]:
    """One of our files, and what it imports from these of our packages."""
    return _closure(path, [ROOT], packages.__contains__)


def _closure(path: Path, roots: list[Path], is_followed: Callable[[str], bool]) -> list[Path]:
    files = [path.resolve()]
    for file in files:  # the list grows as imports are found
        for module in _imported_by(file, roots, is_followed):
            for candidate in (module.with_name(f"{module.name}.py"), module / "__init__.py"):
                if candidate.is_file() and candidate.resolve() not in files:
                    files.append(candidate.resolve())
    return files


def _imported_by(
    file: Path, roots: list[Path], is_followed: Callable[[str], bool]
) -> Iterator[Path]:
    """Each place, less its suffix, that one of the file's imports might refer to."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):  # reported when the file is run
        return
    for node in _imports_in(tree):
        module, level = getattr(node, "module", None), getattr(node, "level", 0)
        folders = list(file.parents[level - 1 : level]) if level else roots
        for alias in node.names:
            parts = [*(module.split(".") if module else []), *alias.name.split(".")]
            if level or is_followed(parts[0]):
                for folder in folders:
                    yield from (folder.joinpath(*parts[: i + 1]) for i in range(len(parts)))


def _imports_in(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """Less those that only a type checker follows."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
        children = list(node.orelse)
    for child in children:
        if not isinstance(child, ast.expr):  # an import is a statement
            yield from _imports_in(child)
