"""A population that carries only the totals of the classes that no count or rate tells apart."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from seabird import kernel
from seabird.errors import InputError
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.guards import Guards
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import Arithmetic, Nodes
from seabird.graph.sparse import Edges
from seabird.language.expressions import Expression
from seabird.model.spec import ModelSpec, PopulationBlock
from seabird.model.usage import COUNTS, mentions, names_used, parts_of
from seabird.process.counting import Count
from seabird.process.merging import Merging, merge_classes
from seabird.process.population import Population
from seabird.process.propagation import Time
from seabird.process.steps import step_rates

_FEWEST_CLASSES = 8  # with fewer, looking for a merging costs more than it saves


class MergedPopulation(Population):
    """Answers each count from the merged classes if it can, and otherwise from all the classes.

    The likelihood usually needs only the first, so the second are run when they are asked for.
    """

    def __init__(self, evaluator: Evaluator, merging: Merging) -> None:
        self._merging, self._plain = merging, evaluator
        super().__init__(evaluator)

    @property
    def numbers(self) -> dict[Time, Nodes]:
        return self._whole.numbers

    @cached_property
    def _whole(self) -> Population:
        return Population(self._plain)

    def _run(self, first: PopulationBlock) -> None:
        self._totals = _Totals(self._plain, self._merging)
        self.removed, self.warnings = self._totals.removed, self._totals.warnings

    def first_numbers(self) -> Nodes:
        return self._totals.first_numbers()

    def _counted(self, expression: Expression, points: Points) -> Nodes:
        weights = Count(self.evaluator, expression, points).weights()
        source = self._totals if self._merging.respects(weights) else self._whole
        return source._counted(expression, points)


class _Totals(Population):
    """Here the first class of each group holds all the group's birds."""

    def __init__(self, evaluator: Evaluator, merging: Merging) -> None:
        self._merging = merging
        super().__init__(evaluator, merging.redirected)

    def _start(self, start: PopulationBlock) -> Nodes:
        return self._merging.gathered(super()._start(start))

    def _carry(self, numbers: Nodes, moves: Edges, recruits: Nodes) -> Nodes:
        merging = self._merging
        return super()._carry(numbers, merging.redirected(moves), merging.gathered(recruits))


def merging_of(evaluator: Evaluator) -> Merging | None:
    """The classes that the steps and the observations' counts treat alike, if there are any."""
    spec, graph, classes = evaluator.spec, evaluator.graph, evaluator.classes
    if spec.population is None or classes.count < _FEWEST_CLASSES:
        return None
    marks: list[np.ndarray] = []
    view = evaluator.view(
        spec, population=lambda own: _Placeholders(own, marks), guards=Guards(graph, classes)
    )
    points = classes.points(spec.years)
    try:
        moves = [step_rates(view, index, points).moves for index in range(len(spec.cycle))]
        lines = (line for block in spec.observations for line in block.measurements)
        for argument in (each for line in lines for each in line.distribution.arguments.values()):
            for count in _counts_in(spec, argument):
                marks.append(Count(view, count, points).weights())
        for rule in spec.population.rules if spec.population.stable else ():
            marks += [
                points.spread(view.selector(rule.selector, points)),
                classes.groups(rule.each),
            ]
    except InputError:  # the population itself will say why
        return None
    columns = {name for rows in evaluator.data.observations.values() for name in rows.columns}
    marks.append(classes.groups(name for name in classes.dimensions if name in columns))
    merging = merge_classes(graph, moves, [np.asarray(each, np.int32) for each in marks])
    return merging if merging.count < classes.count else None


class _Placeholders:
    """Gives each distinct count an input of its own, and lists the classes that it covers."""

    def __init__(self, evaluator: Evaluator, marks: list[np.ndarray]) -> None:
        self._evaluator, self._marks = evaluator, marks
        self._graph: Arithmetic = evaluator.graph

    def value(self, expression: Expression, points: Points) -> Nodes:
        count = Count(self._evaluator, expression, points)
        self._marks.append(np.unique(count.weights(), axis=0))
        return count.at_points(self._graph.inputs(len(count.cycles), kernel.PARAMETRIC))


def _counts_in(spec: ModelSpec, expression: Expression) -> Iterator[Expression]:
    for name, node in mentions(expression):
        if name in COUNTS:
            yield node
        elif names_used(spec, node) & COUNTS:
            for part in parts_of(spec, name):
                yield from _counts_in(spec, part)
