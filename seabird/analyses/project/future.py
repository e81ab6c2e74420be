"""Expressions in a cycle that lies in the future, and borrows its rates from a model year."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.data.inputs import ModelData
from seabird.errors import Position, Problem
from seabird.evaluation.cells import nodes_of
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.lookup import between, ends, look_up
from seabird.evaluation.parameters import CellParameter, Effects
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ZERO, Floats, Mask, Nodes
from seabird.graph.operators import operate
from seabird.language.expressions import (
    Column,
    Deaths,
    Expression,
    Name,
    Number,
    Operation,
    Shifted,
    Within,
)
from seabird.model.spec import ModelSpec
from seabird.model.usage import names_used
from seabird.process.steps import expressions_of, names_in, years_passed

YEAR = Name("year")
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


class Feed(NamedTuple):
    """Names some inputs of a program. Numbers are told apart by `when`, in steps: for `numbers`,
    since the start of the cycle in hand, and for `past`, since the year 0."""

    kind: Literal["cells", "cycle", "source", "numbers", "past", "effects", "threat", "nudges"]
    when: int = 0
    name: str = ""


@frozen(kw_only=True, eq=False)
class FuturePoints(Points):
    """`year` is the one that lends its values, and `year - anchor` is how far the real year lies
    past the start of the cycle in hand. With no anchor, the points are in `year` itself."""

    anchor: Floats | None
    literal: bool = False  # whether the name `year` means the real year
    unchanged: bool = False  # whether a scenario is ignored

    def moved(self, name: str, values: ArrayLike) -> FuturePoints:
        moved = super().moved(name, values)
        assert isinstance(moved, FuturePoints)
        return evolve(moved, anchor=None) if name == "year" else moved


class FutureEvaluator(Evaluator):
    """Has a graph of its own, whose inputs are the cells' values and the state of a run."""

    def __init__(self, spec: ModelSpec, data: ModelData, end: int, renew: bool = False) -> None:
        """`end` is the last year projected. With `renew`, yearly random effects are drawn anew."""
        super().__init__(spec, data)
        self.population = _Numbers(self)
        self.last, self.end, self._renew = spec.years[-1], end, renew
        self.in_cycle = names_in(spec, [e for step in spec.cycle for e in expressions_of(step)])
        self.held: Mask = np.ones(self.classes.count, bool)  # the classes that a run keeps
        self.now = 0  # the step in hand: later numbers are not yet known
        self.renewed: dict[str, Effects] = {}
        self.dated: dict[str, range] = {}  # tables and parameters with values for future years
        # As with a bird's covariate, the flag makes `by` choose a cell while the kernel runs.
        self.cycle_year = self.graph.inputs(1, kernel.PER_ROW)
        self.feeds = {Feed("cycle"): self.cycle_year, Feed("cells"): nodes_of(self.cells())}

    def inputs(self, feed: Feed, count: int = 1) -> Nodes:
        if feed not in self.feeds:
            self.feeds[feed] = self.graph.inputs(count, kernel.PARAMETRIC)
        return self.feeds[feed]

    def hold_only(self, classes: Mask) -> None:
        self.held = classes
        self.feeds = {f: n for f, n in self.feeds.items() if f.kind not in ("numbers", "past")}

    def start(self, years: ArrayLike, index: int) -> FuturePoints:
        """The starts of the cycles in which the step at `index` sees these years."""
        points = self.classes.points(np.asarray(years) - years_passed(self.spec, index))
        return FuturePoints(
            shape=points.shape, year=points.year, levels=points.levels, anchor=points.year
        )

    def real_year(self, points: FuturePoints) -> Nodes:
        if points.anchor is None:
            return self.graph.constant(points.year)
        return self.graph.add(self.cycle_year[0], self.graph.constant(points.year - points.anchor))

    def first_year_needed(self, points: FuturePoints) -> int:
        return self.last + years_passed(self.spec, points.moment)

    def value(self, expression: Expression, points: Points) -> Nodes:
        if not isinstance(points, FuturePoints):
            return super().value(expression, points)
        match expression:
            case Name("year") if points.literal:
                return self.real_year(points)
            case Name(name) if points.literal and self._borrowed(name):
                return self.value(expression, evolve(points, literal=False))
            case Shifted(operand, changes):
                moved = self._shifted(changes, evolve(points, literal=False))
                assert isinstance(moved, FuturePoints)
                fixed = any(k == "year" and "year" not in self._uses(to) for k, to in changes)
                anchor = None if fixed else points.anchor
                return self.value(operand, evolve(moved, anchor=anchor, literal=points.literal))
            case Operation(operator, operands) if self._tests_the_future(operator, operands):
                return super().value(expression, evolve(points, literal=True))
            case Within(Name("year"), ranges) if not points.literal:
                return operate(self.graph, "or", [self._in(points, *ends(r)) for r in ranges])
            case Column(table, column) if "year" in self.spec.tables[table].by:
                rows = self.data.tables[table].columns
                borrowed = super().value(expression, points)
                years = np.unique(rows["year"][~np.isnan(rows[column])]).tolist()
                spans = list(zip(years, years, strict=True))
                return self._with_future(f"{table}.{column}", expression, borrowed, spans, points)
        return super().value(expression, points)

    def named(self, name: str, points: Points, position: Position | None = None) -> Nodes:
        value = super().named(name, points, position)
        if name in self.spec.parameters and isinstance(points, FuturePoints):
            parameter = self.parameter(name)
            if isinstance(parameter, CellParameter):
                terms = [term for term in parameter.parameter.by if term.name == "year"]
                spans = [ends(span) for term in terms for span in term.ranges]
                return self._with_future(name, Name(name), value, spans, points)
        return value

    def key(self, name: str, points: Points, position: Position | None = None) -> Nodes:
        graph, nodes = self.graph, super().key(name, points, position)
        # A scenario can make a key depend on parameters. It then needs the flag of `cycle_year`.
        always = graph.apply("equal", self.cycle_year, self.cycle_year)[0]
        return np.where(
            graph.has(nodes, kernel.PARAMETRIC), graph.select(always, nodes, ZERO), nodes
        )

    def effect(self, effects: Effects, points: Points) -> Nodes:
        yearly = [a for a in effects.axes if a.name == "year" and np.array_equal(a.lows, a.highs)]
        anchor = points.anchor if isinstance(points, FuturePoints) else None
        if not (self._renew and yearly) or anchor is None:
            return super().effect(effects, points)
        self.renewed[effects.prefix] = effects
        axes = [axis for axis in effects.axes if axis is not yearly[0]]
        shape, ahead, result = tuple(map(len, axes)), points.year - anchor, ZERO
        for offset in np.unique(ahead).tolist():
            fresh = self.inputs(Feed("effects", int(offset), effects.prefix), int(np.prod(shape)))
            found = look_up(
                self,
                axes,
                fresh.reshape(shape),
                points,
                None,
                lambda key: Problem(f"'{effects.prefix}' has no cell for {key}", effects.position),
            )
            result = np.where(ahead == offset, found, result)
        return result

    def _uses(self, expression: Expression) -> frozenset[str]:
        return names_used(self.spec, expression)

    def _borrowed(self, name: str) -> bool:
        return name in self.in_cycle or name in self.spec.parameters

    def _tests_the_future(self, operator: str, operands: Sequence[Expression]) -> bool:
        """Such as `year >= 2030`, which can only be meant for the real year."""
        if operator not in _COMPARISONS or YEAR not in operands:
            return False
        other = operands[operands[0] == YEAR]
        later = operator in ((">", "<=") if operands[0] == YEAR else ("<", ">="))
        return isinstance(other, Number) and other.value + later > self.last

    def _in(self, points: FuturePoints, low: float, high: float) -> Nodes:
        graph, real, lent = self.graph, self.real_year(points), self.key("year", points)
        return graph.mul(
            between(graph, real if low > self.last else lent, low, np.inf),
            between(graph, real if high > self.last else lent, -np.inf, high),
        )

    def _with_future(
        self,
        name: str,
        expression: Expression,
        borrowed: Nodes,
        spans: Sequence[tuple[float, float]],
        points: FuturePoints,
    ) -> Nodes:
        """Uses the numbers that the model itself gives for spans of years after its last."""
        graph, value = self.graph, borrowed
        spans = sorted(span for span in spans if self.last < span[0] <= self.end + 1)
        if points.anchor is None or not spans:
            return value
        passed = years_passed(self.spec, points.moment)
        needed = range(self.first_year_needed(points), self.end + passed)
        complete = all(any(low <= year <= high for low, high in spans) for year in needed)
        for low, high in reversed(spans):
            own = self.value(expression, evolve(points.moved("year", low), unchanged=True))
            given = ~np.isnan(graph.numbers(own))
            if complete:
                value = np.where(graph.has(value, kernel.GAP) & given, own, value)
            then = between(graph, self.real_year(points), low, high)
            value = np.where(given, graph.select(then, own, value), value)
            if given.any():
                self.dated[name] = range(int(spans[0][0]), int(min(spans[-1][1], self.end)) + 1)
        return value


