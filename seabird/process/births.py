"""Credits the recruits of a step to their parents, as a projection matrix needs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

import numpy as np
from attrs import define, evolve, frozen

from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.graph.sparse import Edges, added, edges
from seabird.language.expressions import (
    CountAfter,
    Expression,
    ForEach,
    Name,
    Number,
    Operation,
    Shifted,
)
from seabird.model.spec import Rule, Step
from seabird.model.usage import COUNTS, mention, names_used, parts_of
from seabird.process.scaling import degree, factors, product
from seabird.process.steps import recruit_shares, years_passed

Births = Mapping[int, Edges]  # recruits per parent, by the step before which parents are counted
_NUDGE = 1e-5  # of a count, for a slope. Where `min` has a tie, each side then gets half.
_SLIGHT = 1e-12  # so that where no count has a slope, all the birds counted share the recruits


@define(eq=False)
class LongRun:
    """A guess at the state that a repeated cycle settles in."""

    evaluator: Evaluator  # whose counts are those of the stable structure
    growth: Nodes
    has_mating: bool = False  # these three record what needed the guess
    has_lag: bool = False
    has_difference: bool = False  # of counts, in which some birds may take recruits away


@frozen(kw_only=True, eq=False)
class Brood:
    """The recruits that one term of a line gives each parent."""

    rule: Rule
    edges: Edges
    moment: int  # the step before which the parents are counted
    lag: float  # in years, from that count to the recruitment
    is_additive: bool  # each parent adds its recruits, whatever other birds there are
    has_parents: bool  # if not, the term has no count, and all the birds stand in


@frozen(eq=False)
class _Parents:
    """The birds that one `count()` covers, and the recruits that each of them has."""

    rate: Nodes
    selector: Expression
    within: tuple[str, ...]  # the dimensions in which they have their recruits' level
    moment: int
    lag: float = 0
    counted: bool = True
    additive: bool = False


def births(evaluator: Evaluator, step: Step, points: Points) -> Births:
    """The recruits of a step for each parent, at the numbers of the points' own years."""
    return by_moment(evaluator.graph, list(broods(evaluator, step, points)))


def by_moment(graph: Arithmetic, found: Sequence[Brood]) -> Births:
    return {
        moment: added(graph, *(brood.edges for brood in found if brood.moment == moment))
        for moment in dict.fromkeys(brood.moment for brood in found)
    }


def netted(graph: Arithmetic, found: Sequence[Brood]) -> list[Brood]:
    """Those of one moment and kind as one, so that terms which take away meet those that add."""
    kinds: dict[tuple[int, float, bool], list[Brood]] = {}
    for brood in found:
        kinds.setdefault((brood.moment, brood.lag, brood.has_parents), []).append(brood)
    return [
        evolve(alike[0], edges=added(graph, *(each.edges for each in alike)))
        for alike in kinds.values()
    ]


def broods(
    evaluator: Evaluator, step: Step, points: Points, long_run: LongRun | None = None
) -> Iterator[Brood]:
    """With `long_run`, mating functions and lags are as they would be in it."""
    graph, classes, spec = evaluator.graph, evaluator.classes, evaluator.spec
    for rule in step.rules:
        shares = recruit_shares(evaluator, rule, points)
        for term in _Crediting(evaluator, long_run).parents(rule.value, points)[0]:
            earlier = years_passed(spec, points.moment) - years_passed(spec, term.moment)
            then = evolve(points, year=points.year - earlier, moment=term.moment)
            parents = points.spread(evaluator.selector(term.selector, then))
            young = graph.mul(shares, points.spread(term.rate))
            origins, targets = (np.flatnonzero((a != ZERO).any(axis=0)) for a in (parents, young))
            classes.check_size(len(parents) * len(origins) * len(targets))
            origins, targets = np.repeat(origins, len(targets)), np.tile(targets, len(origins))
            group = classes.groups(term.within)
            own = group[origins] == group[targets]
            origins, targets = origins[own], targets[own]
            weights = graph.mul(parents[:, origins], young[:, targets])
            yield Brood(
                rule=rule,
                edges=edges(graph, classes.count, points.shape[0], [(origins, targets, weights)]),
                moment=term.moment,
                lag=term.lag,
                is_additive=term.additive,
                has_parents=term.counted,
            )


