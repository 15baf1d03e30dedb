"""The solver of `pyomo.contrib.solver`, and its wrapper for the classic factory."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from math import inf
from pathlib import Path
from time import perf_counter
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.repn.plugins.nl_writer import NLWriter
from threadpoolctl import threadpool_limits

from algorithms.solver import Status
from rsqp.pyomo.classic_results import classic_results
from rsqp.pyomo.in_process import InProcess, version, writer_options
from rsqp.pyomo.nl_file import write_nl
from rsqp.pyomo.run import Run

_LOGGER = logging.getLogger("pyomo.solvers")
_CONDITIONS = {
    Status.CONVERGED: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.locallyInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.STOPPED: TerminationCondition.maxTimeLimit,
    Status.STALLED: TerminationCondition.minStepLength,
}


class Config(SolverConfig):
    def __init__(self, *args: Any, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        # None raises as True does, but for a run that stalls at a feasible point.
        self.get("raise_exception_on_nonoptimal_result").set_default_value(None)
        self.get("raise_exception_on_nonoptimal_result").reset()
        warm = "Start from the multipliers and the state of the last solve."
        self.declare("warmstart", ConfigValue(False, Bool, warm))
        self.declare("executable", ConfigValue(description="Has no effect: no program is run."))
        self.declare("writer_config", NLWriter.CONFIG())


class Loader(SolutionLoader):
    def __init__(self, run: Run) -> None:
        self._run, self._pyomo_model = run, run.file.block

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        values = dict(enumerate(self._run.answer.x.tolist()))
        return _by_component(values, self._run.file.variables, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return dict(_by_component(self._run.duals(), self._run.file.constraints, cons_to_load))

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        values = self._run.variable_suffixes()["rc"]
        return _by_component(values, self._run.file.variables, vars_to_load)

    def load_import_suffixes(self) -> None:
        wanted = self._collect_and_clear_import_suffixes()
        if "dual" in wanted:
            wanted["dual"].update(self.get_duals())
        for name, values in self._run.variable_suffixes().items():
            if name in wanted:
                wanted[name].update(_by_component(values, self._run.file.variables))


class ContribSolver(InProcess, SolverBase):
    """The solver that the `SolverFactory` of `pyomo.contrib.solver` returns for `"rsqp"`.

    It has the same `covariance` and `sensitivity` as `ClassicSolver`. The classic factory offers it
    as `"rsqp_v2"`, with the keywords of Pyomo's legacy wrapper, and `warmstart` and `logfile`.
    """

    CONFIG = Config()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return version()

    def solve(self, model: Any, **keywords: Any) -> Results:
        """Solve a model, and load the solution into it.

        Args:
            model: The model.
            **keywords: Settings for this call alone: `warmstart`, `writer_config`, and those of
                Pyomo's `SolverConfig`, such as `solver_options`, `tee`, `load_solutions`,
                `time_limit`, `working_dir` and `threads`.

        Returns:
            Pyomo's results, with the cause of the ending in `extra_info.message`. After a
            stall, `solution_status` is `feasible` or `infeasible`, as the point is.

        Raises:
            NoOptimalSolutionError: If the run neither converged nor stalled at a feasible point.
                With `raise_exception_on_nonoptimal_result=True` the latter raises too, and with
                False nothing raises this error.
        """
        results, started = Results(), perf_counter()
        results.timing_info.start_timestamp = datetime.now(UTC)
        config = results.solver_config = self.config(value=keywords, preserve_implicit=True)
        results.solver_name, results.solver_version = self.name, self.version()
        timer = results.timing_info.timer = config.timer or HierarchicalTimer()
        run = self._timed_run(model, config, timer)
        _describe(run, results)

        is_optimal = results.solution_status is SolutionStatus.optimal
        is_strict = config.raise_exception_on_nonoptimal_result
        if not is_optimal and (not run.stalled_while_feasible if is_strict is None else is_strict):
            raise NoOptimalSolutionError(f"{run.message}. {NoOptimalSolutionError.default_message}")
        if config.load_solutions:
            if results.solution_status is SolutionStatus.noSolution:
                raise NoSolutionError(run.message)
            results.solution_loader.load_solution()
        if run.stalled_while_feasible:
            _LOGGER.warning("The point is feasible, but not known to be optimal. %s", run.message)
        results.timing_info.wall_time = perf_counter() - started
        return results

    def _timed_run(self, model: Any, config: Config, timer: HierarchicalTimer) -> Run:
        options = writer_options(config.writer_config.value())
        if config.symbolic_solver_labels:
            options["symbolic_solver_labels"] = True
        if folder := config.working_dir and Path(config.working_dir):
            folder.mkdir(parents=True, exist_ok=True)
        with _timing(timer, "write_nl_file"):
            file = write_nl(model, options, folder)
        with _timing(timer, "solve"), ExitStack() as stack:
            if config.threads:
                stack.enter_context(threadpool_limits(config.threads))
            given = config.solver_options.value()
            run = self._run(file, given, config.warmstart, config.time_limit, config.tee)
        if folder:
            run.write_solution(file.path.with_suffix(".sol"))
        return run


class LegacySolver(LegacySolverWrapper, ContribSolver):
    """Pyomo's wrapper, with the keywords that it lacks and the classic solver's endings."""

    def solve(self, model: Any, *args: Any, **keywords: Any) -> Any:
        logfile, lasting, earlier = keywords.pop("logfile", None), self.config, self._last_run
        # The wrapper writes the keywords into `config`, where they would outlive the call.
        config = self.__dict__["config"] = lasting(preserve_implicit=True)
        config.warmstart = keywords.pop("warmstart", config.warmstart)
        for name in ("options", "solver_options"):
            if keywords.get(name) is not None:
                keywords[name] = {**lasting.solver_options.value(), **keywords[name]}
        try:
            return super().solve(model, *args, **keywords)
        finally:
            self.__dict__["config"] = lasting
            if logfile and self._last_run and self._last_run is not earlier:
                Path(logfile).write_text(self._last_run.log, "utf-8")

    def warm_start_capable(self) -> bool:
        return True

    def _solution_handler(self, load_solutions: bool, model: Any, results: Any, *_: Any) -> Any:
        run = self._last_run
        assert run is not None
        wanted = [] if load_solutions else [n for n, _ in active_import_suffix_generator(model)]
        legacy = classic_results(run, wanted, self.config.time_limit is not None)
        legacy.timing_info = results.timing_info.value()
        legacy._smap_id, legacy._smap = None, None if load_solutions else run.file.symbol_map()
        if load_solutions:
            legacy.solution.clear()
        return legacy


def register(description: str) -> None:
    """Under the classic factory it is `rsqp_v2`, as Pyomo's own is `ipopt_v2`."""
    SolverFactory.register("rsqp", "rsqp_v2", description)(ContribSolver, LegacySolver)


@contextmanager
def _timing(timer: HierarchicalTimer, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


def _describe(run: Run, results: Results) -> None:
    condition = _CONDITIONS.get(run.status, TerminationCondition.error)
    results.termination_condition, results.solver_log = condition, run.log
    results.extra_info.iteration_count = run.answer.result.iterations
    results.extra_info.message = run.message
    if condition is TerminationCondition.error:
        results.solution_loader = NoSolutionSolutionLoader(run.file.block, run.message)
        return
    results.solution_loader = Loader(run)
    results.objective_bound = inf if run.model.maximizes else -inf  # a local solver proves none
    if run.status is Status.CONVERGED or run.is_feasible:
        is_optimal = run.status is Status.CONVERGED
        results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
        results.incumbent_objective = run.objective if run.file.objectives else None
    else:
        results.solution_status = SolutionStatus.infeasible


def _by_component(
    values: Mapping[int, float], components: Sequence[Any], wanted: Sequence[Any] | None = None
) -> ComponentMap:
    found = ComponentMap((components[place], value) for place, value in values.items())
    return found if wanted is None else ComponentMap((each, found[each]) for each in wanted)
