"""One function of the caller's, objective or constraint, as a function of the free variables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from algorithms.scipy_api.differences import Differences
from algorithms.scipy_api.returns import as_matrix, as_vector, first_non_finite, real_array
from algorithms.scipy_api.variables import Variables
from problems.names import InputError
from problems.noise import noise_of
from problems.problem import Array, Matrix

# How Python says NaN: math.log(-1), math.exp(1000), 1/0, a failed Cholesky factorization.
_UNDEFINED = (ArithmeticError, ValueError)
_FAILED = object()


class UndefinedStart(InputError):
    pass


@dataclass(frozen=True)
class Declaration:
    """A function as the caller gave it, whichever of SciPy's forms that was."""

    name: str  # what messages call it
    fun: Callable[..., Any]
    jac_name: str
    jac: Callable[..., Any] | None  # None asks for finite differences
    args: tuple[Any, ...] = ()
    size: int | None = None  # of its value, where that is known before the first call
    hess: Callable[..., Any] | None = None
    is_linear: bool = False
    relative_step: Any = None
    sparsity: Any = None
    hidden_calls: Callable[[], int] = int  # of `fun`, that `jac` has made


class Function:
    """Undefined at the start is the caller's error. Undefined later is NaN, to step back from."""

    def __init__(self, declared: Declaration, variables: Variables) -> None:
        self.declared, self._variables = declared, variables
        self.calls = 0
        self.last_failure = ""  # the last exception that was taken for NaN
        self.accuracy: float | None = None  # when set, differences are refined to it
        self.errors: Matrix = None  # of the last Jacobian, if by refined differences
        self.whole_jacobian: Matrix = None  # the last one, with the fixed variables' columns
        self._last_values = b"", np.empty(0)
        self._jacobians: dict[bytes, tuple[Matrix, Matrix, Matrix]] = {}
        self._starting = True
        self._start_values()
        self.differences = None if declared.jac else self._prepare_differences()
        self._start_jacobian()
        self._starting = False

    def values(self, x: Array) -> Array:
        if self._last_values[0] != (point := x.tobytes()):
            self._last_values = point, self.evaluate(x)
        return self._last_values[1]

    def evaluate(self, x: Array) -> Array:
        """`values`, but not remembered."""
        self.calls += 1
        returned = self._call(self.declared.fun, self.declared.name, x)
        if returned is _FAILED:
            return np.full(self.size, np.nan)
        return as_vector(returned, self.size, self.declared.name)

    def jacobian(self, x: Array) -> Matrix:
        """Remembered at the last point, and at the last with values, which probes lie around."""
        point = b"" if self.declared.is_linear else x.tobytes()
        if point not in self._jacobians:
            known = self._jacobians
            self._jacobians = {key: known[key] for key in known if key == self._last_values[0]}
            self._jacobians[point] = self._differentiate(x), self.errors, self.whole_jacobian
        jacobian, self.errors, self.whole_jacobian = self._jacobians[point]
        return jacobian

    def refine(self, accuracy: float) -> None:
        """From now on, spend more evaluations on differences, and estimate their errors."""
        if self.differences:
            self.accuracy, self._jacobians = accuracy, {}

    def measure_noise(self, x: Array) -> bool:
        """Whether its differences have any to allow for."""
        if self.differences is None:
            return False
        self.differences.scatter = noise_of(self.evaluate, x, self._variables.limits)
        self._jacobians = {}
        return bool(np.any(self.differences.scatter))

    def _differentiate(self, x: Array) -> Matrix:
        if self.differences and self.accuracy is None:
            return self.differences.central(x)
        if self.differences and self.accuracy is not None:
            jacobian, self.errors = self.differences.refined(x, self.accuracy)
            return jacobian
        returned = self._call(self.declared.jac, self.declared.jac_name, x)
        shape = self.size, self._variables.size
        if returned is _FAILED:  # one NaN says so, without a dense m × n array
            return sparse.csc_array(([np.nan], ([0], [0])), shape=(self.size, x.size))
        self.whole_jacobian = as_matrix(returned, shape, self.declared.jac_name)
        return self._variables.free_columns(self.whole_jacobian)

    def _call(self, function: Any, name: str, x: Array) -> Any:
        try:
            return function(self._variables.expand(x), *self.declared.args)
        except InputError:
            raise
        except _UNDEFINED as error:
            self.last_failure = f"{name} raised {type(error).__name__}: {error}"
            if self._starting:
                raise UndefinedStart(f"at the start, {self.last_failure}") from error
            return _FAILED
        except Exception as error:
            error.add_note(f"raised by {name}")
            raise

    def _start_values(self) -> None:
        declared, x0 = self.declared, self._variables.x0
        self.calls += 1
        returned = self._call(declared.fun, declared.name, x0)
        values = as_vector(returned, declared.size, declared.name)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            place = f" in entry {row}" if values.size > 1 else ""
            raise UndefinedStart(
                f"{declared.name} is not finite at the start: {values[row]}{place}"
            )
        self.size = values.size
        self._last_values = x0.tobytes(), values
        is_single = not sparse.issparse(returned) and np.asarray(returned).dtype == np.float32
        self.noise = float(np.finfo(np.float32 if is_single else np.float64).eps)

    def _start_jacobian(self) -> None:
        self._starting = self.differences is None  # a difference may step out of the domain
        if fault := first_non_finite(self.jacobian(self._variables.x0)):
            row, column, value = fault
            declared = self.declared
            name = declared.jac_name if declared.jac else f"the slope of {declared.name}"
            place = f"row {row}, " if self.size > 1 else ""
            raise UndefinedStart(
                f"{name} is not finite at the start: "
                f"{value} for {place}x[{self._variables.free[column]}]"
            )

    def _prepare_differences(self) -> Differences:
        declared, variables = self.declared, self._variables
        step = pattern = None
        if declared.relative_step is not None:
            subject = f"finite_diff_rel_step of {declared.name}"
            step = real_array(declared.relative_step, subject).ravel()
            if step.size not in (1, variables.size) or not ((step > 0) & (step < 1)).all():
                raise InputError(f"{subject} must be between 0 and 1, for all variables or each")
            step = np.broadcast_to(step, variables.size)[variables.free]
        if declared.sparsity is not None:
            subject = f"finite_diff_jac_sparsity of {declared.name}"
            whole = as_matrix(declared.sparsity, (self.size, variables.size), subject)
            pattern = sparse.csc_array(variables.free_columns(whole) != 0)
        shape = self.size, variables.free.size
        sizes = np.where(variables.sizes > 0, variables.sizes, 1)
        differences = Differences(
            self.evaluate, shape, self.noise, step, pattern, variables.limits, sizes
        )
        if step is None and variables.free.size:
            self._starting = False  # a difference may step out of the domain
            differences.fit_steps(variables.x0, self.values(variables.x0))
        return differences
