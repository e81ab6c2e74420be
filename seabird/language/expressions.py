"""The syntax tree of expressions. Positions take no part in equality."""

from __future__ import annotations

from collections.abc import Iterator

from attrs import field, frozen

from seabird.errors import Position

BUILT_IN_NAMES = ("all", "year", "age", "since_marking", "was_seen", "lambda", "generation_time")
LONGEST_CHAIN = 8  # a chain such as `a + b + c` with more operands than this is balanced


@frozen
class Range:
    """Both ends are included, and `None` leaves an end open. A single value has equal ends."""

    low: float | None
    high: float | None

    def holds(self, value: float) -> bool:
        above = self.low is None or value >= self.low
        return above and (self.high is None or value <= self.high)

    def __str__(self) -> str:
        low, high = ("" if end is None else f"{end:.15g}" for end in (self.low, self.high))
        return low if low and low == high else f"{low}:{high}"


@frozen
class Expression:
    position: Position | None = field(default=None, kw_only=True, eq=False, repr=False)

    def children(self) -> tuple[Expression, ...]:
        return ()

    def walk(self) -> Iterator[Expression]:
        """This expression and all inside it, parents first and left to right."""
        pending = [self]
        while pending:
            expression = pending.pop()
            yield expression
            pending.extend(reversed(expression.children()))


@frozen
class Number(Expression):
    value: float


@frozen
class Name(Expression):
    """A declared name, or a built-in one such as `all`, `year` or `lambda`, in lower case."""

    name: str


@frozen
class Column(Expression):
    table: str
    column: str


@frozen
class Operation(Expression):
    """An operator or a function, in lower case, with its operands in order.

    The operators are `+ - * / ^ == != < <= > >= and or not` and `negate`. The functions are `if`,
    `logistic logit exp log sqrt abs`, `min` and `max` of two or more, and `count`, `marked` and
    `mean_age_entering` of one selector.
    """

    operator: str
    operands: tuple[Expression, ...]

    def children(self) -> tuple[Expression, ...]:
        return self.operands


@frozen
class Within(Expression):
    """`operand in (1969, 1973:1977)`."""

    operand: Expression
    ranges: tuple[Range, ...]

    def children(self) -> tuple[Expression, ...]:
        return (self.operand,)


@frozen
class Shifted(Expression):
    """`operand[year = year + 1, sex = f]`. Any dimension but age takes a level's `Name`."""

    operand: Expression
    changes: tuple[tuple[str, Expression], ...]

    def children(self) -> tuple[Expression, ...]:
        return (self.operand, *(value for _, value in self.changes))


@frozen
class Aggregate(Expression):
    """`mean(operand, year = 1994:2004)` or `sum(...)`. `over` is `year` or `age`."""

    function: str
    operand: Expression
    over: str
    span: Range

    def children(self) -> tuple[Expression, ...]:
        return (self.operand,)


@frozen
class Deaths(Expression):
    """`deaths(STEP, SELECTOR)`. Without a selector, it is `all`."""

    step: str
    selector: Expression

    def children(self) -> tuple[Expression, ...]:
        return (self.selector,)


@frozen
class CountAfter(Expression):
    """`count(SELECTOR, after = STEP)`."""

    step: str
    selector: Expression

    def children(self) -> tuple[Expression, ...]:
        return (self.selector,)


@frozen
class ForEach(Expression):
    """`operand for each site`, in which a count covers only the birds of one's own site."""

    operand: Expression
    dimensions: tuple[str, ...]

    def children(self) -> tuple[Expression, ...]:
        return (self.operand,)


@frozen
class RowTotal(Expression):
    """The sum of some columns of an `@observation`, whatever else has their names."""

    columns: tuple[str, ...]
