"""`hessian=by-size`: the model of W that costs least on a problem of this size and sparsity."""

from math import inf
from typing import Any

from algorithms.algebra.primal_dual import WholeHessian
from algorithms.algebra.sparsity import detection_cost
from algorithms.parts.hessians.coloured import ColouredHessian
from algorithms.parts.hessians.differences import DifferenceHessian
from algorithms.parts.hessians.secant import SecantHessian
from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import HessianModel, PairOffer
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from algorithms.sqp.values import Estimate, Move, RangeStep
from algorithms.trace import Update
from problems.problem import Array, equality_count

# With this many constraints and this little freedom, n − m gradients cost less than the
# factorizations that they save.
_MANY_ROWS, _LITTLE_FREEDOM = 200, 20
_GRADIENTS_PER_STEP = 7  # that cost as much as an iteration on sparse factors
_PATIENCE = 100  # iterations with the secant model, which needs a tenth of that where it suits


class HessianBySize(HessianModel):
    """With more freedom than the secant model has pairs, that model can be too poor for W.

    So once the run has cost as much as finding W's pattern would, the pattern is looked for. That
    can at most double the cost of a run that was about to end. Where Z is not formed, the steps'
    own cost counts too, unless the run is nearly done. Much later, and if there is no pattern,
    differences take over.
    """

    name = "by-size"
    models_all_of_w = True
    shared_options_read = SecantHessian.shared_options_read
    check_partners = SecantHessian.check_partners

    _model: HessianModel
    _seek_at: float
    _give_up_at: float
    _partners: Partners

    def copy_for_run(self, run: RunContext, partners: Partners) -> Any:
        problem = run.evaluator.problem
        has_little_freedom = run.freedom <= _LITTLE_FREEDOM and not run.memory.is_limited
        if run.is_interior:  # a barrier takes too many steps for a secant model to be the cheaper
            secant = SecantHessian().copy_for_run(run, partners)
            return self._copy({"run": run, "_model": secant, "_seek_at": 0})
        if has_little_freedom and equality_count(problem) >= _MANY_ROWS:
            return DifferenceHessian().copy_for_run(run, partners)
        secant = SecantHessian().copy_for_run(run, partners)
        seek_at = max(detection_cost(problem.n), 2 * run.memory.pairs)
        state = {
            "_seek_at": inf if run.freedom <= _LITTLE_FREEDOM else seek_at,
            "_give_up_at": inf if run.memory.is_limited else max(_PATIENCE, 3 * run.freedom),
            "_partners": partners,
        }
        return self._copy({"run": run, "_model": secant, **state})

    def prepare(self, step: RangeStep) -> None:
        self._seek_pattern(step.here, step.k)
        if step.k > self._give_up_at and isinstance(self._model, SecantHessian):
            self._model = DifferenceHessian().copy_for_run(self.run, self._partners)
            self._model.restart(step.here)
        self._model.prepare(step)

    def whole(self, here: Point, k: int) -> WholeHessian:
        self._seek_pattern(here, k)
        return self._model.whole(here, k)

    def _seek_pattern(self, here: Point, k: int) -> None:
        is_dear = self.run.memory.is_limited and k * _GRADIENTS_PER_STEP > self._seek_at
        if k > self._seek_at or (is_dear and here.stationarity > self.run.tol**0.5):
            self._seek_at = inf
            self.run.note("pattern sought")
            self._model = ColouredHessian.if_sparse(self.run, here) or self._model

    @property
    def trusted_length(self) -> float:
        return self._model.trusted_length

    def solve(self, right: Array) -> Array:
        return self._model.solve(right)

    def formed(self) -> Array | None:
        return self._model.formed()

    def cross_term(self, step: RangeStep) -> Estimate:
        return self._model.cross_term(step)

    def inherited(self, here: Point) -> Array | None:
        return self._model.inherited(here)

    def convex_directions(self, here: Point) -> Array | None:
        return self._model.convex_directions(here)

    def restart(self, here: Point) -> None:
        self._model.restart(here)

    def saved(self, last: Point) -> Any:
        return type(self._model), self._model.saved(last), self._seek_at == inf

    def resume(self, saved: Any, here: Point) -> None:
        kind, learned, was_sought = saved
        self._seek_at = inf if was_sought else self._seek_at
        if kind is ColouredHessian:
            self._model = ColouredHessian.with_colouring(self.run, here, learned)
        elif kind is type(self._model):
            self._model.resume(learned, here)

    def learn(self, move: Move, offer: PairOffer) -> Update:
        return self._model.learn(move, offer)