class _Crediting:
    def __init__(self, evaluator: Evaluator, long_run: LongRun | None) -> None:
        self._evaluator, self._long_run = evaluator, long_run
        self._spec, self._graph = evaluator.spec, evaluator.graph

    def parents(self, number: Expression, points: Points) -> tuple[list[_Parents], bool]:
        """The parents of a number of recruits, and whether it is plainly a multiple of them.

        In a product, the factor that is a multiple of counts gives the parents, and the others are
        held at their values.
        """
        graph = self._graph
        match number:
            case Number(0):
                return [], True
            case Operation("count") | CountAfter():
                return [evolve(self._of_count(ONE, number, points), additive=True)], True
            case ForEach(operand, dimensions):
                return self.parents(operand, points.narrowed(dimensions))
            case Name(name) if name in self._spec.definitions:
                return self.parents(self._spec.definitions[name], points)
            case Shifted() if (found := self._lagged(number, points)) is not None:
                return found, True
            case Operation("if", (test, *_)) if self._counts(test) and self._is_mating(number):
                return self._mating(number, points), True
            case Operation("+" | "-" | "if" as operator, (*condition, left, right)):
                (first, plain), (second, also) = (self.parents(e, points) for e in (left, right))
                if condition:
                    holds = graph.select(self._evaluator.value(condition[0], points), ONE, ZERO)
                    first = self._scaled(first, "mul", holds)
                    second = self._scaled(second, "mul", graph.sub(ONE, holds))
                if operator != "-":
                    return first + second, plain and also
                if plain and also:
                    return self._difference(first, second), True
            case Operation("*" | "/") if (found := self._of_product(number, points)) is not None:
                return found, True
        if self._is_mating(number):
            return self._mating(number, points), True
        return self._held(number, points), False

    def _difference(self, first: list[_Parents], second: list[_Parents]) -> list[_Parents]:
        if not second:
            return first
        if self._long_run is not None:
            self._long_run.has_difference = True
        terms = first + self._scaled(second, "mul", self._graph.constant(-1))
        return [evolve(term, additive=False) for term in terms]

    def _of_product(self, number: Operation, points: Points) -> list[_Parents] | None:
        parts = factors(number)
        mates = [part for part in parts if degree(self._spec, part[0]) is not None]
        if sum(self._counts(each) for each, _ in mates) > 1 and self._is_mating(product(mates)):
            others = product([part for part in parts if part not in mates])
            terms = self._mating(product(mates), points)
            return self._scaled(terms, "mul", self._evaluator.value(others, points))
        multiples = [part for part, power in parts if power > 0 and degree(self._spec, part) == 1]
        if self._long_run is not None and len(multiples) > 1:
            return None  # Their order must not choose the parents.
        (left, right), times = number.operands, number.operator == "*"
        for side, other in [(left, right), (right, left)][: 1 + times]:
            terms, plain = self.parents(side, points)
            if plain:
                factor = self._evaluator.value(other, points)
                return self._scaled(terms, "mul" if times else "div", factor)
        return None

    def _lagged(self, number: Shifted, points: Points) -> list[_Parents] | None:
        """In the long run, the parents of an earlier year are today's less the growth since."""
        graph, (name, target), last = self._graph, number.changes[0], self._spec.years[-1]
        if self._long_run is None or (name, len(number.changes)) != ("year", 1):
            return None
        if "year" not in names_used(self._spec, target):
            return None
        years = graph.numbers(self._evaluator.value(target, self._evaluator.classes.points([last])))
        lag = last - float(years.max())
        terms, plain = self.parents(number.operand, points)
        if not (plain and lag > 0 and (years == years.max()).all()):
            return None
        self._long_run.has_lag = True
        fewer = graph.apply("pow", self._long_run.growth, graph.constant(-lag))
        return [evolve(term, lag=term.lag + lag) for term in self._scaled(terms, "mul", fewer)]

    def _is_mating(self, number: Expression) -> bool:
        return self._long_run is not None and degree(self._spec, number) == 1

    def _mating(self, number: Expression, points: Points) -> list[_Parents]:
        """Each count has its slope. By Euler's theorem, they add up to all the recruits."""
        assert self._long_run is not None
        self._long_run.has_mating = True
        graph, source = self._graph, self._long_run.evaluator
        terms = []
        for count, within in counts_in(source, number, points.within):
            own = points.narrowed(within)
            birds = source.value(count, own)
            part = _part_of(source, number, points, count, within)
            rate = graph.select(birds, graph.div(part, graph.select(birds, birds, ONE)), ZERO)
            terms.append(self._of_count(rate, count, own))
        return terms

    def _held(self, number: Expression, points: Points) -> list[_Parents]:
        """This year's recruits, shared among the counts that raise their number."""
        graph, evaluator = self._graph, self._evaluator
        found = counts_in(evaluator, number, points.within)
        everyone = Operation("count", (Name("all"),), position=number.position)
        counts = [(count, points.narrowed(within)) for count, within in found]
        counts = counts or [(everyone, points)]
        birds = [evaluator.value(count, own) for count, own in counts]
        recruits = evaluator.value(number, points)
        if len(counts) == 1:
            term = self._of_count(graph.div(recruits, birds[0]), *counts[0])
            return [evolve(term, counted=self._counts(number), additive=bool(found))]
        weights = []
        for (count, within), own in zip(found, birds, strict=True):
            part = graph.maximum(_part_of(evaluator, number, points, count, within), ZERO)
            slope = graph.div(part, graph.select(own, own, ONE))
            weights.append(graph.add(slope, graph.constant(_SLIGHT)))
        each = graph.div(recruits, reduce(graph.add, map(graph.mul, weights, birds)))
        return [
            self._of_count(graph.mul(each, weight), *count)
            for weight, count in zip(weights, counts, strict=True)
        ]

    def _of_count(self, rate: Nodes, count: Expression, points: Points) -> _Parents:
        done, moment = [step.label for step in self._spec.cycle[: points.moment]], points.moment
        if isinstance(count, CountAfter) and count.step in done:
            moment = done.index(count.step) + 1
        return _Parents(rate, count.children()[0], points.within, moment)

    def _counts(self, expression: Expression) -> bool:
        return bool(names_used(self._spec, expression) & COUNTS)

    def _scaled(self, terms: list[_Parents], operation: str, factor: Nodes) -> list[_Parents]:
        return [evolve(t, rate=self._graph.apply(operation, t.rate, factor)) for t in terms]


