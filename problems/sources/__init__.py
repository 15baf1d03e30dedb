"""The collections of problems: S2MPJ, Fortran CUTEst, and our own models."""
