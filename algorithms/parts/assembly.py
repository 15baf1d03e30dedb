"""From the names in a variant's settings to the parts themselves."""

from dataclasses import dataclass

from algorithms.parts.context import Context
from algorithms.parts.criterion import Criterion
from algorithms.parts.cross_term import CROSS_TERMS, CrossTerm
from algorithms.parts.eager_search import EagerSearch
from algorithms.parts.hessian import Bfgs, FixedHessian, LimitedBfgs, ReducedHessian
from algorithms.parts.line_search import LineSearch, UnitSteps, Watchdog
from algorithms.parts.merit import Merit, WeightedMerit
from algorithms.parts.newton import DifferenceHessian, ExactHessian
from algorithms.parts.range_space import BoundedRangeSpace, RangeSpace
from algorithms.parts.secant import SecantHessian
from algorithms.solver import Status
from algorithms.state import Halt, Point


@dataclass
class Parts:
    range_space: RangeSpace
    cross_term: CrossTerm
    hessian: ReducedHessian
    criterion: Criterion
    merit: Merit
    line_search: LineSearch


def assemble(context: Context, start: Point) -> Parts:
    settings = context.settings
    hessian, merit = (
        _hessian(context),
        (WeightedMerit if settings.acceptance == "weighted" else Merit)(settings),
    )
    search = Watchdog if settings.maratos in ("watchdog", "both") else LineSearch
    if settings.acceptance == "weighted":
        search = EagerSearch
    return Parts(
        (BoundedRangeSpace if settings.range_step == "bounded" else RangeSpace)(context),
        CROSS_TERMS[settings.cross_term](context, hessian),
        hessian,
        Criterion(settings),
        merit,
        (UnitSteps if settings.acceptance == "unit" else search)(context, merit, start),
    )


def _hessian(context: Context) -> ReducedHessian:
    name = context.settings.hessian
    if name == "bfgs":
        return LimitedBfgs(context) if context.limited_memory else Bfgs(context)
    if name == "by-size":
        name = "differences" if context.problem.m >= 2000 and context.freedom <= 20 else "secant"
    if name == "secant":
        return SecantHessian(context)
    if context.limited_memory:
        raise Halt(Status.UNSUPPORTED, f"hessian={name} forms B, so it needs memory=full")
    return {"fixed": FixedHessian, "exact": ExactHessian, "differences": DifferenceHessian}[name](
        context
    )
