"""The solver of Pyomo's classic interface.

It is Pyomo's own client for AMPL's protocol, with a call in the place of the subprocess. So it
takes every keyword and every kind of model that the executable does.
"""

import os
import shutil
import sys
import sysconfig
from pathlib import Path
from time import perf_counter
from types import SimpleNamespace
from typing import Any

from pyomo.common.tempfiles import TempfileManager
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolverResults, SolverStatus
from pyomo.solvers.plugins.solvers.ASL import ASL

from rsqp.pyomo.classic_results import classic_results
from rsqp.pyomo.in_process import InProcess, version, writer_options
from rsqp.pyomo.nl_file import NlFile

_COMMAND = "rsqp"


class ClassicSolver(InProcess, ASL):
    """The solver that `pyomo.environ.SolverFactory("rsqp")` returns.

    It solves in this process, unless it is given the `executable` of another installation.
    """

    def __init__(self, **keywords: Any) -> None:
        writer_config = keywords.pop("writer_config", None)
        super().__init__(**{"type": _COMMAND, **keywords})
        self.options.solver = _COMMAND
        # IDAES's initializers set this on whichever solver they are given.
        self.config = SimpleNamespace(writer_config=dict(writer_config or {}))

    def solve(self, *args: Any, **keywords: Any) -> SolverResults:
        """Solve a model, and load the solution into it.

        Args:
            *args: The model.
            **keywords: `warmstart=True` starts from the multipliers and the state of the last
                solve. The rest are Pyomo's, such as `options`, `tee`, `load_solutions`,
                `timelimit`, `logfile`, `keepfiles` and `symbolic_solver_labels`.

        Returns:
            Pyomo's results, with the cause of the ending in `solver.message`.

        Raises:
            ValueError: For a refused option or model, which is also an `ApplicationError`; and for
                an ending that Pyomo counts as an error, unless `load_solutions=False`.
        """
        self._warmstart = keywords.pop("warmstart", False)
        self._block = args[0] if args and not isinstance(args[0], str | os.PathLike) else None
        self._failure, marker = "", TempfileManager.push()
        if self._block is not None:
            keywords = writer_options(self.config.writer_config) | keywords
        try:
            return super().solve(*args, **keywords)
        except ValueError as error:
            if not self._failure:
                raise
            raise ValueError(f"{error}; {self._failure}") from None  # Pyomo gives no cause
        finally:
            self._block = None
            while TempfileManager.pop(remove=not self._keepfiles) is not marker:
                pass  # Pyomo leaves its own files behind after an exception

    def warm_start_capable(self) -> bool:
        return self._is_in_process()

    def available(self, exception_flag: bool = True) -> bool:
        return self._is_in_process() or super().available(exception_flag)

    def set_executable(self, name: Any = None, validate: bool = True) -> None:
        super().set_executable(None if name == _COMMAND else name, validate)

    def _default_executable(self) -> str:
        return shutil.which(_COMMAND, path=sysconfig.get_path("scripts")) or _COMMAND

    def _is_in_process(self) -> bool:
        given = self._user_executable
        return given is None or Path(given).resolve() == Path(self._default_executable()).resolve()

    def _get_version(self) -> Any:
        return (*version(), 0, 0, 0, 0)[:4] if self._is_in_process() else super()._get_version()

    def _presolve(self, *args: Any, **keywords: Any) -> None:
        self.options.solver = _COMMAND
        super()._presolve(*args, **keywords)

    def _convert_problem(self, args: Any, *formats: Any, **keywords: Any) -> Any:
        self._writer_options = dict(keywords)
        return super()._convert_problem(args, *formats, **keywords)

    def _execute_command(self, command: Any) -> list[Any]:
        if not self._is_in_process():
            self._last_run = None
            return super()._execute_command(command)
        started, block = perf_counter(), self._block
        file = NlFile.at(Path(self._problem_files[0]), block, self._writer_options, self._symbols())
        options = {key: value for key, value in self.options.items() if key != "solver"}
        run = self._run(
            file, options, self._warmstart, self._timelimit, [sys.stdout] if self._tee else []
        )
        if self._keepfiles:
            run.write_solution(Path(self._soln_file))
        self._last_solve_time = perf_counter() - started
        return [0, run.log]

    def process_output(self, rc: int) -> SolverResults:
        if (run := self._last_run) is None:
            return super().process_output(rc)
        results = classic_results(run, self._suffixes, self._timelimit is not None)
        results.solver.error_rc, results.solver.time = rc, self._last_solve_time
        if results.solver.status == SolverStatus.error:
            self._failure = run.message
        return results

    def _symbols(self) -> Any:
        if self._block is None:
            return {}
        if isinstance(self._block, IBlock):
            return getattr(self._block, "._symbol_maps")[self._smap_id].bySymbol
        return self._block.solutions.symbol_map[self._smap_id].bySymbol
