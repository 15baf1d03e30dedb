"""What the solvers of both interfaces share: the last run, and what can be asked of it."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, TextIO

from pyomo.common.errors import ApplicationError

from algorithms.scipy_api.options import Options
from algorithms.solver import Status, WarmStart
from problems.frontends.nl.model import Model
from problems.names import InputError
from rsqp.pyomo.nl_file import NlFile
from rsqp.pyomo.run import Run, run_file
from rsqp.pyomo.warm_start import carried_over, from_suffixes
from runners.machine import own_version

if TYPE_CHECKING:
    from pandas import DataFrame

# Pyomo's classic writer does neither. We scale by the same suffix, and keep every row's dual.
_PASSED_OVER = ("linear_presolve", "scale_model", "skip_trivial_constraints")


class Refused(InputError, ApplicationError):
    """A model or an option. Scripts for the executable know it as an `ApplicationError`."""


class InProcess:
    _last_run: Run | None = None

    def covariance(self, variables: Any) -> "DataFrame":
        """Return a block of Z(ZᵀWZ)⁻¹Zᵀ at the last solution, as `Outcome.covariance` does.

        It is the covariance of the estimates if the objective is ½Σ(r/σ)², for residuals r.

        Args:
            variables: A Var, indexed or not, a slice such as `model.c[:, "A"]`, or a list of these.

        Returns:
            A DataFrame with the variables' names on both axes. A fixed variable has zeros.

        Raises:
            ValueError: If the last solve found no optimum, if the model has changed since, or if
                ZᵀWZ is singular or indefinite. That last message names the variables at fault.
        """
        from rsqp.pyomo.analysis import covariance  # here, since it is slow to import

        return covariance(self._solved(), variables)

    def sensitivity(self, parameters: Any, variables: Any = None) -> "DataFrame":
        """Return dx*/dp at the last solution, as `Outcome.sensitivity` does.

        Args:
            parameters: Fixed Vars and Params with `mutable=True`, in any expression or bound. They
                are given as for `covariance`.
            variables: The variables x, by default all that the solver saw.

        Returns:
            A DataFrame with a row for each variable and a column for each parameter.

        Raises:
            ValueError: As `covariance` does, and for a parameter that is free or not mutable.
        """
        from rsqp.pyomo.analysis import sensitivity

        return sensitivity(self._solved(), parameters, variables)

    def __getstate__(self) -> dict[str, Any]:
        """A copy of the solver leaves the last run behind, and with it the model."""
        return vars(self) | {"_last_run": None}

    def _run(
        self,
        file: NlFile,
        options: Mapping[str, Any],
        is_warm: bool,
        seconds: float | None,
        streams: Sequence[TextIO],
    ) -> Run:
        earlier, self._last_run = self._last_run, None

        def warm_start_for(model: Model, chosen: Options) -> WarmStart | None:
            if is_warm:
                return carried_over(earlier, file, model)
            return from_suffixes(model) if chosen.starts_warm else None

        try:
            self._last_run = run_file(file, options, seconds, streams, warm_start_for)
        except InputError as error:
            raise Refused(str(error)) from None
        return self._last_run

    def _solved(self) -> Run:
        run = self._last_run
        if run is None or run.file.block is None:
            raise InputError("this solver has no solution of a Pyomo model; call its solve first")
        if run.status is not Status.CONVERGED:
            raise InputError(f"the last solve found no optimum ({run.message})")
        if not run.file.is_up_to_date():
            raise InputError("the model has changed since the last solve; solve it again")
        return run


@cache
def version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", own_version())[:3]))


def writer_options(config: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in config.items() if key not in _PASSED_OVER}
