"""What Sphinx needs to show pages that are written for the repository."""

import html
import io
import re
import shutil
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

from docutils import nodes
from pygments.lexers import find_lexer_class_for_filename
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from runners.cli import main

_BEFORE_SPHINX = 100  # its own handlers, such as those of downloads and docstrings, have 500
_HELP_COLUMNS = 80  # what the theme shows without scrolling

_linked: set[Path] = set()


class CommandHelp(SphinxDirective):
    """Shows what `rsqp` prints for the arguments, such as `sweep --help`."""

    required_arguments, final_argument_whitespace = 1, True

    def run(self) -> list[nodes.Node]:
        printed, status = io.StringIO(), 0
        width = patch.dict("os.environ", COLUMNS=str(_HELP_COLUMNS))
        with width, redirect_stdout(printed), suppress(SystemExit):  # argparse exits after --help
            status = main(self.arguments[0].split())
        if status:
            raise self.error(f"rsqp {self.arguments[0]} ended with the code {status}")
        return [nodes.literal_block(text=printed.getvalue())]


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Sphinx wants it in the home page, where GitHub would show it as code."""
    if page == app.config.root_doc:
        for caption, pages in app.config.navigation.items():
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""]
            source[0] += "\n".join(lines)


def join_attributes(app: Sphinx, *event: Any) -> None:
    """In an entry `a, b: text` under Attributes, Sphinx would take `a,` for the type of `b`."""
    lines, section = event[-1], ""
    for place, line in enumerate(lines):
        if line[:1].strip():
            section = line
        elif section == "Attributes:" and (names := re.match(r" {4}\w+(, \w+)+:", line)):
            lines[place] = names[0].replace(", ", "/") + line[names.end() :]


def link_to_sources(app: Sphinx, tree: nodes.document) -> None:
    """Point each link to a file or a folder of the repository at a page that shows it."""
    page, kinds = app.env.docname, addnodes.download_reference | addnodes.pending_xref
    for link in list(tree.findall(lambda node: isinstance(node, kinds))):
        path = (app.srcdir / page).parent.joinpath(link["reftarget"]).resolve()
        if link.get("reftype") == "myst" and link.get("refdomain") != "doc" and path.exists():
            _linked.add(path)
            address = app.builder.get_relative_uri(page, _page_of(app, path))
            link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    waiting = sorted(_linked)
    for path in waiting:
        page, title = _page_of(app, path), html.escape(path.relative_to(app.srcdir).as_posix())
        if path.is_dir():
            members = sorted(each for each in path.iterdir() if each.name[0] not in "._")
            waiting += [each for each in members if each not in waiting]
            body = "".join(
                f'<p><a href="{app.builder.get_relative_uri(page, _page_of(app, each))}">'
                f"{html.escape(each.name)}</a></p>"
                for each in members
            )
        else:
            lexer = find_lexer_class_for_filename(path.name)
            text, language = path.read_text("utf-8"), lexer.aliases[0] if lexer else "none"
            body = app.builder.highlighter.highlight_block(text, language)
        yield page, {"title": title, "body": f"<h1>{title}</h1>{body}"}, "page.html"


def _page_of(app: Sphinx, path: Path) -> str:
    return f"source/{path.relative_to(app.srcdir).as_posix()}"


def add_index(app: Sphinx, error: Exception | None) -> None:
    """A web server looks for the home page under this name."""
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.add_config_value("navigation", {}, "env")
    app.add_directive("command-help", CommandHelp)
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", join_attributes, priority=_BEFORE_SPHINX)
    app.connect("doctree-read", link_to_sources, priority=_BEFORE_SPHINX)
    app.connect("html-collect-pages", source_pages)
    app.connect("build-finished", add_index)
