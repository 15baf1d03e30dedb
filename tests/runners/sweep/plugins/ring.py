"""min x₁ + x₂ on a circle, whose radius is in a file. Some sizes stand for having no solution."""

import os
from pathlib import Path

import numpy as np

from problems import Problem

EMPTY, CRASHES = 3, 4


class Ring(Problem):
    def __init__(self, kind=1):
        super().__init__("ring", [-1.0, -2.0], m=1)
        self.kind = kind
        self.square = -1 if kind == EMPTY else float(Path("radius").read_text()) ** 2

    def evaluate_values(self, x):
        if self.kind == CRASHES:
            os._exit(7)
        return x.sum(), np.array([x @ x - self.square])

    def evaluate_derivatives(self, x):
        return np.ones(2), 2 * x[None, :]
