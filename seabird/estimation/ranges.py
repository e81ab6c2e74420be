"""The range that an expression must lie in, which chooses the scale of its interval."""

from __future__ import annotations

import math

from seabird.evaluation.cells import limits_of
from seabird.language.expressions import (
    Aggregate,
    CountAfter,
    Deaths,
    Expression,
    ForEach,
    Name,
    Number,
    Operation,
    Shifted,
    Within,
)
from seabird.model.spec import ModelSpec

Limits = tuple[float, float]
ANY, POSITIVE, UNIT = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)
_ALWAYS = {
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">=", "and", "or", "not", "logistic"), UNIT),
    **dict.fromkeys(("exp", "sqrt", "abs", "count", "marked", "mean_age_entering"), POSITIVE),
}


def interval_limits(spec: ModelSpec, expression: Expression) -> Limits:
    """From 0 to 1, from 0 up, or unlimited."""
    low, high = _limits(spec, expression)
    return ANY if low < 0 else UNIT if high <= 1 else POSITIVE


def _limits(spec: ModelSpec, expression: Expression) -> Limits:
    match expression:
        case Number(value):
            return value, value
        case Name(name) if name in spec.definitions:
            return _limits(spec, spec.definitions[name])
        case Name(name) if name in spec.parameters:
            return limits_of(spec.parameters[name])
        case Name("lambda" | "generation_time" | "age" | "year" | "since_marking"):
            return POSITIVE
        case CountAfter() | Deaths():
            return POSITIVE
        case Name(name) if name == "all" or any(name in each.levels for each in spec.dimensions):
            return UNIT
        case Within():
            return UNIT
        case Shifted(operand) | ForEach(operand) | Aggregate("mean", operand):
            return _limits(spec, operand)
        case Aggregate(_, operand):
            return POSITIVE if _limits(spec, operand)[0] >= 0 else ANY
        case Operation(operator) if operator in _ALWAYS:
            return _ALWAYS[operator]
        case Operation("/", (Operation("count", (part,)), Operation("count", (whole,)))):
            return UNIT if _implies(spec, part, whole) else POSITIVE
        case Operation(operator, operands):
            return _combined(operator, [_limits(spec, each) for each in operands])
    return ANY


def _implies(spec: ModelSpec, part: Expression, whole: Expression) -> bool:
    """Whether one selector plainly lies within another."""
    match part, whole:
        case _ if whole in (part, Name("all")):
            return True
        case _, Name(name) if name in spec.definitions:
            return _implies(spec, part, spec.definitions[name])
        case Name(name), _ if name in spec.definitions:
            return _implies(spec, spec.definitions[name], whole)
        case Operation("or", options), _:
            return all(_implies(spec, each, whole) for each in options)
        case Operation("and", terms), _ if any(_implies(spec, each, whole) for each in terms):
            return True
        case _, Operation("or", options):
            return any(_implies(spec, part, each) for each in options)
    return False


def _combined(operator: str, parts: list[Limits]) -> Limits:
    lows, highs = zip(*parts, strict=True)
    match operator:
        case "+":
            return sum(lows), sum(highs)
        case "-":
            return lows[0] - highs[1], highs[0] - lows[1]
        case "*" if min(lows) >= 0:
            return math.prod(lows), 0 if 0 in highs else math.prod(highs)
        case "/" if min(lows) >= 0:
            return 0, highs[0] / lows[1] if lows[1] else math.inf
        case "^" if lows[0] >= 0:
            return UNIT if highs[0] <= 1 and lows[1] >= 0 else POSITIVE
        case "min":
            return min(lows), min(highs)
        case "max":
            return max(lows), max(highs)
        case "if":
            return min(lows[1:]), max(highs[1:])
    return ANY
