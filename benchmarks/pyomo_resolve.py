"""The CPU time of a re-solve from Pyomo after a changed Param, in one process.

python benchmarks/pyomo_resolve.py --solves 200
"""

import argparse
from collections.abc import Iterator
from itertools import count
from math import sin
from statistics import median, quantiles
from time import process_time
from typing import Any

import pyomo.environ as pyo
from alternation import in_turn
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from threadpoolctl import threadpool_limits

import rsqp.pyomo  # noqa: F401


def tiny_model() -> pyo.ConcreteModel:
    """Hock and Schittkowski's problem 71, with the sphere's squared radius as a Param."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.size = pyo.Param(initialize=40, mutable=True)
    model.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.volume = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    model.sphere = pyo.Constraint(expr=sum(each**2 for each in x.values()) == model.size)
    return model


def milliseconds(solver: Any, warmstart: bool) -> Iterator[float]:
    """Of each whole call, from writing the model to loading its solution."""
    model = tiny_model()
    solver.solve(model)
    for step in count(1):
        model.size = 40 + 2 * sin(step)
        started = process_time()
        results = solver.solve(model, warmstart=warmstart)
        elapsed = process_time() - started
        pyo.assert_optimal_termination(results)
        assert abs(pyo.value(model.sphere.body - model.size)) < 1e-5
        yield 1e3 * elapsed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solves", type=int, default=200)
    solves = max(parser.parse_args().solves, 2)
    print("| interface | warmstart | median, ms | 9th decile, ms |\n|---|---|---:|---:|")
    trials = {
        (name, warmstart): milliseconds(factory("rsqp"), warmstart).__next__
        for name, factory in (("classic", pyo.SolverFactory), ("contrib.solver", NewFactory))
        for warmstart in (False, True)
    }
    for (name, warmstart), times in in_turn(trials, solves).items():
        print(f"| {name} | {warmstart} | {median(times):.1f} | {quantiles(times, n=10)[-1]:.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
