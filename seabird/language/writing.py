"""Expressions back to text that parses to the same tree."""

from __future__ import annotations

from seabird.language.expressions import (
    LONGEST_CHAIN,
    Aggregate,
    Column,
    CountAfter,
    Deaths,
    Expression,
    ForEach,
    Name,
    Number,
    Operation,
    Range,
    RowTotal,
    Shifted,
    Within,
)
from seabird.language.literals import NAME

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGNED, _ATOM = range(8)
_CHAINS = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def expression_text(expression: Expression) -> str:
    """An expression as valid input, with only the parentheses that it needs."""
    return _text(expression, _OR)


def _text(expression: Expression, least: int) -> str:
    text, binding = _written(expression)
    return text if binding >= least else f"({text})"


def _written(expression: Expression) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    match expression:
        case Number(value):
            text = _number(value)
            return text, _SIGNED if text.startswith("-") else _ATOM
        case Name(name):
            return _name(name), _ATOM
        case Column(table, column):
            return f"{table}.{_name(column)}", _ATOM
        case RowTotal(columns):
            total = " + ".join(map(_name, columns))
            return f"({total})", _ATOM
        case Within(operand, ranges):
            members = ", ".join(map(_range, ranges))
            members = members if len(ranges) == 1 else f"({members})"
            return f"{_text(operand, _SUM)} in {members}", _COMPARISON
        case Shifted(operand, changes):
            inside = ", ".join([f"{key} = {_text(value, _OR)}" for key, value in changes])
            return f"{_text(operand, _ATOM)}[{inside}]", _ATOM
        case Aggregate(function, operand, over, span):
            return f"{function}({_text(operand, _OR)}, {over} = {_range(span)})", _ATOM
        case Deaths(step, selector):
            among = "" if selector == Name("all") else f", {_text(selector, _OR)}"
            return f"deaths({_name(step)}{among})", _ATOM
        case CountAfter(step, selector):
            return f"count({_text(selector, _OR)}, after = {_name(step)})", _ATOM
        case ForEach(operand, dimensions):
            return f"{_text(operand, _OR)} for each {' '.join(dimensions)}", _OR
        case Operation(operator) if operator in _CHAINS:
            return _chain(expression, _CHAINS[operator]), _CHAINS[operator]
        case Operation("not", (operand,)):
            return f"not {_text(operand, _NOT)}", _NOT
        case Operation("negate", (operand,)):
            return f"-{_text(operand, _SIGNED)}", _SIGNED
        case Operation("^", (base, power)):
            return f"{_text(base, _ATOM)}^{_text(power, _SIGNED)}", _SIGNED
        case Operation(operator, (left, right)) if operator in _COMPARISONS:
            return f"{_text(left, _SUM)} {operator} {_text(right, _SUM)}", _COMPARISON
        case Operation(function, operands):
            return f"{function}({', '.join([_text(item, _OR) for item in operands])})", _ATOM
    raise TypeError(f"not an expression: {expression!r}")


def _chain(first: Expression, binding: int) -> str:
    """A longer chain gets parentheses, or the parser would balance it into another tree."""
    later: list[str] = []
    while (
        isinstance(first, Operation)
        and _CHAINS.get(first.operator) == binding
        and len(later) + 1 < LONGEST_CHAIN
    ):
        later.append(f"{first.operator} {_text(first.operands[1], binding + 1)}")
        first = first.operands[0]
    return " ".join([_text(first, binding + 1), *reversed(later)])


def _name(name: str) -> str:
    return name if NAME.fullmatch(name) and name.lower() != "not" else f'"{name}"'


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _range(span: Range) -> str:
    low, high = ("" if end is None else _number(end) for end in (span.low, span.high))
    return low if low == high else f"{low}:{high}"
