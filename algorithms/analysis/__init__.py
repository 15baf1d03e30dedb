"""Covariance and sensitivities at a solution, whichever solver found it.

1. The variables are scaled by their typical sizes, and the active limits are guessed from x and λ.
   Newton steps correct that guess, so a barrier's x need not be on its limits.
2. W is the model's Hessian, if it has one. Otherwise products with W come from differences of
   gradients, which may be differences themselves. Only a parameter that is asked for ever leaves
   its bounds, and it keeps its sign. A CasADi or .nl model with at least 10,000 variables and at
   most 50 degrees of freedom uses differences too, unless the solver has built its Hessian.
3. With few degrees of freedom, ZᵀWZ is formed, for about two gradients each. With many, conjugate
   gradients solve with it, preconditioned by a sparse factorization. Without a Hessian, the
   pattern of W is found first, and its entries by colouring. If W is dense, each iteration takes
   two gradients.
4. Everything is measured again one Newton step further, which gives the error. An error above 10⁻⁵
   moves the point of measurement there, up to three times. A direction whose curvature still
   changes by a fifth counts as singular.
"""
