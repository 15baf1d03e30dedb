"""A run's counts are its own, whatever its problem has been asked before."""

from algorithms import Solver, Stopping, Variant, solve


def test_a_problem_that_is_solved_again_gives_the_same_trace(random_problem):
    problem = random_problem(0)
    first = Variant().solve(problem, Stopping())
    problem.values(problem.x0)
    assert Variant().solve(problem, Stopping()).trace == first.trace


def test_a_solver_that_calls_two_variants_is_charged_for_both(random_problem):
    class Twice(Solver):
        name = "twice"

        def solve(self, problem, stopping):
            Variant().solve(problem, stopping)
            return Variant().solve(problem, stopping)

    problem = random_problem(0)
    once, twice = solve(problem, "algorithm2"), solve(problem, Twice())
    assert (twice.nfev, twice.njev) == (2 * once.nfev, 2 * once.njev)
    assert twice.trace == once.trace
