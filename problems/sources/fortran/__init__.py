"""The user's Fortran CUTEst installation, through PyCUTEst: the `pycutest` source.

The rules of the suites are applied to the user's SIF files, by the counts that `sifdecoder` prints.
Nothing is compiled for that, but the first use decodes every file that has an equality. A file that
cannot be decoded, or not in five minutes, is left out with a warning. On the files that S2MPJ was
translated from, `cutest` has the same problems, and `equations` gains nine that optiprofiler does
not list: CHANDHEU, DIAMON2D, DIAMON3D and six DMN problems.

A problem is compiled once for each size, when it is first loaded, and workers share the result.
PYCUTEST_CACHE is neither read nor written.

After a Fortran STOP, a sweep's run has the status `exit`, or `load error` if it came at the start.
Any other process says so, and exits with the code 1.
"""
