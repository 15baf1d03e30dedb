"""Compiled problems, in a cache that many processes can share and any of them can die in.

PyCUTEst's own cache has no lock, takes a half-built folder for a whole one, and deletes the
default size's entry when it builds another. So each build gets an empty cache to itself, in a
process of its own, and only a finished one is moved into ours.
"""

import atexit
import hashlib
import os
import re
import shutil
import sys
import sysconfig
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from filelock import FileLock

from problems.names import InputError, Unequipped
from problems.sources.cache import cache_folder
from problems.sources.fortran.installation import installation
from problems.sources.fortran.sif import Sif, cause_in
from problems.sources.fortran.tools import run_tool

_BUILDING_SECONDS = 3600.0
_CHECKSUM = "checksum"
# A Fortran STOP exits with code 0, so only the mark shows that the script reached its end.
_BUILD_SCRIPT = """
import sys, pycutest
problem = pycutest.import_problem(sys.argv[1], destination="built")
problem.objcons(problem.x0) if problem.m else problem.obj(problem.x0)
open(sys.argv[2], "w").close()
"""


def compiled(sif: Sif) -> Path:
    """The folder of the problem's Python package, built first if it is absent or damaged."""
    abi = f"{sysconfig.get_config_var('EXT_SUFFIX')} {np.__version__.partition('.')[0]}"
    key = f"{sif.digest()} {installation().pycutest.__version__} {abi}"
    name = f"{sif.name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    entry = cache_folder() / "pycutest" / name
    if _is_intact(entry):
        return entry
    entry = _writable(entry.parent) / name
    with FileLock(f"{entry}.lock"):
        if not _is_intact(entry):  # unless another process built it while we waited
            _build(sif, entry)
    return entry


def _build(sif: Sif, entry: Path) -> None:
    for remains in (entry, *entry.parent.glob(f"{entry.name}.draft-*")):
        shutil.rmtree(remains, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=entry.parent, prefix=f"{entry.name}.draft-") as folder:
        draft = Path(folder)
        sif.write(draft)
        code, output = run_tool(
            [sys.executable, "-c", _BUILD_SCRIPT, sif.name, draft / "finished"],
            draft,
            _BUILDING_SECONDS,
            f"building {sif.name}",
            os.environ | installation().homes | {"PYCUTEST_CACHE": folder, "MASTSIF": folder},
        )
        if not (draft / "finished").exists():
            what = "cannot be built" if code else "ended in a Fortran STOP"
            lacks_compiler = re.search(rb"No such file or directory: 'g(fortran|cc)'", output)
            kind = Unequipped if lacks_compiler else InputError
            raise kind(f"CUTEst's {sif.name} {what}: {cause_in(output)}")
        built, kept = draft / "pycutest_cache_holder" / "built", draft / "kept"
        kept.mkdir()
        for path in (built / "__init__.py", built / "OUTSDIF.d", *built.glob("*.so")):
            path.rename(kept / path.name)
        (kept / _CHECKSUM).write_bytes(_checksum(kept))
        kept.rename(entry)


def _is_intact(entry: Path) -> bool:
    try:
        return (entry / _CHECKSUM).read_bytes() == _checksum(entry)
    except OSError:
        return False


def _checksum(entry: Path) -> bytes:
    files = sorted(path for path in entry.iterdir() if path.is_file() and path.name != _CHECKSUM)
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def _writable(folder: Path) -> Path:
    """This folder or, since a cache that cannot be written only costs time, a temporary one."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _temporary_cache()
    return folder


@cache
def _temporary_cache() -> Path:
    folder = tempfile.mkdtemp(prefix="rsqp-pycutest-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
