"""Group functions written as S2MPJ writes them, with derivatives known by hand."""

import numpy as np
import pytest

from problems.sources.s2mpj.formulas import formulas
from problems.sources.s2mpj.paths import TraceError
from problems.sources.s2mpj.symbols import FunctionOfType


def traced(body):
    """`body` maps u to the value and its two derivatives."""

    def group(self, outputs, u, index):
        return self.body(u)[0] if outputs == 1 else self.body(u)

    instance = type("Instance", (), {"group": staticmethod(group), "body": staticmethod(body)})()
    function = formulas(FunctionOfType(instance, "group", 1, [0], np.zeros((0, 1)), is_group=True))
    return lambda u: [float(each) for each in function(u, [])]


def test_a_branch_that_is_not_taken_may_be_undefined():
    at = traced(lambda u: (np.sqrt(u), 0.5, -0.25) if u >= 1 else (np.log(1 - u), 0, 0))
    # The derivatives in the body hold only on the seam, and must not be used elsewhere.
    assert at(4) == pytest.approx([2, 1 / 4, -1 / 32])
    assert at(-1) == pytest.approx([np.log(2), -1 / 2, -1 / 4])
    assert at(1) == pytest.approx([1, 1 / 2, -1 / 4])


def test_a_smooth_function_of_abs_has_its_derivatives_at_zero():
    assert traced(lambda u: (abs(u) * abs(u), 2 * u, 2))(0) == [0, 0, 2]
    assert traced(lambda u: (u * abs(u) ** 0.5, 1.5 * abs(u) ** 0.5, np.inf))(0)[:2] == [0, 0]


def test_a_trace_that_is_wrong_on_one_narrow_branch_is_refused():
    def body(u):
        if u < 1000:
            return u, 1, 0
        if u < 1000.001:
            return (u if isinstance(u, float) else -u), 1, 0
        return 2 * u, 2, 0

    with pytest.raises(TraceError, match="the trace gives"):
        traced(body)


def test_a_branch_that_no_probe_reaches_is_refused():
    with pytest.raises(TraceError, match="no probe reaches"):
        traced(lambda u: (u, 1, 0) if u < 1e30 else (2 * u, 2, 0))


def test_an_endless_loop_on_symbols_is_refused():
    def body(u):
        while u > 1:
            u = u / 2
        return u, 0, 0

    with pytest.raises(TraceError, match="more than 64 paths"):
        traced(body)
