"""PyCUTEst's interface and awkward habits, without Fortran.

Every problem is min ½‖x‖² subject to x₀x₁ = 2, with SIZE variables. Words in the SIF text
(BOUNDED, STOPS, ...) give it faults. $CUTEST is a folder that holds the decoder and a build log.
"""

import ctypes
import os
import re
import sys
import time
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import scipy

__version__ = "0.0"

if "CUTEST" not in os.environ:
    raise RuntimeError("Could not find CUTEST installation - have the variables been set?")
HOME = Path(os.environ["CUTEST"])
CACHE = Path(os.environ.get("PYCUTEST_CACHE", os.getcwd()))
if not CACHE.is_dir():
    raise ImportError(f"Cache directory {CACHE} does not exist")
sys.path.append(str(CACHE))

system_paths = SimpleNamespace(
    get_sifdecoder_path=lambda: HOME / "sifdecoder",
    get_cutest_path=lambda: HOME / "libcutest_double.a",
    get_mastsif_path=lambda: os.environ["MASTSIF"],
)
terminated = []


def import_problem(name, destination):
    entry = CACHE / "pycutest_cache_holder" / destination
    if not entry.is_dir():  # a half-built folder passes for a whole one
        entry.mkdir(parents=True)
        text = Path(os.environ["MASTSIF"], f"{name}.SIF").read_text()
        with (HOME / "builds").open("a") as log:
            print(name, file=log)
        print("noise from the compiler")
        while (HOME / "hold").exists():
            time.sleep(0.01)
        if "UNCOMPILABLE" in text:
            raise RuntimeError("gfortran call failed for ELFUN.f")
        (entry / "OUTSDIF.d").write_text(text)
        (entry / "_pycutestitf.so").write_text("binary")
        (entry / "__init__.py").write_text("import os\nFOLDER = os.path.dirname(__file__)\n")
    return CUTEstProblem(import_module(f"pycutest_cache_holder.{destination}"), destination)


def raw(vector):
    """What Fortran would see: the buffer, whatever the strides."""
    if vector.dtype != np.float64:
        raise TypeError("Argument must be a 1D double array")
    return np.lib.stride_tricks.as_strided(vector, strides=(8,))


class CUTEstProblem:
    _instances = {}  # noqa: RUF012

    def __init__(self, module, key):
        assert key not in self._instances, "set up twice"
        self._instances[key], self._key = self, key
        os.chdir(module.FOLDER)
        self._text = Path("OUTSDIF.d").read_text()
        self.n, self.m = int(re.search(r"^ IE SIZE +(\d+)", self._text, re.M)[1]), 1
        self.x0, self.vartype = np.ones(self.n), np.full(self.n, "INTEGER" in self._text)
        self.bl, self.bu = np.full(self.n, -1e20), np.full(self.n, 1e20)
        self.cl, self.cu = np.array([2.0]), np.array([1e20 if "UNEQUAL" in self._text else 2.0])
        if "BOUNDED" in self._text:
            self.bl[0] = 0

    def __del__(self):
        del self._instances[self._key]
        terminated.append(self._key)

    def objcons(self, x):
        x = raw(x)
        if "STOPS" in self._text or ("HALTS_LATER" in self._text and x[0] != 1):
            print(" ** argument out of range", flush=True)
            ctypes.PyDLL(None).exit(0)
        return x @ x / 2, np.array([x[0] * x[1]])

    def obj(self, x, gradient):
        return self.objcons(x)[0], raw(x).copy()

    def lagjac(self, x):
        return raw(x).copy(), self._jacobian(x).toarray()

    def scons(self, x, gradient):
        return self.objcons(x)[1], self._jacobian(x)

    def sphess(self, x, v):
        rows = np.arange(self.n)
        places = np.r_[rows, 0, 1], np.r_[rows, 1, 0]
        return scipy.sparse.coo_matrix((np.r_[np.ones(self.n), raw(v), raw(v)], places))

    def _jacobian(self, x):
        return scipy.sparse.coo_matrix((raw(x)[1::-1], ([0, 0], [0, 1])), shape=(1, self.n))
