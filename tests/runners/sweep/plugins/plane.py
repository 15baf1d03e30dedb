"""min ‖x‖² subject to Σ i·x_i = 1. Some sizes stand for ways to load badly."""

import os
import time

import numpy as np

from problems import Problem

SLOW, RAISES, EXITS, HANGS = 101, 102, 103, 104


class Plane(Problem):
    def __init__(self, n=2):
        with open("loads.log", "a") as log:
            print(n, file=log)
        time.sleep({SLOW: 1.5, HANGS: 600}.get(n, 0))
        if n == RAISES:
            raise ValueError("no data")
        if n == EXITS:
            os._exit(0)
        super().__init__("plane", np.ones(n), m=1)
        self.normal = np.arange(1.0, n + 1)

    def evaluate_values(self, x):
        return x @ x, np.array([self.normal @ x - 1])

    def evaluate_derivatives(self, x):
        return 2 * x, self.normal[None, :]
