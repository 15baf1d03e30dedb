"""AMPL's .nl files, as David Gay describes them in "Writing .nl Files" (2005).

CasADi's own Jacobian of one large graph takes quadratic time. So each expression is split into a
sum of small terms, which are sorted by form. Each form is differentiated once, and mapped over its
terms. A node is a variable, a defined variable, a row, an objective or a piece of a long term, and
its level is above those of its inputs.

    sums       reads expressions into nodes and terms
    splitting  cuts a long term into pieces
    forms      gives a form's value, gradient and Hessian, from these two
    operators  the value of each operator
    branches   what is differentiated at a kink, and at the edge of a domain
    graph      chooses one of the next two
    levels     for a shallow graph: sparse products give every node's gradient, level by level
    deep       for a deep graph: the terms of all levels are differentiated together; the Hessian
               is the Jacobian of the graph joined to its mirror image, which holds the adjoints
    paths      the chain rule for `deep`, in forward or reverse mode for each node
"""
