"""Convergence from afar: merit functions, line searches, restoration and negative curvature."""
