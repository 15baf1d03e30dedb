"""Finding PyCUTEst, and the CUTEst installation behind it."""

import hashlib
import os
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

from problems.names import InputError

INSTALL_GUIDE = "https://jfowkes.github.io/pycutest/_build/html/install.html"
_HOMES = ("CUTEST", "SIFDECODE", "ARCHDEFS")


@dataclass(frozen=True)
class Installation:
    pycutest: ModuleType
    decoder: Path
    sif_folder: Path
    digest: str  # of the decoder and the CUTEst library, neither of which states its version
    homes: dict[str, str]  # the variables that locate them, made absolute: a build runs elsewhere


@cache
def installation() -> Installation:
    try:
        pycutest = _import_pycutest()
        paths = pycutest.system_paths
        decoder, library = Path(paths.get_sifdecoder_path()), Path(paths.get_cutest_path())
        digest = hashlib.sha256(decoder.read_bytes() + library.read_bytes()).hexdigest()
        folder = Path(paths.get_mastsif_path())
    # PyCUTEst reports a missing CUTEst by RuntimeError, and on a Mac a missing brew by OSError.
    except (ImportError, RuntimeError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "pycutest":
            raise missing("PyCUTEst is not installed (pip install 'rsqp-bench[cutest]')") from error
        raise missing(str(error).partition(" - ")[0]) from error
    homes = {name: os.path.abspath(os.environ[name]) for name in _HOMES if os.environ.get(name)}
    return Installation(pycutest, decoder.absolute(), folder.absolute(), digest, homes)


def missing(cause: str) -> InputError:
    return InputError(f"the pycutest source needs Fortran CUTEst: {cause}; see {INSTALL_GUIDE}")


def _import_pycutest() -> ModuleType:
    # We keep a cache of our own. The import would insist on the user's, or else settle on the
    # working folder, and either way put that on sys.path.
    with (
        patch.dict(os.environ, PYCUTEST_CACHE=tempfile.gettempdir()),
        patch.object(sys, "path", list(sys.path)),
    ):
        return import_module("pycutest")
