"""One small function applied to many sets of arguments."""

from typing import Any

import casadi as ca

_MANY = 32  # applications, from which arithmetic on whole vectors repays its set-up


def mapped(function: Any, count: int) -> Any:
    """`function.map(count)`, for an SX function whose inputs are dense columns.

    CasADi's own map makes a call for each application, which costs ten times what a typical term
    does. Here each scalar operation becomes one on a vector of all the applications.
    """
    if count < _MANY:
        return function.map(count)
    inputs = [ca.MX.sym("u", function.nnz_in(i), count) for i in range(function.n_in())]
    arguments = [ca.horzsplit(each.T) for each in inputs]
    results: list[list[Any]] = [[None] * function.nnz_out(i) for i in range(function.n_out())]
    work: dict[int, Any] = {}
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            value = ca.densify(work[sources[0]])
            results[targets[0]][targets[1]] = ca.repmat(value, count // value.numel(), 1)
        elif operation == ca.OP_INPUT:
            work[targets[0]] = arguments[sources[0]][sources[1]]
        elif operation == ca.OP_CONST:
            work[targets[0]] = ca.MX(function.instruction_constant(k))
        else:
            apply = ca.MX.unary if len(sources) == 1 else ca.MX.binary
            work[targets[0]] = apply(operation, *(work[place] for place in sources))
    outputs = []
    for i, columns in enumerate(results):
        pattern = ca.repmat(function.sparsity_out(i), 1, count)
        outputs.append(ca.sparsity_cast(ca.hcat(columns).T, pattern) if columns else ca.MX(pattern))
    return ca.Function(function.name(), inputs, outputs)
