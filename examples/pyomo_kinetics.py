"""Fit the rate constants of A → B → C to measurements in Pyomo.DAE, with standard errors.

pip install pyomo
python examples/pyomo_kinetics.py
"""

from math import exp

import pyomo.environ as pyo
from pyomo import dae

import rsqp.pyomo  # noqa: F401 (from here on, the solver runs in this process)

TIMES = [0.1 * sample for sample in range(1, 11)]
# With k = (5, 1), from the closed form.
MEASURED = {t: (exp(-5 * t), 1.25 * (exp(-t) - exp(-5 * t))) for t in TIMES}
SIGMA = 0.01  # the standard deviation of a measurement


def build(elements: int = 40) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.t = dae.ContinuousSet(bounds=(0, 1), initialize=TIMES)
    model.k = pyo.Var([1, 2], bounds=(0.1, 20), initialize=2)
    model.a = pyo.Var(model.t, bounds=(0, 1), initialize=0.5)
    model.b = pyo.Var(model.t, bounds=(0, 1), initialize=0.5)
    model.da = dae.DerivativeVar(model.a)
    model.db = dae.DerivativeVar(model.b)
    model.a[0].fix(1)
    model.b[0].fix(0)

    @model.Constraint(model.t)
    def decay(m: pyo.ConcreteModel, t: float) -> object:
        return m.da[t] == -m.k[1] * m.a[t]

    @model.Constraint(model.t)
    def formation(m: pyo.ConcreteModel, t: float) -> object:
        return m.db[t] == m.k[1] * m.a[t] - m.k[2] * m.b[t]

    squares = ((model.a[t] - a) ** 2 + (model.b[t] - b) ** 2 for t, (a, b) in MEASURED.items())
    model.misfit = pyo.Objective(expr=sum(squares))
    pyo.TransformationFactory("dae.collocation").apply_to(model, nfe=elements, ncp=3)
    return model


if __name__ == "__main__":
    model = build()
    solver = pyo.SolverFactory("rsqp")
    pyo.assert_optimal_termination(solver.solve(model, tee=True))
    covariance = 2 * SIGMA**2 * solver.covariance(model.k)  # the misfit is a plain sum of squares
    for k in model.k.values():
        print(f"{k.name} = {k.value:.4f} ± {covariance.loc[k.name, k.name] ** 0.5:.4f}")
    print("Their change with the initial amount of A:")
    print(solver.sensitivity(model.a[0], model.k))
