"""Reports over the model's years and the projected ones.

A report may look across years, so it is evaluated after a run. Each count or rate in it is a
series: the model gives its past, and the run records its future, cycle by cycle.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from attrs import evolve, field, frozen

from seabird import kernel
from seabird.analyses.project.cycle import FutureCycle
from seabird.analyses.project.rewriting import Wrapper, rewritten, with_parts_rewritten
from seabird.analyses.project.run import Run
from seabird.analyses.project.starting import DRAWS_AT_ONCE
from seabird.analyses.project.years import names_in_cycle
from seabird.evaluation.cells import nodes_of
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import AGE, Points
from seabird.graph.arithmetic import ONE, Floats, Indices, Nodes
from seabird.graph.functions import CachedEvaluator, FedFunction
from seabird.language.expressions import Expression, ForEach, Name
from seabird.likelihood.quantities import Quantities, entries
from seabird.model.usage import COUNTS, mention, names_used
from seabird.process.matrices import MatrixAnalysis, born_into
from seabird.process.steps import expressions_of, names_in, years_passed

_OF_THE_MATRIX = ("lambda", "generation_time", "mean_age_entering(")
_ABSENT = -1


@frozen(kw_only=True, eq=False)
class _Past:
    """`columns` finds each year and class among the values, or is absent."""

    columns: Indices
    values: Floats


@frozen
class _Series(Wrapper):
    """A count or a rate whose values come from the model's past and the run's future."""

    look_up: Callable[[Expression, Points], Nodes] = field(eq=False)

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        return self.look_up(self.operand, points)


class Reports:
    """Gathers the values of some expressions as a run goes on.

    Args:
        cycle: The cycle that is run.
        expressions: What to report, by name.
        has_past: Whether the model's own numbers are those that the run starts from.
    """

    def __init__(
        self, cycle: FutureCycle, expressions: Mapping[str, Expression], has_past: bool
    ) -> None:
        model, self._draws, self._cycle = cycle.draws.model, cycle.draws, cycle
        self._plain_evaluator = evaluator = Evaluator(model.spec, model.data)
        self.spec, self.graph, self.classes = model.spec, evaluator.graph, evaluator.classes
        self._has_past = has_past
        self._changed = {change.name for change in cycle.future.scenario.changes}
        self._in_cycle = names_in_cycle(self.spec)
        self._feeds: dict[object, Nodes] = {"cells": nodes_of(evaluator.cells())}
        self._given: dict[object, Floats] = {"cells": self._draws.cells}
        self._series: dict[Expression, Nodes] = {}
        self._probes: dict[Expression, Nodes] = {}
        self._analysis = MatrixAnalysis(cycle.evaluator)
        self._years = np.arange(self.spec.years[0], cycle.future.end + 1)
        self._cycles = cycle.future.end - self.spec.years[-1] + 1
        definitions = rewritten(self.spec.definitions, self._with_series)
        view = evaluator.view(evolve(self.spec, definitions=definitions))
        groups = {
            name: entries(view, name, self._with_series(expression), self._years)
            for name, expression in expressions.items()
        }
        listed = [entry for group in groups.values() for entry in group]
        nodes = np.array([entry.node for entry in listed], np.int32)
        absent = self.graph.has(nodes, kernel.GAP | kernel.PER_ROW)
        absent |= self.graph.needs_any(nodes, self._feeds["cells"][self._draws.unknown])
        self.entries = [entry for entry, lacking in zip(listed, absent, strict=True) if not lacking]
        self._reader = FedFunction(self.graph, self._feeds, nodes[~absent])
        self.width = len(self._reader.nodes) + sum(map(len, self._feeds.values()))
        self._make_readers()

    def record(self, run: Run) -> None:
        """Takes the values of the cycle that has just been run."""
        self._recorded[False].append(run.read(self._plain))
        if self._solver:
            matrices = run.read(self._solver.entries)
            sources = len(run.cycle.sources.cycles) if run.cycle.sources.resampled else 1
            self._recorded[True].append(self._solver.read(matrices, run.source, sources))

    def values(self) -> tuple[Floats, Indices]:
        """A row for each draw, and the column of each entry."""
        for expression, (solved, columns) in self._places.items():
            recorded = [each[:, columns] for each in self._recorded[solved]]
            self._given["future", expression] = np.hstack(recorded)
        return self._reader.read(self._given.__getitem__, len(self._draws)), self._reader.columns

    def _with_series(self, expression: Expression) -> Expression:
        if self._is_series(expression):
            return _Series(expression, self._look_up, position=expression.position)
        return with_parts_rewritten(expression, self._with_series)

    def _look_up(self, expression: Expression, points: Points) -> Nodes:
        if points.within and mention(expression) == "marked(":
            message = "a projection cannot take marked() 'for each' level"
            return self._plain_evaluator.absent(message, expression.position)
        if points.within and COUNTS & names_used(self.spec, expression):
            expression = ForEach(expression, points.within, position=expression.position)
        if expression not in self._series:
            self._series[expression] = self._new_series(expression)
        table, row = self._series[expression], points.year - self._years[0]
        index = [np.where((row >= 0) & (row < len(self._years)), row, -1).astype(np.int64)]
        for name, size in zip(self.classes.dimensions, table.shape[1:], strict=True):
            levels = points.levels[name] - (self.classes.first_age if name == AGE else 0)
            if size > 1:
                index[0] = np.where((levels >= 0) & (levels < size), index[0], -1)
            index.append(np.clip(levels, 0, size - 1) if size > 1 else np.zeros((), np.int64))
        return table[tuple(index)]

    def _is_series(self, expression: Expression) -> bool:
        """Whether the run must say what this is. Anything else is the same in any year's terms."""
        name = mention(expression)
        if name is None:
            return False
        if name in (*COUNTS, *_OF_THE_MATRIX, "marked("):
            return True
        used = names_used(self.spec, expression)
        if name in self.spec.definitions and name not in self._changed:
            if name not in self._in_cycle or "deaths(" in used:
                return False
        elif name == "year":
            return False
        return bool(used & {"year", *COUNTS, *self._changed})

    def _new_series(self, expression: Expression) -> Nodes:
        """Inputs for each year and class, and then a row for every other year."""
        lag, nodes = self._probe(expression)
        past = self._draws.kept(
            ("series", expression, lag, self._has_past), partial(self._past, expression, lag)
        )
        gap = self._plain_evaluator.absent("this has no value in that year", expression.position)
        before = self._inputs(("past", expression), past.values.shape[1])
        self._given["past", expression] = past.values
        rows = [np.append(before, gap)[past.columns]]
        lacking = self._cycle.graph.has(nodes, kernel.GAP) | self._cycle.graph.needs_any(
            nodes, self._cycle.cell_nodes[self._draws.unknown]
        )
        distinct = self._probes[expression] = np.unique(nodes[~lacking])
        after = self._inputs(("future", expression), self._cycles * len(distinct))
        after = np.pad(after.reshape(self._cycles, -1), ((0, 0), (0, 1)), constant_values=gap)
        places = np.where(lacking, _ABSENT, np.searchsorted(distinct, nodes))
        rows += [after[: self._cycles - lag, places], np.full((1, *nodes.shape), gap)]
        shape = np.broadcast_shapes(*(part.shape[1:] for part in rows))
        return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in rows])

    def _inputs(self, name: object, count: int) -> Nodes:
        self._feeds[name] = self.graph.inputs(count, kernel.PARAMETRIC)
        return self._feeds[name]

    def _past(self, expression: Expression, lag: int) -> _Past:
        draws, model = self._draws, self._draws.model
        years = self.spec.years[: len(self.spec.years) - 1 + lag]
        if mention(expression) == "marked(":
            marked = Quantities(model, {"": expression})
            columns = np.full(len(years), _ABSENT)
            columns[[int(e.keys[-1][1]) - years[0] for e in marked.entries if e.keys]] = np.arange(
                sum(bool(e.keys) for e in marked.entries)
            )
            parts = np.array_split(draws.x, -(-len(draws) // DRAWS_AT_ONCE))
            values = np.concatenate([marked.values(part) for part in parts])
            return _Past(columns=self._by_year(columns), values=values)
        if not years or (not self._has_past and COUNTS & names_used(self.spec, expression)):
            columns = self._by_year(np.full(len(years), _ABSENT))
            return _Past(columns=columns, values=np.zeros((len(draws), 0)))
        points = model.classes.points(years)
        nodes = _with_rows(model.evaluator.value(expression, points), points)
        lacking = model.graph.has(nodes, kernel.GAP | kernel.PER_ROW)
        lacking |= model.graph.needs_any(nodes, nodes_of(draws.chosen(draws.unknown)))
        distinct = np.unique(nodes[~lacking])
        columns = np.where(lacking, _ABSENT, np.searchsorted(distinct, nodes))
        return _Past(columns=columns, values=draws.evaluate(distinct))

    def _by_year(self, values: Indices) -> Indices:
        return values.reshape(len(values), *(1 for _ in self.classes.shape))

    def _probe(self, expression: Expression) -> tuple[int, Nodes]:
        """Its nodes in the future cycle, and 1 if they belong to the year in which that ends."""
        cycle, future, spec = self._cycle, self._cycle.future, self.spec
        name = mention(expression.operand if isinstance(expression, ForEach) else expression)
        scalar = (1,) * len(self.classes.shape)
        if name in _OF_THE_MATRIX:
            return 0, self._of_the_matrix(expression).reshape(scalar)
        users = [i for i, s in enumerate(spec.cycle) if name in names_in(spec, expressions_of(s))]
        if counted := name in COUNTS:
            lag, years = 0, cycle.sources.cycles
        elif users and name != "marked(":
            lag, years = years_passed(spec, users[0]), cycle.sources.years[users[0]]
        else:
            lag, years = 1, np.minimum(cycle.sources.cycles + 1, spec.years[-1])
        moment = lag * len(spec.cycle)
        start = future.start(years, moment)
        points = evolve(start, year=start.year + lag, moment=moment)
        rewrite = future.years.by_calendar if counted else future.years.by_source
        nodes = cycle.evaluator.value(rewrite(expression), points)
        return lag, cycle.blend(_with_rows(nodes, points))

    def _of_the_matrix(self, expression: Expression) -> Nodes:
        future, matrices = self._cycle.evaluator, self._cycle.matrices
        gap = future.absent("this needs recruits", expression.position)
        if not (born := born_into(matrices)).any():
            return gap
        if expression == Name("lambda"):
            return self._analysis.dominant(matrices, born)[0]
        if expression == Name("generation_time"):
            return self._analysis.generation_time(matrices, born)
        points = future.classes.points(self.spec.years[-1:])
        goal = points.spread(future.selector(expression.children()[0], points))[0]
        if np.isnan(future.graph.numbers(goal)).any():
            return gap
        return self._analysis.mean_age_entering(matrices, born, goal == ONE)

    def _make_readers(self) -> None:
        cycle, none = self._cycle, np.zeros(0, np.int32)
        nodes = {False: none, True: none}
        places = {}
        for expression, distinct in self._probes.items():
            solved = mention(expression) in _OF_THE_MATRIX and len(distinct) > 0
            places[expression] = solved, len(nodes[solved]) + np.arange(len(distinct))
            nodes[solved] = np.append(nodes[solved], distinct)
        self._plain, self._solver = cycle.reader(nodes[False]), None
        self._places = {
            expression: (solved, columns if solved else self._plain.columns[columns])
            for expression, (solved, columns) in places.items()
        }
        self._recorded: dict[bool, list[Floats]] = {False: [], True: []}
        if len(nodes[True]):
            weights = cycle.matrices.weights
            self._solver = CachedEvaluator(cycle.graph, cycle.future.feeds, weights, nodes[True])


def _with_rows(nodes: Nodes, points: Points) -> Nodes:
    """With an axis for each dimension, which has length 1 if the value does not depend on it."""
    nodes = nodes.reshape((1,) * (len(points.shape) - nodes.ndim) + nodes.shape)
    return np.broadcast_to(nodes, (points.shape[0], *nodes.shape[1:]))
