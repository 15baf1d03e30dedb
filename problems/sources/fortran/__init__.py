"""The user's Fortran CUTEst installation, through PyCUTEst: the `pycutest` source."""
