"""How an expression changes if the numbers of birds in all classes are multiplied alike."""

from __future__ import annotations

from seabird.language.expressions import CountAfter, Expression, ForEach, Name, Number, Operation
from seabird.model.spec import ModelSpec
from seabird.model.usage import COUNTS, mention, names_used, parts_of

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def degree(spec: ModelSpec, expression: Expression) -> float | None:
    """The power of that factor by which the value changes, or None if there is no such power.

    A sex ratio has degree 0, and a mating function 1. Density dependence has none.
    """
    if not names_used(spec, expression) & COUNTS:
        return 0
    match expression:
        case Operation("count") | CountAfter():
            return 1
        case ForEach(operand):
            return degree(spec, operand)
        case Name(name) if name in spec.definitions:
            return degree(spec, spec.definitions[name])
        case Name(name):
            return 0 if all(degree(spec, part) == 0 for part in parts_of(spec, name)) else None
        case Operation("*" | "/" as operator, (left, right)):
            first, second = degree(spec, left), degree(spec, right)
            if first is None or second is None:
                return None
            return first + second if operator == "*" else first - second
        case Operation("+" | "max", operands):
            return _common(spec, _unguarded(spec, operands))
        case Operation("-" | "negate" | "min" | "abs", operands):
            return _common(spec, operands)
        case Operation("if", (condition, *branches)):
            return _common(spec, tuple(branches)) if degree(spec, condition) == 0 else None
        case Operation(operator, operands) if operator in _COMPARISONS:
            return None if _common(spec, _unguarded(spec, operands)) is None else 0
        case Operation("sqrt", (operand,)):
            return _power(spec, operand, 0.5)
        case Operation("^", (operand, Number(exponent))):
            return _power(spec, operand, exponent)
        case Operation("^", (operand, Operation("negate", (Number(exponent),)))):
            return _power(spec, operand, -exponent)
        case Operation(_, operands) if mention(expression) is None:
            return 0 if all(degree(spec, operand) == 0 for operand in operands) else None
    return None


def _common(spec: ModelSpec, operands: tuple[Expression, ...]) -> float | None:
    degrees = {degree(spec, operand) for operand in operands if operand != Number(0)}
    return degrees.pop() if len(degrees) == 1 else None


def _unguarded(spec: ModelSpec, operands: tuple[Expression, ...]) -> tuple[Expression, ...]:
    """Without a bird or less beside a count, as in `max(count(f), 1)`. That only keeps off 0."""
    others = tuple(each for each in operands if not _is_slight(spec, each))
    return others if all(_is_of_counts_alone(spec, each) for each in others) else operands


def _is_slight(spec: ModelSpec, expression: Expression) -> bool:
    if isinstance(expression, Name) and expression.name in spec.definitions:
        return _is_slight(spec, spec.definitions[expression.name])
    return isinstance(expression, Number) and 0 <= expression.value <= 1


def _is_of_counts_alone(spec: ModelSpec, expression: Expression) -> bool:
    match expression:
        case Operation("count") | CountAfter():
            return True
        case Name(name) if name in spec.definitions:
            return _is_of_counts_alone(spec, spec.definitions[name])
        case ForEach() | Operation("+" | "*" | "min" | "max"):
            return all(_is_of_counts_alone(spec, each) for each in expression.children())
    return False


def _power(spec: ModelSpec, operand: Expression, exponent: float) -> float | None:
    found = degree(spec, operand)
    return None if found is None else found * exponent


def factors(expression: Expression, power: int = 1) -> list[tuple[Expression, int]]:
    """The factors of a product, each with 1, or with -1 if it divides."""
    match expression:
        case Operation("*" | "/" as operator, (left, right)):
            return factors(left, power) + factors(right, power if operator == "*" else -power)
    return [(expression, power)]


def product(parts: list[tuple[Expression, int]]) -> Expression:
    whole: Expression = Number(1)
    for part, power in parts:
        whole = Operation("*" if power > 0 else "/", (whole, part), position=part.position)
    return whole
