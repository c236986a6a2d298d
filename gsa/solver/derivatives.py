"""Exact derivatives of a tape, by sparse forward-mode automatic differentiation."""

import math
from collections.abc import Sequence

from gsa.solver.tape import Node, Tape

Gradient = dict[int, Node]


def gradients(
    tape: Tape, results: Sequence[Node], variables: Sequence[Node], intermediates: Sequence[Node] = ()
) -> list[Gradient]:
    """For each result, its derivatives that are not 0, by position in `variables`. These must be inputs that vary.

    The chain rule stops at `intermediates`, which count as further variables. Their own gradients follow the results'.
    """
    found: dict[Node, Gradient] = {node: {column: tape.one} for column, node in enumerate(variables)}
    columns = {node: column for column, node in enumerate(intermediates, len(variables))}
    own: dict[Node, Gradient] = {}
    for node in tape.needed_by(results, varying_only=True):
        if tape.varies[node] and any(found.get(operand) for operand in tape.operands(node)):
            found[node] = {column: slope for column, slope in _gradient(tape, node, found) if slope != tape.zero}
            if node in columns:
                own[node], found[node] = found[node], {columns[node]: tape.one}
    return [found.get(node, {}) for node in results] + [own.get(node, {}) for node in intermediates]


def _gradient(tape: Tape, node: Node, found: dict[Node, Gradient]) -> list[tuple[int, Node]]:
    operands = tape.operands(node)
    if tape.steps[node][0] == "choose":
        then, otherwise = found.get(operands[1], {}), found.get(operands[2], {})
        return [
            (column, tape.choose(operands[0], then.get(column, tape.zero), otherwise.get(column, tape.zero)))
            for column in sorted(then.keys() | otherwise.keys())
        ]
    terms: dict[int, list[Node]] = {}
    for position, operand in enumerate(operands):
        if found.get(operand):
            partial = _partial(tape, node, position)
            for column, slope in found[operand].items():
                terms.setdefault(column, []).append(slope if partial == tape.one else tape.product(partial, slope))
    return [(column, each[0] if len(each) == 1 else tape.sum(each)) for column, each in terms.items()]


def _partial(tape: Tape, node: Node, position: int) -> Node:
    operation, operands = tape.steps[node][0], tape.operands(node)
    if operation == "sum":
        return tape.one
    if operation == "product":
        return operands[1 - position]
    if operation == "quotient":
        inverse = tape.reciprocal(operands[1])
        return inverse if position == 0 else tape.negative(tape.product(node, inverse))
    if operation == "call":
        return _function_partial(tape, node, position)
    return tape.zero


def _function_partial(tape: Tape, node: Node, position: int) -> Node:
    function, x = tape.steps[node][1:3]
    match function:
        case "exp":
            return node
        case "expm1":
            return tape.call("exp", x)
        case "log1p":
            return tape.reciprocal(tape.sum([tape.one, x]))
        case "log":
            return tape.reciprocal(x)
        case "sin":
            return tape.call("cos", x)
        case "cos":
            return tape.negative(tape.call("sin", x))
        case "sinh" | "cosh":
            return tape.call("cosh" if function == "sinh" else "sinh", x)
        case "tan":
            return tape.sum([tape.one, tape.product(node, node)])
        case "tanh":
            return tape.difference(tape.one, tape.product(node, node))
        case "atan":
            return tape.reciprocal(tape.sum([tape.one, tape.product(x, x)]))
        case "erf":
            bell = tape.call("exp", tape.negative(tape.product(x, x)))
            return tape.product(tape.number(2 / math.sqrt(math.pi)), bell)
        case "fabs":
            return tape.choose(tape.compare("less", x, tape.zero), tape.number(-1), tape.one)
        case "floor" | "lookup":
            return tape.zero
        case "sqrt":
            return _finite(tape, tape.quotient(tape.number(0.5), node))
        case "pow" if position == 0:
            exponent = tape.steps[node][3]
            return _finite(tape, tape.product(exponent, tape.call("pow", x, tape.difference(exponent, tape.one))))
        case "pow":
            return _finite(tape, tape.product(node, tape.call("log", x)))
    raise ValueError(f"no derivative is known for {function}")


def _finite(tape: Tape, slope: Node) -> Node:
    """A root is infinitely steep at 0, where an empty compartment may well sit."""
    return tape.choose(tape.compare("less", tape.call("fabs", slope), tape.infinity), slope, tape.zero)
