"""The one definition of a step, which likelihood, population, simulation and projection all use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from seabird.errors import Position, refusal
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import AGE, Points
from seabird.graph.arithmetic import ONE, ZERO, Nodes
from seabird.graph.sparse import Edges, Part, edges
from seabird.language.expressions import Expression, ForEach, Operation
from seabird.model.spec import ModelSpec, Move, Rule, Step
from seabird.model.usage import names_used


@frozen(kw_only=True, eq=False)
class StepRates:
    """For each row of `points`: where the birds that stay alive go, who dies, and who is added."""

    step: Step
    points: Points
    moves: Edges
    deaths: Nodes | None = None  # the probability, for each class
    recruits: Nodes | None = None  # the number, for each class


def expressions_of(step: Step) -> list[Expression]:
    """Every selector and value in a step."""
    return expressions_in((*step.rules, *step.moves))


def expressions_in(lines: Sequence[Rule | Move]) -> list[Expression]:
    return [part for line in lines for part in (line.selector, line.value) if part is not None]


def names_in(spec: ModelSpec, expressions: Sequence[Expression]) -> frozenset[str]:
    """The names that some expressions use, directly or through definitions and parameters."""
    return frozenset().union(*(names_used(spec, expression) for expression in expressions))


def years_passed(spec: ModelSpec, index: int) -> int:
    """1 for a step after `new_year`, and otherwise 0."""
    return sum(step.kind == "new_year" for step in spec.cycle[:index])


def step_points(spec: ModelSpec, index: int, start: Points) -> Points:
    """The points of a step in the cycles that begin at `start`."""
    return evolve(start, year=start.year + years_passed(spec, index), moment=index)


def step_rates(evaluator: Evaluator, index: int, start: Points) -> StepRates:
    """The rates of the step at `index`, in the cycles that begin at `start`."""
    graph, classes, step = evaluator.graph, evaluator.classes, evaluator.spec.cycle[index]
    points = step_points(evaluator.spec, index, start)
    each = np.arange(classes.count)
    parts: list[Part] = [(each, each, ONE)]
    deaths = recruits = None
    if step.kind == "survival":
        survival = evaluator.rules(step.rules, points, "survival", ONE)
        survival = _over_the_interval(evaluator, survival, start)
        parts, deaths = [(each, each, survival)], graph.complement(survival)
    elif step.kind == "removal":
        deaths = _removed(evaluator, step, points)
        parts = [(each, each, graph.complement(deaths))]
    elif step.kind == "transition":
        parts = _moves(evaluator, step, points)
    elif step.kind == "recruitment":
        recruits = points.spread(ZERO)
        for rule in step.rules:
            number = _amount(evaluator, rule, points, "the number of recruits")
            recruits = graph.apply("fma", recruit_shares(evaluator, rule, points), number, recruits)
    elif AGE in classes.dimensions:
        older = np.minimum(classes.ages + 1, classes.last_age) - classes.first_age
        parts = [(each, classes.with_levels([(AGE, older)]), ONE)]
    moves = edges(graph, classes.count, points.shape[0], parts)
    return StepRates(step=step, points=points, moves=moves, deaths=deaths, recruits=recruits)


def _over_the_interval(evaluator: Evaluator, survival: Nodes, start: Points) -> Nodes:
    """Yearly survival, to the power of each cycle's length. After the last year that is 1."""
    spec, graph = evaluator.spec, evaluator.graph
    if not spec.intervals:
        return survival
    cycle = (start.year.reshape(-1, 1) - spec.years[0]).astype(np.int64)
    lengths = np.array([*spec.intervals, 1.0])[np.clip(cycle, -1, len(spec.intervals))]
    return np.where(lengths == 1, survival, graph.apply("pow", survival, graph.constant(lengths)))


