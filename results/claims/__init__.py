"""The paper's convergence claims: the experiments, what is measured on them, and the verdicts."""
