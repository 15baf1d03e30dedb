"""What is solved: the problem interface, the referee, the sources and the suites."""

from problems.problem import Problem

__all__ = ["Problem"]
