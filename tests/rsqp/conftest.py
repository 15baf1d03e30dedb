import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import rsqp.pyomo  # noqa: F401

_MAKERS = {
    "classic": lambda **more: pyo.SolverFactory("rsqp", **more),
    "wrapped": lambda **more: pyo.SolverFactory("rsqp_v2", **more),
    "new": lambda **more: NewFactory("rsqp", **more),
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=_MAKERS)
def any_solver(request):
    return _MAKERS[request.param]()


@pytest.fixture(params=["classic", "wrapped"])
def old_solver(request):
    return _MAKERS[request.param]()


@pytest.fixture
def solver():
    return _MAKERS["classic"]()


@pytest.fixture
def new_solver():
    return _MAKERS["new"]()


@pytest.fixture
def squares():
    def build(sense=pyo.minimize):
        """±Σ (x_i − 3)², with each x_i held at its own limit b_i. So a dual is ±2(b_i − 3)."""
        model, bounds = pyo.ConcreteModel(), {0: (None, 1), 1: (7, None)}
        x = model.x = pyo.Var(range(5), bounds=lambda _, i: bounds.get(i, (None, None)))
        model.level = pyo.Param(initialize=8, mutable=True)
        model.cost = pyo.Objective(expr=int(sense) * sum((x[i] - 3) ** 2 for i in x), sense=sense)
        model.equal = pyo.Constraint(expr=x[2] == model.level)
        model.cap = pyo.Constraint(expr=x[3] <= 2.5)
        model.band = pyo.Constraint(expr=(4, x[4], 9))
        return model

    return build


@pytest.fixture
def hs71():
    def build():
        model = pyo.ConcreteModel()
        x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
        model.size = pyo.Param(initialize=40, mutable=True)
        model.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
        model.volume = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
        model.sphere = pyo.Constraint(expr=sum(each**2 for each in x.values()) == model.size)
        return model

    return build
