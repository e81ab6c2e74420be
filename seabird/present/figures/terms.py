"""Sums of products of the model's own expressions, kept as short as simple rules allow."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import permutations

from attrs import frozen

from seabird.language.expressions import Expression, ForEach, Number, Operation, Within
from seabird.language.writing import expression_text

_LONGEST_COMPLEMENT = 32  # letters; a longer one is called `rest`
_LOOSE = ("+", "-", "negate", "and", "or", "not", "==", "!=", "<", "<=", ">", ">=")


@frozen
class Product:
    """A product, which holds for the birds that meet all its conditions."""

    factors: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()

    def __mul__(self, other: Product) -> Product:
        conditions = dict.fromkeys(self.conditions + other.conditions)
        return Product(self.factors + other.factors, tuple(conditions))

    def __str__(self) -> str:
        product = " × ".join(self.factors) or "1"
        if len(self.factors) == 1:
            product = _bare(product)
        return f"{product} where {' and '.join(self.conditions)}" if self.conditions else product


REST = Product(("rest",))


def factors_of(value: Expression) -> tuple[str, ...]:
    match value:
        case Number(1):
            return ()
        case ForEach(operand, dimensions):
            *first, last = factors_of(operand) or ("1",)
            return (*first, f"{last} for each {' '.join(dimensions)}")
        case Operation("*", (left, right)):
            return factors_of(left) + factors_of(right)
        case Operation("-", (Number(1), part)):
            return (f"(1 − {_enclosed(part)})",)
    return (_enclosed(value),)


def simplified(terms: Iterable[Product]) -> list[Product]:
    """A sum with complementary terms merged: `a × b + a × (1 − b)` becomes `a`."""
    terms = list(terms)
    for first, second in permutations(terms, 2):
        for index, factor in enumerate(first.factors):
            before, after = first.factors[:index], first.factors[index + 1 :]
            if second == Product((*before, f"(1 − {factor})", *after), first.conditions):
                terms.remove(second)
                terms[terms.index(first)] = Product(before + after, first.conditions)
                return simplified(terms)
    return terms


def complement(terms: Iterable[Product]) -> Product:
    """One minus their sum."""
    terms = simplified(terms)
    if not terms:
        return Product()
    if any(term.conditions for term in terms):
        return REST
    first, *others = (" × ".join(term.factors) or "1" for term in terms)
    if not others and len(terms[0].factors) == 1 and first.startswith("(1 − "):
        return Product((first.removeprefix("(1 − ")[:-1],))
    text = f"(1 − {' − '.join([first, *others])})"
    return Product((text,)) if len(text) <= _LONGEST_COMPLEMENT else REST


def sum_text(terms: Iterable[Product]) -> str:
    terms = simplified(terms)
    conditional = any(term.conditions for term in terms)
    return ("; plus " if conditional else " + ").join(map(str, terms))


def _enclosed(value: Expression) -> str:
    loose = isinstance(value, Within) or (isinstance(value, Operation) and value.operator in _LOOSE)
    return f"({expression_text(value)})" if loose else expression_text(value)


def _bare(factor: str) -> str:
    """A factor without the parentheses that enclose all of it."""
    depth = 0
    for letter in factor[:-1]:
        if letter == "(":
            depth += 1
        elif letter == ")":
            depth -= 1
        if depth == 0:
            return factor
    return factor[1:-1] if factor.startswith("(") else factor
