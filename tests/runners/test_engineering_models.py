"""Pyomo models in SI units, in dollars, and without starting values. IPOPT gives the answers."""

import pickle
import re

import casadi as ca
import pyomo.environ as pyo
import pytest

from algorithms import solve
from problems import from_nl


def si_units_square(points=60, depth=1e-7):
    """A thin reacting film, whose energy flux and its gradient are variables."""
    m = pyo.ConcreteModel()
    grid = range(points)
    m.T = pyo.Var(grid, initialize=600)
    m.rate = pyo.Var(grid, initialize=1)
    m.heat = pyo.Var(grid, initialize=1)  # W/m3
    m.H = pyo.Var(grid, initialize=1)  # W
    m.dH = pyo.Var(grid, initialize=0)
    m.k = pyo.Var(grid, initialize=1e-6)
    m.c = pyo.ConstraintList()
    for i in grid:
        m.c.add(1e6 * m.k[i] == pyo.exp(4 - 2400 / m.T[i]))
        m.c.add(m.rate[i] == 1e6 * m.k[i])
        m.c.add(1e-5 * m.heat[i] == 2 * m.rate[i])
        m.c.add(1e-9 * m.dH[i] == 1e-9 * m.heat[i] / depth * 1e-3)
        m.c.add(1e-9 * m.H[i] == 1e-9 * ((m.H[i - 1] if i else 0) + m.dH[i] / points))
        m.c.add(m.T[i] == 600 + m.H[i] * depth * 0.2)
    m.o = pyo.Objective(expr=0)
    return m


def with_scaling_factors():
    """The same, with the user's own factors."""
    m = si_units_square()
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for v, size in ((m.T, 1e3), (m.heat, 1e5), (m.H, 1e9), (m.dH, 1e9), (m.k, 1e-6)):
        for each in v.values():
            m.scaling_factor[each] = 1 / size
    return m


def start_on_bounds(points=12, goal=60, drag=0.01):
    """Fill a tank in least time, from and to rest. All starts at 0, on the bounds."""
    m = pyo.ConcreteModel()
    grid = range(points + 1)
    m.tf = pyo.Var()
    m.level = pyo.Var(grid, bounds=(0, 2 * goal))
    m.flow = pyo.Var(grid, bounds=(0, None))
    m.ramp = pyo.Var(range(points), bounds=(-2, 1), initialize=0)
    m.dlevel, m.dflow = pyo.Var(range(points)), pyo.Var(range(points))
    m.c = pyo.ConstraintList()
    for i in range(points):
        m.c.add(m.dlevel[i] == m.tf * m.flow[i + 1])
        m.c.add(m.dflow[i] == m.tf * (m.ramp[i] - drag * m.flow[i + 1] ** 2))
        m.c.add(m.dlevel[i] == points * (m.level[i + 1] - m.level[i]))
        m.c.add(m.dflow[i] == points * (m.flow[i + 1] - m.flow[i]))
    for v, a in ((m.level[0], 0), (m.flow[0], 0), (m.level[points], goal), (m.flow[points], 0)):
        m.c.add(v == a)
    m.o = pyo.Objective(expr=m.tf)
    return m


def cost_in_dollars():
    """One huge slope, on a fraction at its bound, beside a slight one."""
    m = pyo.ConcreteModel()
    m.purge = pyo.Var(bounds=(0.05, 1), initialize=0.05)
    m.T = pyo.Var(bounds=(300, 450), initialize=420)
    m.duty = pyo.Var(initialize=1.2e5)
    m.c = pyo.Constraint(expr=m.duty == 1e3 * (m.T - 300))
    m.o = pyo.Objective(expr=2e8 * m.purge + 0.04 * m.duty)
    return m


def ipopts_answer(model, path):
    model.del_component("scaling_factor")  # CasADi reads no suffixes
    model.write(str(path))
    read = ca.NlpBuilder()
    read.import_nl(str(path))
    nlp = {"x": ca.vertcat(*read.x), "f": read.f, "g": ca.vertcat(*read.g)}
    quiet = {"ipopt": {"print_level": 0, "sb": "yes"}, "print_time": False, "expand": True}
    ipopt = ca.nlpsol("ipopt", "ipopt", nlp, quiet | {"show_eval_warnings": False})
    found = ipopt(x0=read.x_init, lbx=read.x_lb, ubx=read.x_ub, lbg=read.g_lb, ubg=read.g_ub)
    assert ipopt.stats()["success"]
    return float(found["f"]), found["x"].full().ravel(), ipopt.stats()["iter_count"]


@pytest.mark.parametrize(
    "build", [si_units_square, with_scaling_factors, start_on_bounds, cost_in_dollars]
)
def test_ipopts_answer_without_a_crawl(build, tmp_path):
    model, path = build(), tmp_path / "model.nl"
    model.write(str(path))
    result = solve(from_nl(path))
    objective, x, iterations = ipopts_answer(model, path)
    assert result.success and result.nit <= max(30, 10 * iterations)
    assert result.fun == pytest.approx(objective, rel=1e-6)
    assert result.x == pytest.approx(x, rel=1e-3, abs=1e-2)  # IPOPT relaxes the bounds


def test_a_scaling_factor_is_one_over_a_size(tmp_path):
    model, path = cost_in_dollars(), tmp_path / "model.nl"
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.duty, 1e-5), (model.c, 1e-3), (model.o, 1e-7)])
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    problem = pickle.loads(pickle.dumps(from_nl(path)))  # as it reaches a worker
    sizes = problem.given_sizes
    assert sizes.x[problem.variable_names.index("duty")] == pytest.approx(1e5)
    assert (*sizes.rows, sizes.objective) == pytest.approx((1e3, 1e7))
    path.write_text(re.sub(r" 1e-05\b", " 1e999", path.read_text()))
    with pytest.raises(ValueError, match="cannot have the scaling_factor inf"):
        from_nl(path)
