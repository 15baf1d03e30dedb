"""Three plants. With limits, a control, a state and the path inequality each end at one.

Their controls are constant in stages, and their steps in time are implicit Euler steps.
"""

from math import inf

import casadi as ca

from problems.sources.models.staged import Plant, StagedControl

_FREE = (-inf, inf)


def reactor(steps: int, has_limits: bool = True) -> StagedControl:
    """A → B → waste in a batch. The temperature is to give much B early, within the cooling."""
    point = ca.SX.sym("point", 3)
    a, b, temperature = point.nonzeros()
    making, losing = 4 * ca.exp(temperature) * a**2, 0.4 * ca.exp(2 * temperature) * b
    plant = Plant(
        point,
        rates=[-making, making - losing],
        cost=-b + 0.002 * temperature**2,
        path=making - 3,  # the heat that the jacket can take away
        first_state=[1, 0],
        first_control=[-0.5],
        ranges=[(0.26, inf), (0, inf), (-1, 0.3)],
        duration=1,
        stages=10,
    )
    return StagedControl("reactor", plant, steps, has_limits)


def oscillator(steps: int, has_limits: bool = True, is_fine: bool = False) -> StagedControl:
    """Van der Pol's oscillator is to be brought to rest, by a limited force and power."""
    point = ca.SX.sym("point", 3)
    place, speed, force = point.nonzeros()
    plant = Plant(
        point,
        rates=[speed, (1 - place**2) * speed - place + force],
        cost=place**2 + speed**2 + 0.1 * force**2,
        path=-force * speed - 0.33,  # the power that the brake can take
        first_state=[1, 0],
        first_control=[0],
        ranges=[_FREE, (-0.4, inf), (-0.3, 1)],
        duration=5,
        stages=steps if is_fine else 20,
    )
    return StagedControl("oscillator", plant, steps, has_limits)


def reservoirs(steps: int) -> StagedControl:
    """Three tanks in a row. Two pumps are to raise the last one's level to 2."""
    point = ca.SX.sym("point", 5)
    upper, middle, lower, feed, bypass = point.nonzeros()
    first, second, third = ca.sqrt(upper), ca.sqrt(middle), ca.sqrt(lower)
    plant = Plant(
        point,
        rates=[feed - first, first + bypass - second, second - third],
        cost=(lower - 2) ** 2 + 0.02 * (feed**2 + bypass**2),
        path=first + second - 2.86,  # what the pipes between them may carry together
        first_state=[0.5, 0.5, 0.5],
        first_control=[0.7, 0.1],
        ranges=[(0.01, 2), (0.01, inf), (0.01, inf), (0, 3), (0, 0.4)],
        duration=12,
        stages=8,
    )
    return StagedControl("reservoirs", plant, steps, has_limits=True)
