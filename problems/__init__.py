"""What is solved: the problem interface, the referee, the sources and the suites."""

from typing import TYPE_CHECKING

from problems.exports import lazy_exports

if TYPE_CHECKING:
    from problems.frontends.casadi_model import from_casadi
    from problems.frontends.nl.model import from_nl
    from problems.problem import Problem

__all__ = ["Problem", "from_casadi", "from_nl"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Problem": "problem",
        "from_casadi": "frontends.casadi_model",
        "from_nl": "frontends.nl.model",
    },
)
