"""Model predictive control of Van der Pol's oscillator, with a warm start at each step.

python examples/control_loop.py [PLOT.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import Bounds

import rsqp

HORIZON, STEPS, TICK, MOST_FORCE, EFFORT = 30, 60, 0.1, 1.5, 0.01


def advanced(state, force):
    position, speed = state
    return state + TICK * np.array([speed, (1 - position**2) * speed - position + force])


def cost(forces, state):
    """Of the states that these forces lead to, and its gradient by the adjoint recursion."""
    path = [state]
    for force in forces:
        path.append(advanced(path[-1], force))
    adjoint, gradient = np.zeros(2), 2 * EFFORT * forces
    for k in reversed(range(HORIZON)):
        adjoint = adjoint + 2 * path[k + 1]
        gradient[k] += TICK * adjoint[1]
        position, speed = path[k]
        slopes = np.array([[0, 1], [-2 * position * speed - 1, 1 - position**2]])
        adjoint = adjoint + TICK * adjoint @ slopes
    return np.sum(np.square(path[1:])) + EFFORT * forces @ forces, gradient


def steer(is_warm):
    """For each step: the position, the speed, the force, and the gradients that the plan took."""
    state, plan, log = np.array([1.5, 0.0]), None, []
    for disturbance in 0.01 * np.random.default_rng(0).standard_normal((STEPS, 2)):
        plan = rsqp.minimize(
            cost,
            np.zeros(HORIZON) if plan is None else plan.x,
            args=(state,),
            jac=True,
            bounds=Bounds(-MOST_FORCE, MOST_FORCE),
            options={"warm_start": plan if is_warm else None},
        )
        assert plan.success, plan.message
        log.append([*state, plan.x[0], plan.njev])
        state = advanced(state, plan.x[0]) + disturbance
        plan.x = np.append(plan.x[1:], plan.x[-1])  # the rest of the plan is the next guess
    return np.transpose(log)


(position, speed, force, warm), cold = steer(is_warm=True), steer(is_warm=False)[-1]
print(f"Gradients a step: {warm.mean():.1f} with warm starts, {cold.mean():.1f} from the last x")

figure = Figure(figsize=(6.5, 5.5), layout="constrained")
states, forces, costs = figure.subplots(3, sharex=True)
times = TICK * np.arange(STEPS)
states.plot(times, position, label="position")
states.plot(times, speed, "--", label="speed")
forces.step(times, force, where="post")
costs.plot(times, warm, label="warm start")
costs.plot(times, cold, "--", label="from the last x alone")
states.set(ylabel="state")
forces.set(ylabel="force")
costs.set(ylabel="gradients", xlabel="time", ylim=(0, None))
states.legend()
costs.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "control_loop.png", dpi=130)
