"""The specification, rewritten for a scenario: each changed name gets a new definition."""

from __future__ import annotations

import numpy as np
from attrs import evolve, field, frozen

from seabird import kernel
from seabird.analyses.project.feeds import FuturePoints
from seabird.analyses.project.ranges import clamped
from seabird.analyses.project.rewriting import Wrapper, meaning_of, with_definitions
from seabird.analyses.project.years import calendar_name
from seabird.errors import Position
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.language.expressions import Expression, Name
from seabird.model.spec import TYPE_RANGES, Change, ModelSpec, Scenario
from seabird.model.usage import parts_of
from seabird.process.steps import years_passed


@frozen(kw_only=True, eq=False)
class Excess:
    """For each class, whether a changed parameter had to be held at a limit."""

    what: str
    position: Position | None
    flags: Nodes


class Changes:
    """The lines of a scenario, whose own names have their values without the scenario.

    Args:
        scenario: The scenario, rewritten for future years.
        baseline: An evaluator of the future with no scenario.

    Attributes:
        excesses: One for each time that a changed parameter has been evaluated.
    """

    def __init__(self, scenario: Scenario, baseline: Evaluator) -> None:
        self._scenario, self._baseline, self._graph = scenario, baseline, baseline.graph
        self.excesses: list[Excess] = []

    def specification(self) -> ModelSpec:
        """The baseline's, in which nothing can read a changed name without its changes."""
        spec, changed = self._baseline.spec, {}
        for name in {change.name for change in self._scenario.changes if change.name}:
            changed[name] = _Changed(meaning_of(spec, name), name, self)
            if (copy := calendar_name(name)) in spec.definitions:
                changed[copy] = _Changed(spec.definitions[copy], name, self)
        if not changed:
            return spec
        keys = _keys(spec)
        spec = with_definitions(spec, changed)
        return with_definitions(spec, {key: _RunTimeKey(spec.definitions[key]) for key in keys})

    def amount(self, change: Change, points: Points) -> Nodes:
        """A line's value."""
        return self._baseline.value(change.value, _afresh(points))

    def applies(self, change: Change, points: FuturePoints) -> Nodes:
        """Whether a line is in force: its scenario has started, and its selectors match."""
        graph, spec = self._graph, self._baseline.spec
        last = spec.years[-1]
        first = max(self._scenario.first_year or 0, last + years_passed(spec, points.moment))
        early = graph.apply("less", points.calendar_year(graph), graph.constant(first))
        result = np.where(last + points.years_ahead >= first, ONE, graph.complement(early))
        if (result == result.flat[0]).all():
            result = result.flat[0]
        for selector in (change.selector, change.where):
            if selector is not None:
                result = graph.mul(result, self._baseline.selector(selector, _afresh(points)))
        return result

    def applied(self, name: str, original: Nodes, points: FuturePoints) -> Nodes:
        """A name's value after its lines, in order. A parameter is then held within its range."""
        graph, value = self._graph, original
        lines = [change for change in self._scenario.changes if change.name == name]
        for change in lines:
            new = self.amount(change, points)
            if change.action == "add":
                new = graph.add(value, new)
            elif change.action == "multiply":
                new = graph.mul(value, new)
            value = graph.select(self.applies(change, points), new, value)
        parameter = self._baseline.spec.parameters.get(name)
        if parameter is None:
            return value
        low, high = TYPE_RANGES[parameter.type]
        held, outside = clamped(graph, value, low, high)
        flags = points.spread(np.where(value == original, ZERO, outside))
        self.excesses.append(Excess(what=f"'{name}'", position=lines[-1].position, flags=flags))
        if high == 1:
            held = _known_probabilities(graph, held)
        return np.where(value == original, original, held)


@frozen
class _Changed(Wrapper):
    """A name that a scenario changes. The model's own years keep their values."""

    name: str
    changes: Changes = field(eq=False)

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        original = evaluator.value(self.operand, points)
        if not isinstance(points, FuturePoints):
            return original
        return self.changes.applied(self.name, original, points)


@frozen
class _RunTimeKey(Wrapper):
    """A key of `by`, which a scenario may have made depend on parameters.

    It then gets the flag of the calendar year, so that its cell is chosen while the kernel runs.
    """

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        graph, nodes = evaluator.graph, evaluator.value(self.operand, points)
        if not isinstance(points, FuturePoints):
            return nodes
        always = graph.apply("equal", points.calendar_start, points.calendar_start)
        flagged = graph.select(always, nodes, ZERO)
        return np.where(graph.has(nodes, kernel.PARAMETRIC), flagged, nodes)


def _keys(spec: ModelSpec) -> set[str]:
    """The definitions that parameters, tables and random effects name directly."""
    owners = {*spec.parameters, *spec.tables, *spec.random_effects}
    undefined = evolve(spec, definitions={})
    parts: list[Expression] = [part for name in owners for part in parts_of(undefined, name)]
    names = {part.name for part in parts if isinstance(part, Name)} - owners
    return (names | set(map(calendar_name, names))) & spec.definitions.keys()


def _afresh(points: Points) -> Points:
    """A copy that has not yet remembered any name's value under the scenario."""
    return evolve(points)


def _known_probabilities(graph: Arithmetic, nodes: Nodes) -> Nodes:
    """The same values, as nodes that the graph knows to lie from 0 to 1."""
    result = np.array(nodes)
    varying = np.isnan(graph.numbers(nodes)) & ~graph.has(nodes, kernel.GAP | kernel.BOUNDED)
    for node in np.unique(result[varying]).tolist():
        stand_in = graph.inputs(1, kernel.PARAMETRIC | kernel.BOUNDED)[0]
        graph.bind(stand_in, node)
        result[nodes == node] = stand_in
    return result