class _Numbers:
    """`count()` and `deaths()`, from inputs that stand for the numbers before each step."""

    def __init__(self, evaluator: FutureEvaluator) -> None:
        self._evaluator = evaluator

    def value(self, expression: Expression, points: Points) -> Nodes:
        evaluator, graph, spec = self._evaluator, self._evaluator.graph, self._evaluator.spec
        counted = isinstance(expression, Operation) and expression.operator == "count"
        if not isinstance(points, FuturePoints) or not (counted or isinstance(expression, Deaths)):
            return evaluator.absent("this has no value inside a cycle", expression.position)
        step = points.moment
        if isinstance(expression, Deaths):
            step = [each.label for each in spec.cycle].index(expression.step)
        start = points.year - years_passed(spec, points.moment)
        anchor = np.nan if points.anchor is None else points.anchor
        table = np.stack(np.broadcast_arrays(start, np.nan_to_num(anchor)), axis=-1)
        rows, inverse = np.unique(table.reshape(-1, 2), axis=0, return_inverse=True)
        seen = evaluator.start(rows[:, 0] + years_passed(spec, step), 0)
        seen = evolve(
            seen,
            anchor=None if points.anchor is None else rows[:, 1].reshape(seen.year.shape),
            moment=step,
            literal=points.literal,
            unchanged=points.unchanged,
        )
        chosen = seen.spread(evaluator.selector(expression.children()[0], seen))
        numbers = []
        for year, origin in rows:
            when = int(year - origin) * len(spec.cycle) + step
            before = self._at(when, points, expression)
            after = ZERO if counted else self._at(when + 1, points, expression)
            numbers.append(graph.sub(before, after))
        return graph.dot(chosen, np.array(numbers))[inverse].reshape(table.shape[:-1])

    def _at(self, when: int, points: FuturePoints, expression: Expression) -> Nodes:
        evaluator, fixed = self._evaluator, points.anchor is None
        nodes = np.zeros(evaluator.classes.count, np.int32)
        if when > evaluator.now + fixed * evaluator.last * len(evaluator.spec.cycle):
            message = "this is needed before the projection has got that far"
            return nodes + evaluator.absent(message, expression.position)
        feed = Feed("past" if fixed else "numbers", when)
        nodes[evaluator.held] = evaluator.inputs(feed, int(evaluator.held.sum()))
        return nodes
