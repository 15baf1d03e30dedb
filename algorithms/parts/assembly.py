"""From the names in a variant's settings to the parts themselves."""

from collections.abc import Callable
from dataclasses import dataclass

from algorithms.parts.context import Context
from algorithms.parts.criterion import Criterion
from algorithms.parts.cross_term import CROSS_TERMS, CrossTerm
from algorithms.parts.eager_search import EagerSearch
from algorithms.parts.hessian import Bfgs, FixedHessian, LimitedBfgs, ReducedHessian
from algorithms.parts.line_search import LineSearch, UnitSteps
from algorithms.parts.merit import Merit, WeightedMerit
from algorithms.parts.newton import DifferenceHessian, ExactHessian
from algorithms.parts.range_space import BoundedRangeSpace, RangeSpace
from algorithms.parts.secant import SecantHessian
from algorithms.parts.watchdog import Watchdog
from algorithms.solver import Status
from algorithms.state import Halt, Point

# With this many constraints and this little freedom, n − m gradients cost less than the
# factorizations that they save.
_LARGE, _FEW = 200, 20

_RANGE_STEPS = {"newton": RangeSpace, "bounded": BoundedRangeSpace}
_HESSIANS: dict[str, Callable[[Context], ReducedHessian]] = {
    "bfgs": Bfgs,
    "fixed": FixedHessian,
    "exact": ExactHessian,
    "differences": DifferenceHessian,
    "secant": SecantHessian,
}
_LIMITED_HESSIANS: dict[str, Callable[[Context], ReducedHessian]] = {
    "bfgs": LimitedBfgs,
    "secant": SecantHessian,
}
_ACCEPTANCES: dict[str, tuple[type[Merit], type[LineSearch]]] = {
    "armijo": (Merit, LineSearch),
    "weighted": (WeightedMerit, EagerSearch),
    "unit": (Merit, UnitSteps),
}


@dataclass
class Parts:
    range_space: RangeSpace
    cross_term: CrossTerm
    hessian: ReducedHessian
    criterion: Criterion
    merit: Merit
    line_search: LineSearch


def assemble(context: Context, start: Point) -> Parts:
    settings, hessian = context.settings, _hessian(context)
    merit_kind, search_kind = _ACCEPTANCES[settings.acceptance]
    if settings.maratos in ("watchdog", "both"):
        search_kind = Watchdog
    merit = merit_kind(settings)
    return Parts(
        _RANGE_STEPS[settings.range_step](context),
        CROSS_TERMS[settings.cross_term](context, hessian),
        hessian,
        Criterion(settings),
        merit,
        search_kind(context, merit, start),
    )


def _hessian(context: Context) -> ReducedHessian:
    name = context.settings.hessian
    if name == "by-size":
        is_large = context.problem.m >= _LARGE and context.freedom <= _FEW
        name = "differences" if is_large and not context.limited_memory else "secant"
    kinds = _LIMITED_HESSIANS if context.limited_memory else _HESSIANS
    if name not in kinds:
        raise Halt(Status.UNSUPPORTED, f"hessian={name} forms B, so it needs memory=full")
    return kinds[name](context)
