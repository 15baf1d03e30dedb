"""One name, one run: every way in gives the same iterates and counts."""

import re

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, NonlinearConstraint

from algorithms import minimize, solve
from problems import from_nl
from runners import run_sweep
from runners import solve as solve_command
from runners.ampl import command


def from_a_saddle(model):
    """Every first-order step keeps x₀ = x₁, and ends at the maximum."""
    x = model.x = pyo.Var(range(2), initialize=1.5)
    model.f, model.c = (
        pyo.Objective(expr=x[0] * x[1]),
        pyo.Constraint(expr=x[0] ** 2 + x[1] ** 2 == 8),
    )


def in_pascals_with_bounds(model):
    p = model.p = pyo.Var(range(2), initialize=3e6, bounds=(1e5, 1e7))
    model.f = pyo.Objective(
        expr=(p[0] / 1e5) ** 0.286 + (p[1] / p[0]) ** 0.286 + (1e7 / p[1]) ** 0.286
    )
    model.c = pyo.Constraint(expr=p[0] * p[1] <= 5e11)


def through_minimize(problem, **more):
    limits = problem.limits
    rows = NonlinearConstraint(
        lambda x: problem.evaluate_values(x)[1],
        *((limits.c_lower, limits.c_upper) if limits else (0, 0)),
        jac=lambda x: problem.evaluate_derivatives(x)[1],
    )
    return minimize(
        lambda x: problem.evaluate_values(x)[0],
        problem.x0,
        jac=lambda x: problem.evaluate_derivatives(x)[0],
        bounds=Bounds(limits.x_lower, limits.x_upper) if limits else None,
        constraints=rows,
        **more,
    )


def logged(output):
    return [line.split() for line in output.splitlines() if re.match(r" *[1-9]\d* ", line)]


@pytest.mark.parametrize("build", [from_a_saddle, in_pascals_with_bounds])
@pytest.mark.parametrize("name", ["auto", "algorithm2"])
def test_every_way_in_gives_the_same_run(build, name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(solve_command, "ONE_THREAD", {})
    build(model := pyo.ConcreteModel())
    model.write("model.nl")
    iterates, others = [], []
    result = solve(from_nl("model.nl"), name, callback=iterates.append)
    assert result.success and result.nit > 2

    called = through_minimize(from_nl("model.nl"), method=name, callback=others.append)
    assert np.array_equal(iterates, others) and called.njev == result.njev
    assert repr(called.trace) == repr(result.trace)

    sweep = run_sweep(problems=["model.nl"], solvers=[name], out="out", jobs=1, quiet=True)
    (run,) = sweep.table().itertuples()
    assert (run.iterations, run.f_evals, run.grad_evals) == (result.nit, result.nfev, result.njev)
    assert list(sweep.trace(run.problem, name)["objective"]) == [
        k["objective"] for k in result.trace
    ]
    assert np.array_equal(sweep.solution(run.problem, name), result.x)

    capsys.readouterr()
    is_default = name == "auto"
    solve_command.main(["model.nl"] + ([] if is_default else ["--solver", name]))
    shown = capsys.readouterr().out
    assert f"{result.nfev} of f and c, {result.njev} of gradients" in shown
    command.main(["model.nl", "-AMPL", "outlev=2"] + ([] if is_default else [f"variant={name}"]))
    assert logged(capsys.readouterr().out) == logged(shown) and len(logged(shown)) == result.nit
    written = (tmp_path / "model.sol").read_text().partition("objno")[0].split()[-result.x.size :]
    assert list(map(float, written)) == list(result.x)
