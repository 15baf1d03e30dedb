"""The choices of B₁."""
