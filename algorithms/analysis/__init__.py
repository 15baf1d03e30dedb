"""Covariance and sensitivities at a solution, whichever solver found it."""
