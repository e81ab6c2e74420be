"""A cycle rewritten so that whatever changes with the year lies between two periods' means."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, field, frozen

from seabird.analyses.matrix.levels import level_inputs
from seabird.analyses.project.feeds import Feeds, FuturePoints
from seabird.analyses.project.rewriting import Wrapper, with_definitions, with_parts_rewritten
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import Indices, Nodes
from seabird.language.expressions import (
    Aggregate,
    Column,
    Expression,
    ForEach,
    Name,
    Operation,
    Shifted,
)
from seabird.model.spec import ModelSpec, Step
from seabird.model.usage import COUNTS, mention, names_used

YEAR = "year"
_ARITHMETIC = ("+", "-", "*", "/", "^", "negate", "min", "max")
_FUNCTIONS = ("logistic", "logit", "exp", "log", "sqrt", "abs")


@frozen
class _Blended(Wrapper):
    """The operand's mean in the first period, moved a share of the way to that in the second.

    The share is an input, with one for each level of the parameter `name`.
    """

    name: str
    periods: Sequence[Indices] = field(eq=False)
    feeds: Feeds = field(eq=False)

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        if not isinstance(points, FuturePoints):  # in a stated year
            return evaluator.value(self.operand, points)
        graph = evaluator.graph
        before, after = (self._mean(evaluator, points, cycles) for cycles in self.periods)
        [share] = level_inputs(evaluator, points, self.feeds, self.name, 1)
        blended = graph.apply("fma", share, graph.sub(after, before), before)
        return np.where(before == after, before, blended)

    def _mean(self, evaluator: Evaluator, points: FuturePoints, cycles: Indices) -> Nodes:
        values = []
        for cycle in cycles:
            start = np.full_like(points.source_start, cycle)
            then = evolve(points, year=start + points.years_ahead, source_start=start)
            values.append(evaluator.value(self.operand, then))
        graph, nodes = evaluator.graph, np.stack(np.broadcast_arrays(*values), axis=-1)
        mean = graph.dot(nodes, graph.constant(np.full(len(cycles), 1 / len(cycles))))
        return np.where((nodes == nodes[..., :1]).all(axis=-1), nodes[..., 0], mean)


def blended(spec: ModelSpec, feeds: Feeds, periods: Sequence[Indices]) -> ModelSpec:
    """`periods` has the years in which the cycles of each start."""
    blender = _Blender(spec, feeds, periods)
    cycle = tuple(map(blender.step, spec.cycle))
    return with_definitions(evolve(spec, cycle=cycle), blender.definitions)


class _Blender:
    """Wraps each outermost parameter, column or test that depends on the year."""

    def __init__(self, spec: ModelSpec, feeds: Feeds, periods: Sequence[Indices]) -> None:
        self._spec, self._feeds, self._periods = spec, feeds, periods
        # Copies, since a parameter's own `by` or formula may use the originals.
        self.definitions: dict[str, Expression] = {}

    def step(self, step: Step) -> Step:
        def lines(own: Sequence) -> tuple:
            return tuple(
                evolve(line, value=line.value and self._rewrite(line.value, YEAR)) for line in own
            )

        return evolve(step, rules=lines(step.rules), moves=lines(step.moves))

    def _rewrite(self, expression: Expression, within: str) -> Expression:
        """What has no name of its own is credited to the definition that it is `within`."""
        spec = self._spec
        if not self._varies(expression) or mention(expression) in COUNTS:
            return expression
        match expression:
            case Name(name) if name in spec.parameters or name in spec.random_effects:
                within = name
            case Name(name) if name in spec.definitions:
                copy = f"{name} between periods"
                if copy not in self.definitions:
                    self.definitions[copy] = self._rewrite(spec.definitions[name], name)
                return Name(copy, position=expression.position)
            case Column(table, column):
                within = f"{table}.{column}"
            case Shifted(operand) | Aggregate(operand=operand) | ForEach(operand):
                return evolve(expression, operand=self._rewrite(operand, within))
            case Operation(operator, operands) if operator in (*_ARITHMETIC, *_FUNCTIONS) or (
                operator == "if" and not self._varies(operands[0])
            ):
                return with_parts_rewritten(expression, lambda part: self._rewrite(part, within))
            case Wrapper(Column(table, column)):
                within = f"{table}.{column}"
        return _Blended(
            expression, within, self._periods, self._feeds, position=expression.position
        )

    def _varies(self, expression: Expression) -> bool:
        return YEAR in names_used(self._spec, expression)
