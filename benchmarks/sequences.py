"""Re-solves as data come in: from the last x alone, from the last result, and warm-started IPOPT.

python benchmarks/sequences.py

IPOPT runs as CasADi's users run it: built once, with the data as parameters, exact Hessians and
the last multipliers. Each solver's first, cold solve is left out.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from statistics import median
from time import perf_counter
from typing import Any

import casadi as ca
import numpy as np
from threadpoolctl import threadpool_limits

from algorithms import solve
from problems import from_casadi
from problems.limits import Limits

_WARM_IPOPT = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-6,
    **dict.fromkeys(("warm_start_bound_push", "warm_start_mult_bound_push"), 1e-9),
}
# The ordering sets dense columns aside, as in the harness.
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-6,
    "mumps_pivot_order": 6,
    "mumps_permuting_scaling": 0,
}


@dataclass
class Sequence:
    """The model's last variables are its data, which equal bounds fix."""

    nlp: dict[str, Any]
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    first_data: np.ndarray
    next_data: Callable[[int, np.ndarray], np.ndarray]  # from the step and its solution
    steps: int


def control_loop(steps: int, horizon: int, effort: float = 1.0) -> Sequence:
    """Van der Pol's oscillator under a bounded force, with a random disturbance at each step."""
    states, forces, first = ca.SX.sym("y", 2, horizon), ca.SX.sym("u", horizon), ca.SX.sym("p", 2)
    before = ca.horzcat(first, states[:, :-1])
    rates = ca.vertcat(
        states[1, :], (1 - states[0, :] ** 2) * states[1, :] - states[0, :] + forces.T
    )
    nlp = {
        "x": ca.vertcat(ca.vec(states), forces),
        "p": first,
        "f": ca.sumsqr(states) + effort * ca.sumsqr(forces),
        "g": ca.vec(states - before - 0.1 * rates),
    }
    reach = np.repeat([np.inf, 0.75], [2 * horizon, horizon])
    noise = 0.02 * np.random.default_rng(0).standard_normal((steps, 2))
    return Sequence(
        nlp,
        np.zeros(reach.size),
        -reach,
        reach,
        np.array([1.5, 0]),
        lambda k, x: x[:2] + noise[k],
        steps,
    )


