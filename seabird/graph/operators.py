"""The operators and functions of the language, in terms of the graph's few operations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from seabird import kernel
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes


# The logic has three values. Where one operand is absent or not a number, so is the result, unless
# the other settles it.
def _either(graph: Arithmetic, a: Nodes, b: Nodes) -> Nodes:
    second = graph.select(b, ONE, ZERO)
    return graph.apply(
        "select", graph.apply("equal", second, ONE), ONE, graph.select(a, ONE, second)
    )


def _both(graph: Arithmetic, a: Nodes, b: Nodes) -> Nodes:
    second = graph.select(b, ONE, ZERO)
    return graph.apply(
        "select", graph.apply("equal", second, ZERO), ZERO, graph.select(a, second, ZERO)
    )


def _choose(graph: Arithmetic, condition: Nodes, yes: Nodes, no: Nodes) -> Nodes:
    chosen = graph.select(condition, yes, no)
    return np.where(graph.has(condition, kernel.GAP), condition, chosen)


_OPERATORS: dict[str, Callable[..., Nodes]] = {
    "+": Arithmetic.add,
    "-": Arithmetic.sub,
    "*": Arithmetic.mul,
    "/": Arithmetic.div,
    "^": lambda graph, a, b: graph.apply("pow", a, b),
    "==": lambda graph, a, b: graph.compare("equal", a, b),
    "!=": lambda graph, a, b: graph.complement(graph.compare("equal", a, b)),
    "<": lambda graph, a, b: graph.compare("less", a, b),
    ">": lambda graph, a, b: graph.compare("less", b, a),
    "<=": lambda graph, a, b: graph.sub(ONE, graph.compare("less", b, a)),
    ">=": lambda graph, a, b: graph.sub(ONE, graph.compare("less", a, b)),
    "not": lambda graph, a: graph.select(a, ZERO, ONE),
    "if": _choose,
    "negate": Arithmetic.negate,
    "logistic": Arithmetic.logistic,
    "logit": Arithmetic.logit,
    "exp": Arithmetic.exp,
    "log": Arithmetic.log,
    "sqrt": Arithmetic.sqrt,
    "abs": lambda graph, a: graph.maximum(a, graph.negate(a)),
}
_OF_MANY: dict[str, Callable[[Arithmetic, Nodes, Nodes], Nodes]] = {
    "and": _both,
    "or": _either,
    "min": Arithmetic.minimum,
    "max": Arithmetic.maximum,
}


def operate(graph: Arithmetic, operator: str, operands: Sequence[Nodes]) -> Nodes:
    if operator in _OF_MANY:
        return reduce(lambda a, b: _OF_MANY[operator](graph, a, b), operands)
    return _OPERATORS[operator](graph, *operands)