def recruit_shares(evaluator: Evaluator, rule: Rule, points: Points) -> Nodes:
    """Equal shares for the matched classes of the lowest age, in each level of a `for each`."""
    ages, group = evaluator.classes.ages, evaluator.classes.groups(rule.each)
    matched = points.spread(_some_classes(evaluator, rule, points))
    youngest = np.full((len(matched), group.max() + 1), np.inf)
    rows, columns = np.nonzero(matched != ZERO)
    np.minimum.at(youngest, (rows, group[columns]), ages[columns])
    return equal_shares(evaluator, np.where(ages == youngest[:, group], matched, ZERO), rule.each)


def equal_shares(evaluator: Evaluator, matched: Nodes, each: Sequence[str] = ()) -> Nodes:
    """For each row and each level of these dimensions, 1 divided among the matched classes."""
    group = evaluator.classes.groups(each)
    number = evaluator.graph.group_sums(matched, ONE, group, group.max() + 1)[:, group]
    return evaluator.graph.div(matched, np.where(number == ZERO, ONE, number))


def _some_classes(evaluator: Evaluator, rule: Rule, points: Points) -> Nodes:
    """The selector of a number of birds, who would be lost without a trace if it chose no class."""
    matched = evaluator.selector(rule.selector, points)
    if (matched == ZERO).all() and "year" not in names_used(evaluator.spec, rule.selector):
        raise refusal("this selector matches no class", rule.selector.position)
    return matched


def _amount(evaluator: Evaluator, rule: Rule, points: Points, what: str) -> Nodes:
    matched = _some_classes(evaluator, rule, points)
    value = evaluator.graph.select(matched, evaluator.value(rule.value, points), ZERO)
    return evaluator.guards.within(points.spread(value), np.inf, points, what, rule.position)


def _removed(evaluator: Evaluator, step: Step, points: Points) -> Nodes:
    graph = evaluator.graph
    rate = points.spread(ZERO)
    for rule in step.rules:
        birds = Operation("count", (rule.selector,), position=rule.position)
        present = evaluator.value(ForEach(birds, rule.each), points)
        number = _amount(evaluator, rule, points, "the number removed")
        rate = graph.add(graph.apply("portion", number, points.spread(present)), rate)
    return graph.apply("portion", rate, ONE) if len(step.rules) > 1 else rate


def _moves(evaluator: Evaluator, step: Step, points: Points) -> list[Part]:
    graph, classes = evaluator.graph, evaluator.classes
    each = np.arange(classes.count)
    alike: defaultdict[frozenset[tuple[str, str]] | None, list[Move]] = defaultdict(list)
    for move in step.moves:
        alike[None if move.value is None else frozenset(move.target)].append(move)
    rests = alike.pop(None, [])

    def targets(move: Move) -> np.ndarray:
        changes = [(name, classes.dimensions[name].index(level)) for name, level in move.target]
        return classes.with_levels(changes)

    # One array for each target, so that a large matrix does not cost an array for each entry.
    probabilities = [points.spread(ZERO)] + [
        evaluator.rules(
            [
                Rule(selector=m.selector, value=m.value, position=m.position)
                for m in moves
                if m.value
            ],
            points,
            "the chance of this move",
            ZERO,
        )
        for moves in alike.values()
    ]

    def line_of(row: int, column: int) -> Position | None:
        matching = (
            move.position
            for move in reversed(step.moves)
            if move.value and points.spread(evaluator.value(move.selector, points))[row, column]
        )
        return next(matching, step.position)

    checked = evaluator.guards.row_sum(np.stack(probabilities, axis=-1), points, line_of)
    left = graph.snapped(graph.complement(graph.dot(checked, ONE)))
    parts: list[Part] = [
        (each, targets(moves[0]), checked[..., 1 + k]) for k, moves in enumerate(alike.values())
    ]
    for move, matched in zip(rests, evaluator.exclusive(rests, points), strict=True):
        parts.append((each, targets(move), graph.select(matched, left, ZERO)))
        left = graph.select(matched, ZERO, left)
    return [*parts, (each, each, left)]
