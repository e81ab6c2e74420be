"""The cycle as a matrix, with its rates held at one year's values, and what follows from that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve, frozen

from seabird import kernel
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import AGE, Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Mask, Nodes
from seabird.graph.sparse import (
    Edges,
    Elimination,
    Part,
    added,
    carried,
    edges,
    elimination,
    followed_by,
)
from seabird.language.expressions import CountAfter, Expression, ForEach, Name, Number, Operation
from seabird.model.spec import Step
from seabird.model.usage import mention, names_used, parts_of
from seabird.process.propagation import Trajectory
from seabird.process.reachability import reachable
from seabird.process.steps import recruit_shares, step_points, step_rates, years_passed

Births = Mapping[int, Edges]  # recruits per parent, by the step before which parents are counted
StepMatrix = Edges | Births  # the probabilities of moving, or else the recruits


@frozen(eq=False)
class Parents:
    """The birds that one `count()` covers, and the recruits that each of them has."""

    rate: Nodes
    selector: Expression
    within: tuple[str, ...]  # the dimensions in which they have their recruits' level
    moment: int  # the step before which they are counted


@frozen(kw_only=True, eq=False)
class CycleMatrices:
    """From census point to census point: the birds that survive, and their recruits."""

    survivors: Edges
    recruits: Edges

    def row(self, row: int) -> CycleMatrices:
        return CycleMatrices(
            survivors=self.survivors.rows([row]), recruits=self.recruits.rows([row])
        )


def cycle_matrices(evaluator: Evaluator, start: Points, removals: bool = True) -> CycleMatrices:
    """The matrices of the cycles that begin at `start`, with or without the removal steps."""
    spec, steps = evaluator.spec, list[StepMatrix]()
    for index, step in enumerate(spec.cycle):
        if step.kind == "recruitment":
            steps.append(births(evaluator, step, step_points(spec, index, start)))
        elif step.kind == "removal" and not removals:
            steps.append({})
        else:
            steps.append(step_rates(evaluator, index, start).moves)
    return composed(evaluator.graph, evaluator.classes.count, start.shape[0], steps)


def composed(graph: Arithmetic, size: int, rows: int, steps: Sequence[StepMatrix]) -> CycleMatrices:
    """The product of a cycle's steps, found by carrying one bird from each class through them."""
    each, trajectory = np.arange(size), Trajectory[CycleMatrices](len(steps))

    def apply_step(year: int, index: int, so_far: CycleMatrices) -> CycleMatrices:
        step = steps[index]
        if isinstance(step, Edges):
            return CycleMatrices(
                survivors=followed_by(graph, so_far.survivors, step),
                recruits=followed_by(graph, so_far.recruits, step),
            )
        for moment, matrix in step.items():
            parents = trajectory.before[year, moment]
            born = followed_by(graph, added(graph, parents.survivors, parents.recruits), matrix)
            so_far = evolve(so_far, recruits=added(graph, so_far.recruits, born))
        return so_far

    identity = CycleMatrices(
        survivors=edges(graph, size, rows, [(each, each, ONE)]),
        recruits=edges(graph, size, rows, []),
    )
    return trajectory.run_cycle(0, identity, apply_step)


def births(evaluator: Evaluator, step: Step, points: Points) -> Births:
    """The recruits of a recruitment step, by class, for each parent of each class."""
    graph, classes, spec = evaluator.graph, evaluator.classes, evaluator.spec
    parts: dict[int, list[Part]] = {points.moment: []}
    for rule in step.rules:
        shares = recruit_shares(evaluator, rule, points)
        for term in _parents(evaluator, rule.value, points)[0]:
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
            parts.setdefault(term.moment, []).append((origins, targets, weights))
    return {at: edges(graph, classes.count, points.shape[0], own) for at, own in parts.items()}


def _parents(
    evaluator: Evaluator, number: Expression, points: Points
) -> tuple[list[Parents], bool]:
    """Credits a number of recruits to parents, and says whether it is plainly a multiple of them.

    In a product, the first factor that is a multiple of counts gives the parents, and the other is
    held at its value. Anything else is credited to the first count inside it, or to all the birds.
    """
    graph, done = evaluator.graph, [step.label for step in evaluator.spec.cycle[: points.moment]]

    def scaled(terms: list[Parents], operation: str, factor: Nodes) -> list[Parents]:
        return [evolve(term, rate=graph.apply(operation, term.rate, factor)) for term in terms]

    def value(expression: Expression) -> Nodes:
        return evaluator.value(expression, points)

    match number:
        case Number(0):
            return [], True
        case Operation("count", (selector,)):
            return [Parents(ONE, selector, points.within, points.moment)], True
        case CountAfter(label, selector) if label in done:
            return [Parents(ONE, selector, points.within, done.index(label) + 1)], True
        case ForEach(operand, dimensions):
            return _parents(evaluator, operand, points.narrowed(dimensions))
        case Name(name) if name in evaluator.spec.definitions:
            return _parents(evaluator, evaluator.spec.definitions[name], points)
        case Operation("+" | "-" | "if" as operator, (*condition, left, right)):
            (first, plain), (second, also) = (_parents(evaluator, e, points) for e in (left, right))
            if condition:
                holds = graph.select(value(*condition), ONE, ZERO)
                first, second = (
                    scaled(first, "mul", holds),
                    scaled(second, "mul", graph.sub(ONE, holds)),
                )
            if operator != "-" or (plain and also):
                sign = graph.constant(-1 if operator == "-" else 1)
                return first + scaled(second, "mul", sign), plain and also
        case Operation("*" | "/" as operator, (left, right)):
            orders = [(left, right), (right, left)] if operator == "*" else [(left, right)]
            for side, other in orders:
                terms, plain = _parents(evaluator, side, points)
                if plain:
                    return scaled(terms, "mul" if operator == "*" else "div", value(other)), True
    selector, within = _first_count(evaluator, number, points.within) or (
        Name("all"),
        points.within,
    )
    birds = value(ForEach(Operation("count", (selector,), position=number.position), within))
    return [Parents(graph.div(value(number), birds), selector, within, points.moment)], False


