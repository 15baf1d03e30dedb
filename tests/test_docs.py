"""The manual's examples run, its links lead somewhere, and it names code that exists."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from algorithms import parts
from algorithms.variants.factory import BUILT_IN_OPTIONS, CHOICES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # where Pyomo finds rsqp
BLOCK = re.compile(r"^(?:<!-- (not run|file): ([^\n]*?) -->\n)?```(\w*)\n(.*?)^```", re.M | re.S)


def as_script(page):
    """The page's blocks in order, as one program. `rsqp` lines become subprocesses."""
    lines = []
    for mark, name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark == "file":
            lines.append(f"__import__('pathlib').Path({name!r}).write_text({text!r}, 'utf-8')")
        elif not mark and language == "python":
            lines.append(text)
        elif not mark and language == "bash":
            for line in re.findall(r"^rsqp (.*)", text.replace("\\\n", " "), re.M):
                start = "import sys; from runners.cli import main; sys.exit(main())"
                command = [sys.executable, "-P", "-c", start, *shlex.split(line, comments=True)]
                lines.append(f"__import__('subprocess').run({command!r}, check=True)")
    return "\n".join(lines)


@pytest.mark.parametrize("page", [page for page in PAGES if as_script(page)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path):
    (tmp_path / "manual_page.py").write_text(as_script(page), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-P", "manual_page.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT), "PATH": PATH},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_map_from_the_paper_names_real_functions():
    text = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    rows = re.findall(r"\| `([\w.]+)` \| `([\w/]+\.py)` \|", text)
    assert len(rows) > 20
    for name, file in rows:
        found = __import__("algorithms." + file[:-3].replace("/", "."), fromlist=["_"])
        for attribute in name.split("."):
            found = getattr(found, attribute)


def test_every_option_is_documented():
    text = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("method.md", "variants.md")
    )
    words = [*BUILT_IN_OPTIONS, *CHOICES, *(name for named in CHOICES.values() for name in named)]
    assert [word for word in words if f"`{word}`" not in text] == []


def test_every_public_name_of_the_parts_is_documented():
    text = (ROOT / "docs" / "parts.md").read_text("utf-8")
    assert [name for name in parts.__all__ if f"`{name}" not in text] == []
