"""The annual cycle as boxes and arrows, with age and the dimensions that never change pooled."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from seabird.analyses.check.reach import reach_of
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import ZERO, Indices, Mask
from seabird.language.expressions import Expression, Name, Operation
from seabird.language.writing import expression_text
from seabird.likelihood.compiled import CompiledModel
from seabird.model.spec import Move, Rule
from seabird.model.usage import mention
from seabird.present.figures.terms import (
    REST,
    Product,
    complement,
    factors_of,
    simplified,
    sum_text,
)
from seabird.process.reachability import occupied_in_any_cycle, successors
from seabird.process.steps import StepRates

_MOST_TERMS = 6  # in one arrow's label
_SEVERAL = Product(("(several routes)",))
_GROWS_WITH = {  # which operands
    **dict.fromkeys(("+", "*", "min", "max", "sqrt"), slice(None)),
    **dict.fromkeys(("-", "/", "^"), slice(1)),
    "if": slice(1, None),
}


@frozen
class Box:
    name: str
    lines: tuple[str, ...] = ()


@frozen
class Arrow:
    origin: int
    target: int
    label: str
    recruits: bool = False


@frozen
class LifeGraph:
    """Boxes and arrows. The boxes are levels of `dimension`: empty for one kind of bird."""

    dimension: str
    boxes: Sequence[Box]
    arrows: Sequence[Arrow]


def life_graphs(model: CompiledModel) -> list[LifeGraph]:
    """A graph for each dimension that birds move in. The first adds survival and recruits."""
    cycle, classes = _Cycle(model), model.classes
    named = [name for step in model.spec.cycle for move in step.moves for name, _ in move.target]
    moving = sorted({*named} - {AGE}, key=lambda n: (-named.count(n), named.index(n)))
    if moving:
        return [
            _Pooling(cycle, name, classes.index[name], classes.dimensions[name]).graph(not number)
            for number, name in enumerate(moving)
        ]
    groups = cycle.age_groups()
    if not groups.any():
        return [_alive_or_dead(cycle)]
    names = [cycle.ages(groups == group) for group in range(groups.max() + 1)]
    return [_Pooling(cycle, AGE, groups, names).graph(True)]


class _Cycle:
    """Which classes each line of each step applies to, in any year."""

    def __init__(self, model: CompiledModel) -> None:
        reach = reach_of(model)
        self.model, self.steps = model, reach.steps
        start = reach.before(0)
        if not start.any():
            start = np.ones_like(start)
        # Recruits matter to projections even where no data follow them.
        self.before = occupied_in_any_cycle(self.steps, start)

    def born(self, rates: StepRates, rule: Rule | None = None) -> Mask:
        if rates.recruits is None:
            return np.zeros(self.model.classes.count, bool)
        born = np.asarray((rates.recruits != ZERO).any(axis=0))
        return born & self.holds(rates, rule.selector).any(axis=0) if rule else born

    def holds(self, rates: StepRates, expression: Expression) -> Mask:
        """By year and class, where it is not always zero."""
        return rates.points.spread(self.model.evaluator.value(expression, rates.points)) != ZERO

    def term(self, rates: StepRates, line: Rule | Move, birds: Mask) -> Product | None:
        """A line as it applies to some birds, with any conditions that not all of them meet."""
        applies = self.holds(rates, line.selector) & birds
        if isinstance(line, Move) and line.value:
            applies &= self.holds(rates, line.value)
        if not applies.any():
            return None
        parts = [e for e in _conjuncts(line.selector) if not self.holds(rates, e)[:, birds].all()]
        conditions = [
            f"({expression_text(e)})" if _is(e, "or") and len(parts) > 1 else expression_text(e)
            for e in parts
        ]
        return Product(factors_of(line.value) if line.value else (), tuple(conditions))

    def losses(self, among: Mask) -> Iterator[tuple[StepRates, Product]]:
        for rates, present in zip(self.steps, self.before, strict=True):
            if rates.deaths is None:
                continue
            for rule in rates.step.rules:
                if term := self.term(rates, rule, among & present):
                    yield rates, term

    def counted(self, rates: StepRates, value: Expression) -> Mask:
        """The classes in proportion to whose numbers a value grows, and not those that crowd it."""
        found = np.zeros(self.model.classes.count, bool)
        pending, definitions = [value], dict(self.model.spec.definitions)
        while pending:
            part = pending.pop()
            if mention(part) == "count(":
                found |= self.holds(rates, part.children()[0]).any(axis=0)
            elif isinstance(part, Name) and part.name in definitions:
                pending.append(definitions.pop(part.name))
            elif isinstance(part, Operation):
                pending += part.operands[_GROWS_WITH.get(part.operator, slice(0))]
            else:
                pending += part.children()[:1]
        return found

    def age_groups(self) -> Indices:
        """The group of each class. Neighbouring ages share one unless a line tells them apart."""
        classes = self.model.classes
        masks: list[Any] = [np.zeros(classes.count, bool)]
        for rates in self.steps:
            for rule in rates.step.rules:
                masks.append(self.counted(rates, rule.value))
                if rates.recruits is None:
                    masks.append(self.holds(rates, rule.selector).any(axis=0))
        ages = classes.ages - classes.first_age
        by_age = np.array([np.array(masks)[:, ages == age] for age in range(ages.max() + 1)])
        changes = (by_age[1:] != by_age[:-1]).any(axis=(1, 2))
        return np.concatenate([[0], np.cumsum(changes)])[ages]

    def ages(self, birds: Mask) -> str:
        classes = self.model.classes
        low, high = classes.ages[birds].min(), classes.ages[birds].max()
        if high == classes.last_age:
            return f"age {low}+"
        return f"age {low}–{high}" if high > low else f"age {low}"


class _Pooling:
    """The cycle as it looks when only each class's `group` is told."""

    def __init__(self, cycle: _Cycle, dimension: str, group: Indices, names: Sequence[str]) -> None:
        self.cycle, self.dimension, self.group, self.names = cycle, dimension, group, names
        self.shown: list[int] = np.unique(group[cycle.before[0]]).tolist()

    def graph(self, main: bool) -> LifeGraph:
        cycle, place = self.cycle, self.shown.index
        lines = {level: self._lines(level) if main else [] for level in self.shown}
        arrows = [
            Arrow(
                place(level), place(target), self._turning(level, target) if self._aged else label
            )
            for level in self.shown
            for target, label in self._routes(cycle.before[0] & (self.group == level), 0, Product())
        ]
        for index, rates in enumerate(cycle.steps):
            if not main or rates.recruits is None:
                continue
            for rule in rates.step.rules:
                counted = self.group[cycle.counted(rates, rule.value) & cycle.before[index]]
                parents = [level for level in self.shown if level in counted]
                number = Product(factors_of(rule.value))
                born = cycle.born(rates, rule)
                if not parents:
                    for target, label in self._routes(born, index + 1, number):
                        lines[target].append(f"recruits: {label}")
                for parent in parents:
                    own = born & (self.group == parent) if self.dimension in rule.each else born
                    routes = self._routes(own, index + 1, number)
                    arrows += [Arrow(place(parent), place(to), text, True) for to, text in routes]
        boxes = [Box(self.names[level], tuple(lines[level])) for level in self.shown]
        return LifeGraph(self.dimension, boxes, arrows)

    @property
    def _aged(self) -> bool:
        return self.dimension == AGE

    def _turning(self, level: int, target: int) -> str:
        age = self.cycle.model.classes.ages[self.group == target].min()
        return f"on turning {age}" if target != level else ""

    def _lines(self, level: int) -> list[str]:
        cycle, own = self.cycle, self.group == level
        lines = [_loss(rates, term) for rates, term in cycle.losses(own)]
        if AGE in cycle.model.classes.dimensions and not self._aged:
            ages = cycle.ages(own & cycle.before[0])
            if ages != cycle.ages(cycle.before[0]):
                lines.insert(0, ages)
        return lines

    def _routes(self, birds: Mask, first: int, start: Product) -> Iterator[tuple[int, str]]:
        """Where some birds can be at the next census point, and with what probability."""
        routes = {(start, level): birds & (self.group == level) for level in {*self.group[birds]}}
        for rates in self.cycle.steps[first:]:
            later: defaultdict[tuple[Product, int], Mask] = defaultdict(
                lambda: np.zeros_like(birds)
            )
            counts: defaultdict[int, int] = defaultdict(int)
            for (so_far, level), own in routes.items():
                moved = successors(rates.moves.origins, rates.moves.targets, own)
                for target in np.unique(self.group[moved]).tolist():
                    for term in self._probabilities(rates, own, level, target):
                        counts[target] += 1
                        route = so_far * term
                        if counts[target] > _MOST_TERMS or _SEVERAL.factors[0] in route.factors:
                            route = _SEVERAL
                        elif (route, target) in later:  # two ways with one probability
                            route = Product(("2", *route.factors), route.conditions)
                        later[route, target] |= moved & (self.group == target)
            routes = later
        for target in self.shown:
            if terms := [term for term, level in routes if level == target]:
                yield target, sum_text([_SEVERAL] if _SEVERAL in terms else terms)

    def _probabilities(
        self, rates: StepRates, birds: Mask, level: int, target: int
    ) -> list[Product]:
        if rates.step.kind == "survival" and level not in self.shown:  # it has no box to say so
            lines = (self.cycle.term(rates, rule, birds) for rule in rates.step.rules)
            return [term for term in lines if term] or [Product()]
        if self._aged:
            return [Product()]
        valued: list[tuple[int, Product]] = []
        rests: list[tuple[int, Product]] = []
        for move in rates.step.moves:
            if term := self.cycle.term(rates, move, birds):
                goal = self.names.index(dict(move.target).get(self.dimension, self.names[level]))
                (valued if move.value else rests).append((goal, term))
        if target == level and all(goal == level for goal, _ in rests):
            return [complement(term for goal, term in valued if goal != level)]
        if target == level and any(term.conditions for _, term in rests):
            return [REST]
        left = complement(term for _, term in valued)
        terms = [term for goal, term in valued if goal == target]
        return simplified(terms + [left * term for goal, term in rests if goal == target])


