"""`minimize` and `rsqp`: the solvers on a caller's own functions, in SciPy's conventions."""