def counts_in(
    evaluator: Evaluator, expression: Expression, within: tuple[str, ...]
) -> list[tuple[Expression, tuple[str, ...]]]:
    """The distinct counts in an expression, each with the dimensions that narrow it."""
    if mention(expression) == "count(":
        return [(expression, within)]
    if isinstance(expression, ForEach):
        within = tuple(dict.fromkeys((*within, *expression.dimensions)))
    parts = list(expression.children())
    if isinstance(expression, Name) and "count(" in names_used(evaluator.spec, expression):
        parts = parts_of(evaluator.spec, expression.name)
    return list(dict.fromkeys(each for p in parts for each in counts_in(evaluator, p, within)))


@frozen(eq=False)
class _ScaledCount:
    """The counts of another evaluator, with one of them multiplied by a factor."""

    source: Evaluator
    count: tuple[Expression, tuple[str, ...]]
    factor: float

    def value(self, expression: Expression, points: Points) -> Nodes:
        value = self.source.value(expression, points)
        chosen = (expression, points.within) == self.count
        return self.source.graph.scale(self.factor, value) if chosen else value


def _part_of(
    source: Evaluator,
    number: Expression,
    points: Points,
    count: Expression,
    within: tuple[str, ...],
) -> Nodes:
    """A count times the slope of the number with it."""

    def nudged(factor: float) -> Nodes:
        counts = _ScaledCount(source, (count, within), factor)
        # A copy of the points, which has no values that were found with other counts.
        return source.view(source.spec, population=lambda _: counts).value(number, evolve(points))

    return source.graph.scale(
        0.5 / _NUDGE, source.graph.sub(nudged(1 + _NUDGE), nudged(1 - _NUDGE))
    )