def _alive_or_dead(cycle: _Cycle) -> LifeGraph:
    everyone = np.ones(cycle.model.classes.count, bool)
    losses = list(cycle.losses(everyone))
    survival, lines = Product(), []
    for rates, term in losses:
        lines.append(_loss(rates, term))
        survival *= term
    simple = not survival.conditions and all(r.step.kind == "survival" for r, _ in losses)
    arrows = [Arrow(0, 0, str(survival) if simple else "survivors")]
    boxes = [Box("alive", () if simple else tuple(lines))]
    if losses:
        boxes.append(Box("dead"))
        arrows.append(Arrow(0, 1, str(complement([survival])) if simple else "rest"))
    arrows += [
        Arrow(0, 0, str(Product(factors_of(rule.value))), True)
        for rates in cycle.steps
        if rates.recruits is not None
        for rule in rates.step.rules
    ]
    return LifeGraph("", boxes, arrows)


def _loss(rates: StepRates, term: Product) -> str:
    text = f"{rates.step.label}: {term}"
    return f"share of {text}" if rates.step.kind == "removal" else text


def _is(expression: Expression, operator: str) -> bool:
    return isinstance(expression, Operation) and expression.operator == operator


def _conjuncts(selector: Expression) -> list[Expression]:
    if _is(selector, "and"):
        return [part for operand in selector.children() for part in _conjuncts(operand)]
    return [selector]
