"""AMPL's .nl files, as David Gay describes them in "Writing .nl Files" (2005)."""
