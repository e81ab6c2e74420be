"""The specification, rewritten for a cycle that lies in the future.

A future cycle takes its rates from a source year of the model, so `year` goes on meaning that
one. The rewriting marks the exceptions: tests of a year after the model's last, values that the
model gives for future years, and values that are taken from a stated year.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import evolve, field, frozen

from seabird import kernel
from seabird.analyses.project.feeds import FuturePoints, in_own_year
from seabird.analyses.project.rewriting import (
    Wrapper,
    meaning_of,
    rewritten,
    with_definitions,
    with_parts_rewritten,
)
from seabird.data.inputs import ModelData
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.lookup import between, ends
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import Nodes
from seabird.language.expressions import (
    Aggregate,
    Column,
    Expression,
    Name,
    Number,
    Operation,
    Range,
    Shifted,
    Within,
)
from seabird.model.spec import ModelSpec
from seabird.model.usage import names_used
from seabird.process.steps import expressions_of, names_in, years_passed

YEAR = Name("year")
Span = tuple[float, float]
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def names_in_cycle(spec: ModelSpec) -> frozenset[str]:
    """Every name that some step depends on."""
    return names_in(spec, [part for step in spec.cycle for part in expressions_of(step)])


def calendar_name(name: str) -> str:
    """The name of the copy of a definition in which `year` is the calendar year."""
    return f"{name} by the calendar"


@frozen
class CalendarYear(Wrapper):
    """The year that a future point really lies in."""

    operand: Expression = YEAR

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        if isinstance(points, FuturePoints):
            return points.calendar_year(evaluator.graph)
        return evaluator.value(YEAR, points)


@frozen
class InStatedYear(Wrapper):
    """The operand of `x[year = 2005]` or `mean(x, year = ...)`, which the future leaves alone."""

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        return evaluator.value(self.operand, in_own_year(points))


@frozen
class WithCalendarKeys(Wrapper):
    """A table's column, whose row is found with the calendar's copies of some of its keys."""

    keys: tuple[str, ...]

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        values = {key: evaluator.value(Name(calendar_name(key)), points) for key in self.keys}
        return evaluator.value(self.operand, evolve(points, columns=values))


@frozen
class FutureValues:
    """The span of the future years that a column or parameter gives, and those that it lacks.

    Attributes:
        partly: Whether some of those lack only some levels.
        as_elsewhere: Whether they have the value that `elsewhere` would give them, in some draws.
    """

    years: range
    lacking: list[int]
    partly: bool
    as_elsewhere: bool


@frozen
class WithFutureValues(Wrapper):
    """A column or a parameter for which the model itself gives some future years.

    Attributes:
        name: What to call it in notes.
        spans: The future years that have values, in order.
        first: The first year for which it is needed, if that is later than the model's last.
        end: The last year projected.
        used: Where to note the years of the values that are used, by name.
    """

    name: str
    spans: tuple[Span, ...]
    first: int
    end: int
    used: dict[str, FutureValues] = field(eq=False)

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        graph, value = evaluator.graph, evaluator.value(self.operand, points)
        if not isinstance(points, FuturePoints):
            return value
        passed = years_passed(evaluator.spec, points.moment)
        needed = range(max(evaluator.spec.years[-1] + passed, self.first), self.end + passed)
        lacking = [y for y in needed if not any(low <= y <= high for low, high in self.spans)]
        source, partial_years, is_used = value, set[int](), False
        for low, high in reversed(self.spans):
            own = self._in_year(evaluator, points, low)
            given = ~np.isnan(graph.numbers(own))
            if not lacking:  # The source year's value is never used, so it need not exist.
                value = np.where(graph.has(value, kernel.GAP) & given, own, value)
            then = between(graph, points.calendar_year(graph), low, high)
            value = np.where(given, graph.select(then, own, value), value)
            is_used |= bool(given.any())
            if (~given & ~graph.has(source, kernel.GAP)).any():
                partial_years |= {year for year in needed if low <= year <= high}
        if is_used:
            years = range(int(self.spans[0][0]), int(min(self.spans[-1][1], self.end)) + 1)
            future = sorted(y for y in {*lacking, *partial_years} if y > evaluator.spec.years[-1])
            elsewhere = self._in_year(evaluator, points, future[0]) if future else source
            rows = np.broadcast_to(source == elsewhere, points.shape).reshape(points.shape[0], -1)
            self.used[self.name] = FutureValues(
                years, future, bool(partial_years), bool(rows.all(axis=1).any())
            )
        return value

    def _in_year(self, evaluator: Evaluator, points: FuturePoints, year: float) -> Nodes:
        return evaluator.value(self.operand, in_own_year(points).moved("year", year))


class FutureYears:
    """Rewrites a model's expressions for the cycles after its last year.

    Args:
        spec: The model.
        data: Its data, whose tables may have rows for future years.
        end: The last year projected.
        scenario_start: The year in which a scenario starts, if it is delayed.

    Attributes:
        used: The tables and parameters whose values for future years have been evaluated.
    """

    def __init__(
        self, spec: ModelSpec, data: ModelData, end: int, scenario_start: int | None = None
    ) -> None:
        self._spec, self._data = spec, data
        self._last, self._end = spec.years[-1], end
        self._scenario_start = scenario_start or self._last
        # What the cycle uses has one meaning, even in a scenario's lines.
        self._outside_cycle = spec.definitions.keys() - names_in_cycle(spec)
        self.used: dict[str, FutureValues] = {}

    def specification(self) -> ModelSpec:
        """The model, with `year` as the source year, and with its own values for future years."""
        original = self._spec
        spec = evolve(
            original,
            definitions=rewritten(original.definitions, self.by_source),
            parameters=rewritten(original.parameters, self.by_source),
            random_effects=rewritten(original.random_effects, self.by_source),
            cycle=rewritten(original.cycle, self.by_source),
        )
        added = {
            calendar_name(name): self.by_calendar(original.definitions[name])
            for name in self._outside_cycle
        }
        for name, parameter in spec.parameters.items():
            ranges = [each for term in parameter.by if term.name == "year" for each in term.ranges]
            if spans := self._in_future([ends(each) for each in ranges]):
                added[name] = WithFutureValues(
                    meaning_of(spec, name), name, spans, self._last, self._end, self.used
                )
        return with_definitions(spec, added)

    def by_source(self, expression: Expression) -> Expression:
        """For a rate, in which `year` is the source year."""
        return self._rewrite(expression, by_calendar=False)

    def by_calendar(self, expression: Expression) -> Expression:
        """For a scenario's line or a report's selector, in which `year` is the calendar year."""
        return self._rewrite(expression, by_calendar=True)

    def _rewrite(self, expression: Expression, by_calendar: bool) -> Expression:
        rewrite, position = partial(self._rewrite, by_calendar=by_calendar), expression.position
        match expression:
            case Name("year") if by_calendar:
                return CalendarYear(position=position)
            case Name(name) if by_calendar and name in self._outside_cycle:
                return Name(calendar_name(name), position=position)
            case Name() | Number():
                return expression
            case Operation() if self._tests_the_future(expression):
                return with_parts_rewritten(expression, self.by_calendar)
            case Within(Name("year"), ranges) if not by_calendar:
                return Operation("or", tuple(map(self._within, ranges)), position=position)
            case Shifted(operand, changes):
                operand = rewrite(operand)
                target = dict(changes).get("year", YEAR)
                if "year" not in names_used(self._spec, target):
                    operand = InStatedYear(operand)
                return Shifted(operand, rewritten(changes, self.by_source), position=position)
            case Aggregate(over="year"):
                return evolve(expression, operand=InStatedYear(rewrite(expression.operand)))
            case Column():
                return self._column(expression, by_calendar)
        return with_parts_rewritten(expression, rewrite)

    def _tests_the_future(self, operation: Operation) -> bool:
        """Whether it is a test such as `year >= 2030`, which can only mean the calendar year."""
        if operation.operator not in _COMPARISONS or YEAR not in operation.operands:
            return False
        left, right = operation.operands
        other, strict = (right, (">", "<=")) if left == YEAR else (left, ("<", ">="))
        if not isinstance(other, Number):
            return False
        first_changed = other.value + 1 if operation.operator in strict else other.value
        return first_changed > self._last

    def _within(self, span: Range) -> Expression:
        """`year in LOW:HIGH`, where an end after the model's last year is of the calendar."""

        def year_for(end: float | None) -> Expression:
            return CalendarYear() if end is not None and end > self._last else YEAR

        after = Within(year_for(span.low), (Range(span.low, None),))
        before = Within(year_for(span.high), (Range(None, span.high),))
        return Operation("and", (after, before))

    def _column(self, column: Column, by_calendar: bool) -> Expression:
        keys, rows = self._spec.tables[column.table].by, self._data.tables[column.table].columns
        value: Expression = column
        if by_calendar and (defined := tuple(key for key in keys if key in self._outside_cycle)):
            value = WithCalendarKeys(value, defined, position=column.position)
        if "year" not in keys or column.column not in rows:
            return value
        years = np.unique(rows["year"][~np.isnan(rows[column.column])]).tolist()
        spans = self._in_future([(year, year) for year in years])
        if not spans:
            return value
        name = f"{column.table}.{column.column}"
        first = self._scenario_start if by_calendar else self._last
        return WithFutureValues(
            value, name, spans, first, self._end, self.used, position=column.position
        )

    def _in_future(self, spans: list[Span]) -> tuple[Span, ...]:
        return tuple(sorted(span for span in spans if self._last < span[0] <= self._end + 1))
