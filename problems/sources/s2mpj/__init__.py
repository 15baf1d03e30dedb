"""CUTEst without Fortran: the S2MPJ translation by Gratton and Toint, traced into CasADi.

S2MPJ interprets each element at each call. So the first load of a problem traces it into a graph
with a sparse Jacobian and Hessian, and later loads read that from the cache.

A function that branches is traced once for each outcome of its comparisons, up to 64 paths. Each
path is differentiated alone, so one that is not taken may be undefined. The tracer searches for
points on every path, and compares the trace with S2MPJ there. It rejects a trace that differs, or
that has a formula which no point reached. A function that needs its parameters as numbers, say for
an index, is traced once for each set of them, up to 64 sets. In the suites `bounded` and
`inequality`, only HS67 cannot be traced, since it loops until an iteration converges.

The derivatives are those of the traced values. S2MPJ's own formulas for them are used only where a
comparison ties or the argument of an absolute value is zero, since the chain rule fails there.
Elsewhere the two can differ. S2MPJ's are wrong for the Hessian of HS85, and for log |u| at u < 0 in
QC and EQC. The traced ones of DALLASS keep only about six digits at five of its upper bounds,
because of cancellation.

benchmarks/evaluators.py times the traced graph, S2MPJ's own code and PyCUTEst side by side.
"""
