"""Turning sweeps and tables into a `Study`."""