def drifting_fit(steps: int, points: int) -> Sequence:
    """Five constants of the reactions A → B → C, fitted to readings whose true constants drift."""
    amounts, constants, data = ca.SX.sym("y", 2, points), ca.SX.sym("k", 5), ca.SX.sym("p", 2, 100)

    def rates(y: Any, k: Any) -> Any:
        first, second = k[0] * y[0] / (1 + k[1] * y[0]), k[2] * y[1] + k[3] * y[1] ** 2
        return -first, first - second

    before = ca.horzcat(ca.vertcat(constants[4], 0), amounts[:, :-1])
    slopes = ca.vertcat(*rates([amounts[0, :], amounts[1, :]], constants))
    nlp = {
        "x": ca.vertcat(ca.vec(amounts), constants),
        "p": ca.vec(data),
        "f": ca.sumsqr(amounts[:, points // 100 - 1 :: points // 100] - data),
        "g": ca.vec((amounts - before) * points / 5 - slopes),
    }
    random = np.random.default_rng(0)

    def readings(step: int, _: Any = None) -> np.ndarray:
        k = np.array([2, 0.5, 0.6, 0.4, 2]) * (1 + 0.01 * (step + 1) * np.array([1, -1, 1, 0, -1]))
        path = [np.array([k[4], 0])]
        for _ in range(1000):
            path.append(path[-1] + 0.005 * np.array(rates(path[-1], k)))
        return np.ravel(path[10::10]) + 0.002 * random.standard_normal(200)

    free = np.full(2 * points + 5, np.inf)
    times = np.linspace(0, 5, points)
    start = np.append(
        np.column_stack([2 * np.exp(-times), 2 * times * np.exp(-times)]), [1.5, 0.4, 0.5, 0.3, 2]
    )
    return Sequence(nlp, start, -free, free, readings(-1), readings, steps)


def ours(
    sequence: Sequence, is_warm: bool
) -> Callable[[np.ndarray], tuple[np.ndarray, float, int]]:
    nlp, size, last = sequence.nlp, sequence.start.size, None
    whole = {"x": ca.vertcat(nlp["x"], nlp["p"]), "f": nlp["f"], "g": nlp["g"]}
    problem = from_casadi(whole, np.append(sequence.start, sequence.first_data))

    def step(data: np.ndarray) -> tuple[np.ndarray, float, int]:
        nonlocal last
        bounds = np.append(sequence.lower, data), np.append(sequence.upper, data)
        if last is not None and not is_warm:
            problem.x0 = last.x
        problem.adopt_limits(Limits.of(problem.n, problem.m, bounds, None))
        last = solve(problem, warm_start=last if is_warm else None)
        assert last.success, last.message
        return last.x[:size], last.fun, last.njev

    return step


def ipopt(sequence: Sequence) -> Callable[[np.ndarray], tuple[np.ndarray, float, int]]:
    last = None
    cold, warm = (
        ca.nlpsol("ipopt", "ipopt", sequence.nlp, {"ipopt": _IPOPT | more, "print_time": False})
        for more in ({}, _WARM_IPOPT)
    )
    limits = {"lbx": ca.DM(sequence.lower), "ubx": ca.DM(sequence.upper), "lbg": 0, "ubg": 0}

    def step(data: np.ndarray) -> tuple[np.ndarray, float, int]:
        nonlocal last
        solver, start = cold, {"x0": sequence.start}
        if last is not None:
            solver, start = (
                warm,
                {"x0": last["x"], "lam_x0": last["lam_x"], "lam_g0": last["lam_g"]},
            )
        last = solver(p=data, **start, **limits)
        assert solver.stats()["success"]
        return last["x"].full().ravel(), float(last["f"]), solver.stats()["n_call_nlp_jac_g"]

    return step


def compare(name: str, sequence: Sequence) -> None:
    solvers = {
        "last x": ours(sequence, False),
        "warm start": ours(sequence, True),
        "IPOPT": ipopt(sequence),
    }
    costs: dict[str, list[tuple[int, float]]] = {key: [] for key in solvers}
    data, worst = sequence.first_data, 0.0
    for k in range(sequence.steps):
        objectives = []
        for key, step in solvers.items():  # in turn, so that the machine's noise hits all alike
            started = perf_counter()
            x, objective, gradients = step(data)
            costs[key].append((gradients, perf_counter() - started))
            objectives.append(objective)
            sequence.start = x  # for IPOPT's first solve, which is not counted
        data, worst = sequence.next_data(k, x), max(worst, np.ptp(objectives) / max(1, objective))
    cells = [
        f"{np.mean([g for g, _ in each[1:]]):.1f} | {1e3 * median(t for _, t in each[1:]):.1f}"
        for each in costs.values()
    ]
    print(f"| {name} | {sequence.start.size:,} | {' | '.join(cells)} | {worst:.0e} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=50)
    parser.add_argument("--horizons", default="40,400")
    parser.add_argument("--points", type=int, default=20_000)
    given = parser.parse_args()
    costs = (f"{name}: gradients | ms" for name in ("last x", "warm start", "IPOPT"))
    print(f"| sequence | n | {' | '.join(costs)} | f differs by |")
    print("|---|" + "---:|" * 8)
    for horizon, effort in product(map(int, given.horizons.split(",")), (1, 0.01)):
        name = f"control loop, horizon {horizon}, weight {effort} on the force"
        compare(name, control_loop(given.steps, horizon, effort))
    compare("drifting fit", drifting_fit(max(given.steps // 5, 2), given.points))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
