"""The manual's examples run, its links lead somewhere, and it covers the public names."""

import doctest
import inspect
import os
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from algorithms.variants.factory import BUILT_IN_OPTIONS, CHOICES
from rsqp import minimize
from runners import PACKAGES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # where Pyomo finds rsqp
BLOCK = re.compile(
    r"^(?:<!-- (not run|file|output):? ?([^\n]*?) -->\n)?```([^\n]*)\n(.*?)^```", re.M | re.S
)
# The name, a () that hides a constructor, and the members: None for none, and "" for all.
ENTRY = re.compile(r"^\.\. auto\w+:: ([\w.]+)(\(\))?(?:\n +:members:(.*(?:\n +\w.*)*))?", re.M)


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
    for mark, _, _, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert mark != "output" or text in done.stdout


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


def reference():
    """Each function, class and method that the reference shows, and whether users call it."""
    text = "".join(page.read_text("utf-8") for page in PAGES if page.name.startswith("reference"))
    for entry in ENTRY.finditer(text):
        name, hides_constructor, members = entry.groups()
        found = pkgutil.resolve_name(name)
        yield name, found, not hides_constructor
        if members is not None:
            for member in re.findall(r"\w+", members) or [m for m in vars(found) if m[0] != "_"]:
                method = getattr(found, member)
                yield f"{name}.{member}", method, callable(method)


def described(documented):
    """The names that head an entry of its docstring. For a method, those in its prose count too."""
    text = inspect.getdoc(documented)
    sections = "".join(re.findall(r"^(?:Args|Attributes):\n((?:    .*\n?)+)", text, re.M))
    names = re.findall(r"\w+", " ".join(re.findall(r"^    (\S[\w*, ]*): \S", sections, re.M)))
    return names + re.findall(r"`(\w+)`", text) if "." in documented.__qualname__ else names


@pytest.mark.parametrize("package", [*PACKAGES, "rsqp.pyomo", "algorithms.parts"])
def test_every_public_name_is_in_the_reference(package):
    module, shown = pkgutil.resolve_name(package), [found for _, found, _ in reference()]
    assert [name for name in module.__all__ if getattr(module, name) not in shown] == []


def test_the_reference_describes_every_argument():
    assert [name for name, found, _ in reference() if not found.__doc__] == []
    missing = [
        f"{name}({argument})"
        for name, found, is_called in reference()
        if is_called
        for argument in inspect.signature(found).parameters
        if argument not in ("self", *described(found))
    ]
    assert missing == []


def test_the_reference_describes_every_field_of_a_result():
    result = minimize(lambda x: x @ x, [1])
    assert sorted(result) == sorted(described(type(result)))


def test_the_examples_in_the_reference_run():
    runner = doctest.DocTestRunner()
    for name, found, _ in reference():
        if ">>>" in found.__doc__:
            names = dict(vars(inspect.getmodule(found)))
            runner.run(doctest.DocTestParser().get_doctest(found.__doc__, names, name, None, 0))
    assert runner.tries and not runner.failures
