"""Alternatives to Newton's step for the constraints."""
