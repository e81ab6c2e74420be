"""A scenario's changes to parameters and definitions."""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen

from seabird import kernel
from seabird.analyses.project.future import FutureEvaluator, FuturePoints
from seabird.data.inputs import ModelData
from seabird.errors import Position
from seabird.evaluation.guards import Guards, Where
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.language.expressions import Expression
from seabird.model.spec import Change, ModelSpec, Scenario

TOLERANCE = 1e-10  # a rate this little out of range is only rounded
_RANGES = {"positive": (0.0, np.inf), "real": (-np.inf, np.inf)}


@frozen(kw_only=True, eq=False)
class Excess:
    """For each class, whether something had to be held at a limit."""

    what: str
    position: Position | None
    flags: Nodes


@frozen
class _Changed(Expression):
    """Stands for a definition, so that nothing can read it without the scenario's changes."""

    name: str
    original: Expression

    def children(self) -> tuple[Expression, ...]:
        return (self.original,)


class Lenient(Guards):
    """Leaves rates that are out of range to be held at their limits."""

    def within(
        self, nodes: Nodes, high: float, points: Points, what: str, position: Position | None
    ) -> Nodes:
        return nodes

    def row_sum(self, parts: Nodes, points: Points, position: Where) -> Nodes:
        return parts


class ScenarioEvaluator(FutureEvaluator):
    def __init__(
        self, spec: ModelSpec, data: ModelData, end: int, renew: bool, scenario: Scenario
    ) -> None:
        self.scenario = scenario
        self.changed = frozenset(change.name for change in scenario.changes if change.name)
        self.excesses: list[Excess] = []  # gathered by whoever evaluates a step
        definitions = {
            name: _Changed(name, value, position=value.position) if name in self.changed else value
            for name, value in spec.definitions.items()
        }
        super().__init__(evolve(spec, definitions=definitions), data, end, renew)
        if scenario.changes:
            self.guards = Lenient(self.graph, self.classes)

    def value(self, expression: Expression, points: Points) -> Nodes:
        if isinstance(expression, _Changed):
            return self._change(expression.name, self.value(expression.original, points), points)
        return super().value(expression, points)

    def named(self, name: str, points: Points, position: Position | None = None) -> Nodes:
        value = super().named(name, points, position)
        if name in self.changed and name in self.spec.parameters:
            return self._change(name, value, points)
        return value

    def first_year_needed(self, points: FuturePoints) -> int:
        delayed = self.scenario.first_year if points.literal else None
        return max(super().first_year_needed(points), delayed or self.last)

    def amount(self, change: Change, points: FuturePoints) -> Nodes:
        """A line's value. Names in it have their values without the scenario."""
        return self.value(change.value, evolve(points, literal=True, unchanged=True))

    def applies(self, change: Change, points: FuturePoints) -> Nodes:
        graph, plain = self.graph, evolve(points, literal=True, unchanged=True)
        assert points.anchor is not None
        first = max(self.scenario.first_year or 0, super().first_year_needed(points))
        early = graph.apply("less", self.real_year(points), graph.constant(first))
        always = self.last + points.year - points.anchor >= first
        result = np.where(always, ONE, graph.complement(early))
        result = result.flat[0] if (result == result.flat[0]).all() else result
        for selector in filter(None, (change.selector, change.where)):
            result = graph.mul(result, self.selector(selector, plain))
        return result

    def _change(self, name: str, original: Nodes, points: Points) -> Nodes:
        if not isinstance(points, FuturePoints) or points.unchanged or points.anchor is None:
            return original
        graph, value = self.graph, original
        lines = [change for change in self.scenario.changes if change.name == name]
        for change in lines:
            new = self.amount(change, points)
            if change.action != "set":
                new = (graph.add if change.action == "add" else graph.mul)(value, new)
            value = graph.select(self.applies(change, points), new, value)
        if name not in self.spec.parameters:
            return value
        low, high = _RANGES.get(self.spec.parameters[name].type, (0.0, 1.0))
        held, outside = clamped(graph, value, low, high)
        flags = points.spread(np.where(value == original, ZERO, outside))
        self.excesses.append(Excess(what=f"'{name}'", position=lines[-1].position, flags=flags))
        return np.where(value == original, original, _opaque(graph, held, high == 1))


def clamped(graph: Arithmetic, nodes: Nodes, low: float, high: float) -> tuple[Nodes, Nodes]:
    """Values held within limits, and whether they had to be."""
    held, outside = nodes, ZERO
    if np.isfinite(low):
        held = graph.maximum(held, graph.constant(low))
        outside = graph.apply("less", nodes, graph.constant(low - TOLERANCE))
    if np.isfinite(high):
        held = graph.minimum(held, graph.constant(high))
        outside = graph.add(outside, graph.apply("less", graph.constant(high + TOLERANCE), nodes))
    safe = graph.has(nodes, kernel.BOUNDED)
    return np.where(safe, nodes, held), np.where(safe, ZERO, outside)


def _opaque(graph: Arithmetic, nodes: Nodes, bounded: bool) -> Nodes:
    """The same values, each as a node that the graph treats as it would a parameter's cell."""
    result = np.array(nodes)
    if bounded:
        varying = np.isnan(graph.numbers(nodes)) & ~graph.has(nodes, kernel.GAP | kernel.BOUNDED)
        for node in np.unique(result[varying]).tolist():
            result[nodes == node] = stand_in = graph.inputs(1, kernel.PARAMETRIC | kernel.BOUNDED)[
                0
            ]
            graph.bind(stand_in, node)
    return result
