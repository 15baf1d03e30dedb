"""The diagram in docs/method.md: one step of the loop, without the cross term and with it.

python benchmarks/step_diagram.py
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from algorithms.catalog import make_solver
from algorithms.solver import Stopping
from algorithms.sqp.recording import Transition
from algorithms.sqp.values import Step
from problems.problem import Array, Problem
from problems.sources.models.worst_case import poor_basis
from reports.figures import paper_style
from runners import ROOT

THETA, START = 1.0, (0.12, 0.3)  # far enough from x* = 0 for the constraint to bend visibly
# B is exact, α = ζ = 1, and x₂ is nonbasic. So the two steps differ in w alone.
LOCAL = "preset=paper:hessian=exact:acceptance=unit:damping=none:controls=1"
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#666666"


def first_step(problem: Problem, cross_term: str) -> Step:
    seen: list[Transition] = []
    solver = make_solver(f"algorithm2:{LOCAL}:cross_term={cross_term}")
    solver.solve(problem, Stopping(max_iter=1), observe=seen.append)
    return seen[0].step


def label(axes: Axes, text: str, at: Array, offset: tuple[int, int], colour: str = "black") -> None:
    axes.annotate(text, at, offset, textcoords="offset points", color=colour, ha="center")


def arrow(axes: Axes, tail: Array, head: Array, colour: str) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.8, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", head, tail, arrowprops=style)


def draw(axes: Axes, problem: Problem, step: Step, without: Step | None = None) -> None:
    here, grid = step.here, np.meshgrid(np.linspace(-0.55, 0.25, 60), np.linspace(-0.2, 0.42, 60))
    points = np.reshape(grid, (2, -1)).T
    objective, residual = np.transpose([np.append(*problem.values(each)) for each in points])
    axes.tricontour(*points.T, objective**0.5, 8, colors="#e0e0e0", linewidths=0.6)
    axes.tricontour(*points.T, residual, [0], colors="black", linewidths=1)
    corner, end = here.x + step.y_p_y, here.x + step.direction
    axes.axline(corner, end, color=GREY, linestyle="--", linewidth=0.8)
    arrow(axes, here.x, corner, BLUE)
    label(axes, "Y p_Y", here.x + step.y_p_y / 2, (0, 5), BLUE)
    arrow(axes, corner, end, ORANGE)
    label(axes, "Z p_Z", corner, (-6, -24), ORANGE)
    arrow(axes, here.x, end, "black")
    label(axes, "d", (here.x + end) / 2, (7, -9))
    if without:
        missed, aside = here.x + without.direction, np.array([-0.02, -0.03])
        arrow(axes, missed + aside, end + aside, GREEN)
        label(axes, "−Z B⁻¹w", (missed + end) / 2 + aside, (-18, -14), GREEN)
    axes.plot(*here.x, "ko")
    label(axes, "x", here.x, (7, 4))
    axes.plot(0, 0, "k*", markersize=9)
    label(axes, "x*", np.zeros(2), (0, 8))
    label(axes, "c = 0", np.array([-0.13, 0.18]), (0, 0))
    label(axes, "c + Aᵀd = 0", np.array([-0.01, -0.17]), (0, 0), GREY)
    axes.set(aspect="equal", xlabel="x₁", xlim=grid[0][0, [0, -1]], ylim=grid[1][[0, -1], 0])
    axes.grid(False)


def main() -> None:
    problem = poor_basis(THETA)
    problem.x0 = np.array(START)
    without, corrected = first_step(problem, "none"), first_step(problem, "hessian")
    with paper_style():
        figure = Figure((7, 3.1), layout="constrained")
        left, right = figure.subplots(1, 2, sharey=True)
        draw(left, problem, without)
        draw(right, problem, corrected, without)
        left.set(title="Without the cross term: w = 0", ylabel="x₂")
        right.set(title="With it: w = ZᵀWY p_Y")
        figure.savefig(ROOT / "docs" / "images" / "step.png", dpi=140)


if __name__ == "__main__":
    main()
