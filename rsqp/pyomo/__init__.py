"""After `import rsqp.pyomo`, Pyomo's `SolverFactory("rsqp")` runs in the caller's process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

try:
    from pyomo.environ import SolverFactory
    from pyomo.version import version_info
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] != "pyomo":
        raise
    raise ModuleNotFoundError("rsqp.pyomo needs Pyomo: pip install pyomo", name="pyomo") from None

_FINDERS = tuple(sys.meta_path)

from rsqp.pyomo.classic import ClassicSolver  # noqa: E402

# `runners` puts our packages ahead of a user's modules, which suits a command. But a script that
# has its own results.py or reports.py must still get that.
sys.meta_path[:] = [f for f in sys.meta_path if f in _FINDERS or type(f).__module__ != "runners"]

__all__ = ["in_place_of"]

_DESCRIPTION = "Reduced-Hessian SQP, in this process"
_SETTLED = (6, 11)  # before this release, pyomo.contrib.solver had other modules and classes

SolverFactory.register("rsqp", doc=_DESCRIPTION)(ClassicSolver)
if version_info >= _SETTLED:
    from rsqp.pyomo.contrib import register

    register(_DESCRIPTION)


@contextmanager
def in_place_of(name: str) -> Iterator[None]:
    """Make `SolverFactory(name)` give rsqp inside a `with` block.

    Args:
        name: The solver that a tool insists on, as parmest does on `"ipopt"`. It is restored when
            the block ends.
    """
    usual = name in SolverFactory and (SolverFactory.doc(name), SolverFactory.get_class(name))
    SolverFactory.register(name, doc=_DESCRIPTION)(ClassicSolver)
    try:
        yield
    finally:
        SolverFactory.unregister(name)
        if usual:
            SolverFactory.register(name, doc=usual[0])(usual[1])
