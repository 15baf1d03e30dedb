"""A hanging chain, as a problem of your own: `rsqp sweep --problems examples/my_problem.py:40`.

Links of equal length, 1.5 in all, hang between (0, 0) and (1, 0). The variables are the joints'
horizontal positions and then their heights, and the chain settles where its energy is least.
"""

import numpy as np
from scipy import sparse

from rsqp import Problem

LENGTH = 1.5


class HangingChain(Problem):
    def __init__(self, links=10):  # `my_problem.py:40` passes 40
        along = np.arange(1, links) / links
        super().__init__("chain", x0=np.concatenate([along, 2 * along * (along - 1)]), m=links)
        self.link_length = LENGTH / links
        # From one coordinate of the joints to that of the links, in link lengths.
        steps = sparse.eye_array(links, links - 1) - sparse.eye_array(links, links - 1, k=-1)
        self.steps = sparse.csr_array(steps / self.link_length)

    def evaluate_values(self, x):
        """f, and the vector c."""
        across, up = self.link_vectors(x)
        return x[self.n // 2 :].sum(), across**2 + up**2 - 1

    def evaluate_derivatives(self, x):
        """The gradient of f, and the m × n Jacobian of c: nested lists, an array or sparse."""
        blocks = [sparse.diags_array(2 * part) @ self.steps for part in self.link_vectors(x)]
        return np.repeat([0.0, 1.0], self.n // 2), sparse.hstack(blocks)

    def evaluate_hessian(self, x, multipliers, objective_weight):
        """The Hessian of objective_weight·f + λᵀc. Optional: our variants never call it."""
        block = self.steps.T @ sparse.diags_array(2 * multipliers) @ self.steps
        return sparse.block_diag([block, block])

    def link_vectors(self, x):
        across, up = (self.steps @ coordinate for coordinate in np.split(x, 2))
        across[-1] += 1 / self.link_length  # the far end is fixed at (1, 0)
        return across, up