def _first_count(
    evaluator: Evaluator, expression: Expression, within: tuple[str, ...]
) -> tuple[Expression, tuple[str, ...]] | None:
    """The selector of the first count in an expression, and the dimensions that narrow it."""
    if mention(expression) == "count(":
        return expression.children()[0], within
    if isinstance(expression, ForEach):
        within = (*within, *expression.dimensions)
    parts = list(expression.children())
    if isinstance(expression, Name) and "count(" in names_used(evaluator.spec, expression):
        parts = parts_of(evaluator.spec, expression.name)
    return next(filter(None, (_first_count(evaluator, part, within) for part in parts)), None)


class MatrixAnalysis:
    """Quantities of one year's matrices. `born` marks the classes that ever receive recruits."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._graph = evaluator, evaluator.graph
        self._patterns: dict[bytes, Elimination] = {}
        self._results: dict[tuple[object, ...], Nodes] = {}

    def whole(self, cycle: CycleMatrices, born: Mask) -> tuple[Edges, Mask]:
        """The projection matrix among the classes that recruits can reach, and those classes."""
        matrix = added(self._graph, cycle.survivors, cycle.recruits)
        states = reachable(matrix, born) if born.any() else ~born
        return matrix.among(states), states

    def dominant(self, cycle: CycleMatrices, born: Mask, left: bool = False) -> tuple[Nodes, Nodes]:
        """The growth rate, and the stable structure or the reproductive values, summing to 1."""
        matrix, states = self.whole(cycle, born)
        *vector, growth = self._run(kernel.Dominant, matrix.reversed() if left else matrix)
        return np.array(growth), _placed(vector, states)

    def generation_time(self, cycle: CycleMatrices, born: Mask) -> Nodes:
        """The mean age of parents, as in Bienvenu & Legendre (2015)."""
        graph = self._graph
        growth, structure = self.dominant(cycle, born)
        _, values = self.dominant(cycle, born, left=True)
        recruits = carried(graph, structure[None], cycle.recruits)[0]
        return graph.div(
            graph.mul(growth, graph.dot(values, structure)), graph.dot(values, recruits)
        )

    def newborn(self, cycle: CycleMatrices, born: Mask) -> Nodes:
        """Recruits by class at their first census point, in their stable proportions."""
        if born.sum() == 1:
            return born.astype(np.int32) * ONE
        return carried(self._graph, self.dominant(cycle, born)[1][None], cycle.recruits)[0]

    def mean_age_entering(self, cycle: CycleMatrices, born: Mask, goal: Mask) -> Nodes:
        """The mean age at which recruits first reach one of the classes of `goal`."""
        graph, classes, spec = self._graph, self._evaluator.classes, self._evaluator.spec
        newborn = self.newborn(cycle, born)
        hatched = next(index for index, step in enumerate(spec.cycle) if step.kind == "recruitment")
        ages = classes.ages if AGE in classes.dimensions else 1 - years_passed(spec, hatched)
        aged = graph.scale(ages, newborn)
        entered, total_age = graph.total([newborn[goal]]), graph.total([aged[goal]])
        before = ~goal
        moves = cycle.survivors.among(before)
        entering = carried(graph, (goal * ONE)[None], cycle.survivors.reversed())[0][before]
        on_the_way = reachable(moves, newborn[before] != ZERO)
        on_the_way &= reachable(moves.reversed(), entering != ZERO)
        if on_the_way.any():
            moves, entering = moves.among(on_the_way), entering[on_the_way]
            first, first_ages = newborn[before][on_the_way], aged[before][on_the_way]
            visits = self._run(kernel.Solve, moves, first)
            # Each year spent on the way adds one to the age of every later visit.
            later = graph.add(first_ages, graph.sub(visits, first))
            ages_on_entry = graph.add(self._run(kernel.Solve, moves, later), visits)
            entered = graph.add(entered, graph.dot(entering, visits))
            total_age = graph.add(total_age, graph.dot(entering, ages_on_entry))
        return graph.div(total_age, entered)

    def _run(
        self, routine: type[kernel.Factorisation], matrix: Edges, vector: Nodes | None = None
    ) -> Nodes:
        """A routine's results, of which the first are a vector, in the order of the states."""
        shape = np.concatenate([[matrix.size], matrix.origins, matrix.targets]).tobytes()
        if shape not in self._patterns:
            self._patterns[shape] = elimination(matrix)
        pattern = self._patterns[shape]
        operands = np.concatenate(
            [*matrix.weights, *([] if vector is None else [vector[pattern.order]])]
        )
        key = (routine, shape, operands.tobytes())
        if key not in self._results:
            made = routine(pattern.starts, pattern.columns, pattern.places)
            results = self._graph.call(made, operands)
            results[pattern.order] = results[: matrix.size].copy()
            self._results[key] = results
        return self._results[key]


def born_into(cycle: CycleMatrices) -> Mask:
    """The classes in which recruits reach their first census point."""
    return np.bincount(cycle.recruits.targets, minlength=cycle.recruits.size) > 0


def _placed(values: Sequence[int], states: Mask) -> Nodes:
    nodes = np.zeros(len(states), np.int32)
    nodes[states] = values
    return nodes
