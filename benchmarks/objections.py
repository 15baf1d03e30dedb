"""Whether the objections of §3.2 to Coleman–Fenyes and to Tagliaferro show on the cutest suite."""

import numpy as np

from algorithms import Stopping
from algorithms.catalog import make_solver
from algorithms.parts.cross_terms.coleman_fenyes import ColemanFenyes
from problems import catalog
from problems.referee import judge

cubics = []  # a, b and q of each update


class Watched(ColemanFenyes):
    def update(self, move):
        t = move.alpha * move.step.y_p_y
        b = (move.y_bar - self.broyden.times(move.here.basis, t)) @ move.s
        cubics.append((move.s @ move.b_s, b, t @ t))
        return super().update(move)


def spectra(solver, problem):
    """Whether it solves the problem, B's worst condition number, and whether B was indefinite."""
    conditions, least = [1.0], [1.0]

    def observe(transition):
        values = np.linalg.eigvalsh(transition.hessian.formed())
        conditions.append(abs(values).max() / abs(values).min())
        least.append(values.min())

    result = solver.solve(problem, Stopping(), observe)
    is_solved = judge(problem, result.x, result.multipliers, Stopping.tol).solved
    return is_solved, max(conditions), min(least) < 0


def main():
    problems = [catalog.load(spec) for spec in catalog.suite("cutest")]
    names = "algorithm2", "coleman-fenyes", "coleman-fenyes:least_curvature_share=0", "tagliaferro"
    print("solver, solved, median of the worst cond(B), runs above 1e8, runs with an indefinite B")
    for name in names:
        solved, worst, indefinite = np.transpose([spectra(make_solver(name), p) for p in problems])
        counts = f"{(worst > 1e8).sum()}, {indefinite.sum():.0f}"
        print(f"{name}, {solved.sum():.0f}, {np.median(worst):.0f}, {counts}")

    watched, shares = make_solver("coleman-fenyes").with_options("watched", cross_term=Watched), []
    for problem in problems:
        cubics.clear()
        watched.solve(problem, Stopping())
        a, b, q = np.reshape([each for each in cubics if min(each[::2]) > 0], (-1, 3)).T
        if a.size:
            shares.append([np.mean(4 * (b - q) ** 3 > 27 * a * q**2), np.mean(b <= 0)])
    three_roots, no_curvature = np.mean(shares, axis=0)
    print(f"Cubics, mean of runs: three real roots {three_roots:.0%}; b ≤ 0 {no_curvature:.0%}")


if __name__ == "__main__":
    main()
