"""Problems written in NumPy, with exact sparse derivatives: the `builtin` source.

On a fine mesh, a model weighted by the spacing h would pass the referee's absolute test far from
its solution. So here c is the residual of the differential equation itself, and f is a plain sum
over grid points or measurements. At `pde:200` and `kinetics:4000`, the tests check two things for
the default tolerance. A feasible point fails if its objective is too high by one part in 10⁵, in
the flattest direction. And to first order, no residual within the tolerance moves the objective by
one part in 10⁴.
"""
