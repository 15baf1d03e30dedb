"""A problem evaluated by its compiled Fortran."""

import sys
from contextlib import chdir
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from problems.least_squares import DENSE_ENTRIES
from problems.names import InputError
from problems.problem import Array, Matrix, Problem
from problems.sources.fortran.installation import installation
from problems.sources.fortran.stop import guard_against_stop

# A compiled module holds one problem in global variables, so its users must share one object.
_OPEN: WeakValueDictionary[Path, Any] = WeakValueDictionary()


class FortranProblem(Problem):
    """`cutest` is PyCUTEst's problem, with the fixed variables removed."""

    def __init__(self, name: str, entry: Path) -> None:
        self.cutest = cutest = _open(entry)
        if not cutest.n or cutest.vartype.any():
            raise InputError(
                f"{name} has {'integer variables' if cutest.n else 'no free variable'}"
            )
        lower, upper = (cutest.cl, cutest.cu) if cutest.m else (np.zeros(0), np.zeros(0))
        self._targets = np.where(lower == upper, lower, 0)  # so that an equality reads c(x) = 0
        rows = lower - self._targets, upper - self._targets
        super().__init__(name, cutest.x0, cutest.m, bounds=(cutest.bl, cutest.bu), row_bounds=rows)

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        if not self.m:
            return self.cutest.obj(_doubles(x)), np.zeros(0)
        objective, constraints = self.cutest.objcons(_doubles(x))
        return objective, constraints - self._targets

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        x = _doubles(x)
        if not self.m:
            return self.cutest.obj(x, gradient=True)[1], np.zeros((0, self.n))
        if self.m * self.n <= DENSE_ENTRIES:
            return self.cutest.lagjac(x)
        # Quicker than slagjac, which puts the gradient through sparse conversions as well.
        jacobian = self.cutest.scons(x, gradient=True)[1]
        return self.cutest.obj(x, gradient=True)[1], sparse.csc_array(jacobian)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        hessian = self._lagrangian_hessian(x, multipliers)
        if objective_weight != 1:  # CUTEst's weight is always 1; its pattern is the same for any λ
            objective = self._lagrangian_hessian(x, np.zeros(self.m))
            hessian.data += (objective_weight - 1) * objective.data
        return hessian

    def jacobian_pattern(self) -> sparse.csc_array:
        if not self.m:
            return sparse.csc_array((0, self.n))
        pattern = sparse.csc_array(self.cutest.scons(self.x0, gradient=True)[1])
        pattern.data[:] = 1
        return pattern

    def _lagrangian_hessian(self, x: Array, multipliers: Array) -> sparse.csc_array:
        weights = _doubles(multipliers) if self.m else None
        return sparse.csc_array(self.cutest.sphess(_doubles(x), weights))


def _doubles(vector: Array) -> Array:
    # PyCUTEst hands Fortran the raw buffer, and would read a strided view wrongly.
    return np.ascontiguousarray(vector, dtype=float)


def _open(entry: Path) -> Any:
    if (cutest := _OPEN.get(entry)) is not None:
        return cutest
    guard_against_stop()
    problem_class, key = installation().pycutest.CUTEstProblem, str(entry)
    with chdir(entry):  # PyCUTEst goes there too, but does not come back if it fails
        cutest = _OPEN[entry] = problem_class(_package(entry), key)
    # Its registry would keep every problem for ever. Without that reference, the last user's
    # going runs its __del__, which removes this key and frees the Fortran workspace.
    problem_class._instances[key] = None
    return cutest


def _package(entry: Path) -> Any:
    name = f"_rsqp_cutest_{abs(hash(entry))}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, entry / "__init__.py")
        assert spec is not None and spec.loader is not None
        sys.modules[name] = module_from_spec(spec)  # for its relative import of the binary
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
