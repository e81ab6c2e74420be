"""Lark's trees to expressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from attrs import frozen
from lark import Token, Tree

from seabird import limits
from seabird.errors import Position, near_miss, refusal
from seabird.language.expressions import (
    BUILT_IN_NAMES,
    LONGEST_CHAIN,
    Aggregate,
    Column,
    CountAfter,
    Deaths,
    Expression,
    Name,
    Number,
    Operation,
    Range,
    Shifted,
    Within,
)
from seabird.language.literals import range_of
from seabird.language.phrases import Phrase

_OF_ONE = ("logistic", "logit", "exp", "log", "sqrt", "abs")
_OF_A_SELECTOR = ("count", "marked", "mean_age_entering")
FUNCTIONS = (*_OF_ONE, *_OF_A_SELECTOR, "if", "min", "max", "mean", "sum", "deaths")
_ELSEWHERE_CALLED = {
    "ifelse": "if",
    "plogis": "logistic",
    "inv_logit": "logistic",
    "invlogit": "logistic",
    "expit": "logistic",
    "qlogis": "logit",
    "ln": "log",
}
_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!="}


@frozen(kw_only=True)
class Call:
    """A distribution as it was written. Arguments given by position have no name."""

    name: Phrase
    arguments: tuple[tuple[str | None, Expression], ...]


def canonical(name: str) -> str:
    """Built-in names may be written in any case."""
    return name.lower() if name.lower() in BUILT_IN_NAMES else name


def balanced(operator: str, operands: Sequence[Expression], where: Position | None) -> Expression:
    """All the operands joined by one operator, in a tree of the least depth."""
    if len(operands) == 1:
        return operands[0]
    middle = (len(operands) + 1) // 2
    halves = (balanced(operator, half, where) for half in (operands[:middle], operands[middle:]))
    return Operation(operator, tuple(halves), position=where)


class Builder:
    """Makes expressions of the trees of one phrase, with positions in it."""

    def __init__(self, phrase: Phrase) -> None:
        self._phrase = phrase
        self._depth = 0

    def expression(self, node: Any) -> Expression:
        built = self._build(node)
        pending = [(built, 1)]
        while pending:
            expression, depth = pending.pop()
            self._check_depth(depth)
            pending.extend((child, depth + 1) for child in expression.children())
        return built

    def call(self, node: Any) -> Call | None:
        if not isinstance(node, Tree) or node.data != "call":
            return None
        name, arguments = node.children
        named = [(key, self.expression(value)) for key, value in _arguments(arguments)]
        return Call(
            name=self._part(name),
            arguments=tuple((key and key.lower(), value) for key, value in named),
        )

    def _check_depth(self, depth: int) -> None:
        if depth > limits.NESTING:
            message = f"this expression is nested more than {limits.NESTING} deep"
            raise self._phrase.refusal(message, "A @table can replace a long chain of if().")

    def _part(self, token: Any) -> Phrase:
        return self._phrase.part(token.start_pos, token.end_pos)

    def _at(self, token: Any) -> Position:
        return self._phrase.position_at(token.start_pos, len(token))

    def _build(self, node: Any) -> Expression:
        if isinstance(node, Token):
            return self._leaf(node)
        self._depth += 1
        self._check_depth(self._depth)
        if node.data in ("either", "both", "sum", "product"):
            built = self._chain(node.children)
        elif node.data in ("comparison", "power"):
            left, sign, right = node.children
            operands = (self._build(left), self._build(right))
            built = Operation(_SIGNS.get(sign, str(sign)), operands, position=self._at(sign))
        else:
            built = getattr(self, f"_{node.data}")(*node.children)
        self._depth -= 1
        return built

    def _leaf(self, token: Token) -> Expression:
        text, where = str(token), self._at(token)
        if token.type == "NUMBER":
            if not math.isfinite(float(text)):
                raise refusal("this number is too large", where)
            return Number(float(text), position=where)
        if token.type == "COLUMN":
            table, column = text.split(".", 1)
            return Column(table, column.strip('"'), position=where)
        if token.type == "RANGE":
            raise refusal("a range cannot stand here", where)
        return Name(canonical(text.strip('"')), position=where)

    def _chain(self, parts: list[Any]) -> Expression:
        operands = [self._build(part) for part in parts[::2]]
        signs = [sign.lower() for sign in parts[1::2]]
        if len(operands) <= LONGEST_CHAIN:
            built = operands[0]
            for token, operand in zip(parts[1::2], operands[1:], strict=True):
                built = Operation(token.lower(), (built, operand), position=self._at(token))
            return built
        where = self._at(parts[1])
        joiner = {"-": "+", "/": "*"}.get(signs[0], signs[0])
        signed = list(zip([joiner, *signs], operands, strict=True))
        built = balanced(joiner, [operand for sign, operand in signed if sign == joiner], where)
        if inverse := [operand for sign, operand in signed if sign != joiner]:
            both = (built, balanced(joiner, inverse, where))
            return Operation("-" if joiner == "+" else "/", both, position=where)
        return built

    def _prefix(self, sign: Token, node: Any) -> Expression:
        operand = self._build(node)
        if sign == "+":
            return operand
        if sign == "-" and isinstance(operand, Number):
            return Number(-operand.value, position=self._at(sign))
        return Operation("negate" if sign == "-" else "not", (operand,), position=self._at(sign))

    def _within(self, node: Any, negated: Token | None, word: Token, members: Any) -> Expression:
        operand, where = self._build(node), self._at(word)
        ranges: list[Range] = []
        tests: list[Expression] = []
        for member in members.children:
            first, last = member.children[0], member.children[-1]
            if last.type in ("NAME", "QUOTED"):
                tests.append(Operation("==", (operand, self._leaf(last)), position=where))
            else:
                ranges.append(range_of(self._phrase.part(first.start_pos, last.end_pos)))
        if tests and not isinstance(operand, Name):
            raise refusal("only a dimension can be 'in' a list of names", where)
        if ranges:
            tests.append(Within(operand, tuple(ranges), position=where))
        built = balanced("or", tests, where)
        return Operation("not", (built,), position=where) if negated else built

    def _shifted(self, node: Any, arguments: Any) -> Expression:
        operand = self._build(node)
        changes: dict[str, Expression] = {}
        for key, value in _arguments(arguments):
            built = self._build(value)
            if key is None:
                hint = "Write it as x[year = year - 1] or x[sex = f]."
                raise refusal("say what this is the value of", built.position, hint)
            if canonical(str(key)) in changes:
                raise refusal(f"'{key}' is given twice", self._at(key))
            changes[canonical(str(key))] = built
        return Shifted(operand, tuple(changes.items()), position=operand.position)

    def _call(self, token: Token, node: Any) -> Expression:
        name, where, arguments = token.lower(), self._at(token), _arguments(node)
        if name not in FUNCTIONS:
            hint = near_miss(_ELSEWHERE_CALLED.get(name, name), FUNCTIONS)
            raise refusal(f"unknown function '{token}'", where, hint or "Write '*' to multiply.")
        if name in ("mean", "sum"):
            return self._aggregate(name, where, arguments)
        if name == "count" and any(key and key.lower() == "after" for key, _ in arguments):
            return self._count_after(where, arguments)
        for key, _ in arguments:
            if key is not None:
                others = " but 'after'" if name == "count" else ""
                message = f"{name}() takes no named arguments{others}"
                raise refusal(message, self._at(key), "Write '==' to compare.")
        if name == "deaths":
            return self._deaths(where, [value for _, value in arguments])
        operands = tuple([self._build(value) for _, value in arguments])
        if name in ("min", "max"):
            suits, wanted = len(operands) > 1, "two or more arguments"
        elif name == "if":
            suits, wanted = len(operands) == 3, "three arguments"
        else:
            suits, wanted = len(operands) == 1, "one argument"
        if not suits:
            raise refusal(f"{name}() takes {wanted}, but has {len(operands)}", where)
        return Operation(name, operands, position=where)

    def _deaths(self, where: Position, arguments: list[Any]) -> Expression:
        if len(arguments) not in (1, 2) or not isinstance(arguments[0], Token):
            hint = "Write deaths(STEP) or deaths(STEP, SELECTOR)."
            raise refusal("deaths() takes the label of a step", where, hint)
        selector = self._build(arguments[1]) if len(arguments) > 1 else Name("all", position=where)
        return Deaths(arguments[0].strip('"'), selector, position=where)

    def _count_after(self, where: Position, arguments: list[Any]) -> Expression:
        step = arguments[-1][1]
        if len(arguments) != 2 or arguments[0][0] is not None or not isinstance(step, Token):
            hint = "Write count(SELECTOR, after = STEP)."
            raise refusal("count() takes a selector, and then the label of a step", where, hint)
        return CountAfter(step.strip('"'), self._build(arguments[0][1]), position=where)

    def _aggregate(self, name: str, where: Position, arguments: list[Any]) -> Expression:
        keys = [key and key.lower() for key, _ in arguments]
        span = arguments[-1][1] if arguments else None
        if keys not in ([None, "year"], [None, "age"]) or not isinstance(span, Token):
            hint = f"Write {name}(x, year = 1994:2004) or {name}(x, age = 5:)."
            raise refusal(f"{name}() takes an expression and a range of years or ages", where, hint)
        over: Range = range_of(self._part(span), whole=True)
        most = limits.YEARS if keys[1] == "year" else limits.CLASSES
        if over.low is not None and over.high is not None and over.high - over.low >= most:
            raise refusal(f"this range has more than {most:,} values", self._at(span))
        return Aggregate(name, self._build(arguments[0][1]), keys[1], over, position=where)


def _arguments(node: Any) -> list[tuple[Any, Any]]:
    """Each argument's name, if it has one, and its value."""
    return [
        (item.children[0], item.children[1])
        if isinstance(item, Tree) and item.data == "named"
        else (None, item)
        for item in (node.children if node else ())
    ]
