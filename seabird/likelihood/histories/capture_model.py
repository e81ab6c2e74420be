"""A marked bird as a hidden Markov chain, in tables of nodes.

The states are the classes, then "died in this cycle and reported", then "dead otherwise".
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce

import numpy as np
from attrs import frozen

from seabird import kernel
from seabird.data.records import UNKNOWN
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Indices, Mask, Nodes
from seabird.graph.sparse import Edges, Part, edges, followed_by
from seabird.language.expressions import Expression
from seabird.likelihood.histories.patterns import distinct_rows
from seabird.model.spec import MarkRecapture
from seabird.model.usage import names_used
from seabird.process.steps import expressions_in, expressions_of, names_in, step_points, step_rates


@frozen(kw_only=True, eq=False)
class Emissions:
    """For each context and state, the chance of no record, of no sighting and of a sighting."""

    missing: Nodes
    unseen: Nodes
    seen: Nodes


class CaptureModel:
    """`contexts[time, years since marking, was_seen]` gives the row of each table.

    A cycle uses the row of the year in which it starts. `codes[row, k]` is each state's chance of
    the block's code k, counting from 0, once it is detected.
    """

    def __init__(self, evaluator: Evaluator, block: MarkRecapture) -> None:
        self.evaluator, self.block = evaluator, block
        spec, graph, classes = evaluator.spec, evaluator.graph, evaluator.classes
        self.reported, self.gone, self.size = classes.count, classes.count + 1, classes.count + 2
        lived = [index for index, step in enumerate(spec.cycle) if step.kind != "recruitment"]
        self.points, self.contexts = self._contexts(lived)
        rows, each = self.points.shape[0], np.arange(classes.count)
        forget = (np.array([self.reported, self.gone]), np.array([self.gone]), ONE)
        self.steps: list[Edges] = [edges(graph, self.size, rows, [(each, each, ONE), forget])]
        self.steps += [self._step(index) for index in lived]
        detection = evaluator.rules(block.detection, self.points, "detection", ZERO)
        self.emissions = Emissions(
            missing=np.broadcast_to(ONE, (rows, self.size)),
            unseen=_with_dead(graph.complement(detection), ZERO, ONE),
            seen=_with_dead(detection, ONE, ZERO),
        )
        self.codes = self._codes()
        self.initial = self._initial()

    @cached_property
    def cycle(self) -> Edges:
        return reduce(lambda a, b: followed_by(self.evaluator.graph, a, b), self.steps)

    def paths(self, emissions: Emissions) -> kernel.Paths:
        return kernel.Paths(
            self.evaluator.graph,
            self.contexts,
            self.cycle.starts().astype(np.int32),
            self.cycle.targets.astype(np.int32),
            self.cycle.weights,
            emissions.missing,
            emissions.unseen,
            emissions.seen,
            self.codes,
        )

    def allowed(self, levels: Mapping[str, Indices], count: int) -> Mask:
        """For each of `count` birds, the classes that agree with its known levels."""
        classes = self.evaluator.classes
        classes.check_size(count * classes.count)
        agrees = np.ones((count, classes.count), bool)
        for name, known in levels.items():
            agrees &= (known[:, None] == classes.index[name]) | (known[:, None] == UNKNOWN)
        return agrees

    def opening(self, weights: Nodes, chances: Nodes) -> Nodes:
        """The states at marking, from rows of allowed `initial` weights and codes' chances."""
        graph = self.evaluator.graph
        product = graph.mul(weights, chances)
        scaled = product if self.block.first_event == "conditioned" else weights
        total = graph.dot(scaled, ONE)[:, None]
        fractions = graph.div(product, np.where(total == ZERO, ONE, total))
        return _with_dead(np.where(product == total, ONE * (total != ZERO), fractions), ZERO, ZERO)

    def _contexts(self, lived: Sequence[int]) -> tuple[Points, Nodes]:
        evaluator, block = self.evaluator, self.block
        at_census = expressions_in((*block.detection, *block.initial))
        at_census += [code.chance for code in block.codes if code.chance is not None]
        in_steps = {index: self._in_step(index) for index in lived}
        everything = [*at_census, *(part for parts in in_steps.values() for part in parts)]
        points, contexts = evaluator.classes.bird_points(names_in(evaluator.spec, everything))
        uses = [(step_points(evaluator.spec, i, points), parts) for i, parts in in_steps.items()]
        distinct, row = self._told_apart(points, [(points, at_census), *uses])
        return distinct, row[contexts]

    def _in_step(self, index: int) -> list[Expression]:
        step = self.evaluator.spec.cycle[index]
        deadly = step.kind in ("survival", "removal")
        return expressions_of(step) + expressions_in(self.block.recovery if deadly else ())

    def _told_apart(
        self, points: Points, uses: Sequence[tuple[Points, Sequence[Expression]]]
    ) -> tuple[Points, Nodes]:
        """One point for each set of rows that some expressions treat alike, and each row's set.

        Most uses of `since_marking` tell only the first year or two from the rest.
        """
        assert points.marked_in is not None and points.was_seen is not None
        evaluator, count = self.evaluator, points.shape[0]
        columns: list[np.ndarray] = [points.year]
        for where, expressions in uses:
            for each in expressions:
                if names_used(evaluator.spec, each) & {"since_marking", "was_seen"}:
                    nodes = np.atleast_1d(evaluator.value(each, where))
                    columns += [distinct_rows([nodes])[1]] if len(nodes) == count else []
        first, kind = distinct_rows(columns)
        kept = np.sort(first)
        chosen = (each[kept] for each in (points.year, points.marked_in, points.was_seen))
        rows = np.searchsorted(kept, first)[kind].astype(np.int32)
        return evaluator.classes.points(*chosen), rows

    def _step(self, index: int) -> Edges:
        graph, within = self.evaluator.graph, step_points(self.evaluator.spec, index, self.points)
        points, row = self._told_apart(self.points, [(within, self._in_step(index))])
        rates = step_rates(self.evaluator, index, points)
        each, dead = np.arange(self.reported), np.array([self.reported, self.gone])
        parts: list[Part] = [(rates.moves.origins, rates.moves.targets, rates.moves.weights)]
        parts.append((dead, dead, ONE))
        if rates.deaths is not None:
            found = self.evaluator.rules(self.block.recovery, rates.points, "recovery", ZERO)
            parts.append((each, dead[:1], graph.mul(rates.deaths, found)))
            parts.append((each, dead[1:], graph.mul(rates.deaths, graph.complement(found))))
        return edges(graph, self.size, points.shape[0], parts).rows(row.tolist())

    def _codes(self) -> Nodes:
        evaluator, points = self.evaluator, self.points
        tables = []
        for code in self.block.codes:
            if code.chance is None:
                tables.append(_with_dead(np.zeros((1, self.reported), np.int32), ONE, ZERO))
                continue
            nodes = points.spread(evaluator.value(code.chance, points))
            nodes = nodes[:1] if (nodes == nodes[0]).all() else nodes
            what = f"the chance of code {code.spellings[0]}"
            nodes = evaluator.guards.within(nodes, 1, points, what, code.position)
            tables.append(_with_dead(nodes, ZERO, ZERO))
        shape = (max(map(len, tables), default=1), len(tables), self.size)
        evaluator.classes.check_size(int(np.prod(shape)) // 4)
        stacked = np.zeros(shape, np.int32)
        for index, table in enumerate(tables):
            stacked[:, index] = table
        return np.broadcast_to(stacked, (points.shape[0], *shape[1:]))

    def _initial(self) -> Nodes:
        evaluator, points, rules = self.evaluator, self.points, self.block.initial
        if not rules:
            return points.spread(ONE)
        return evaluator.rules(rules, points, "this weight", ZERO, high=np.inf)


def emission(graph: Arithmetic, codes: Nodes, emissions: Emissions, row: int, event: int) -> Nodes:
    """Each state's chance of one event, numbered as in `Histories.events`."""
    if event > 0:
        return graph.mul(emissions.seen[row], codes[row, event - 1])
    return emissions.missing[row] if event else emissions.unseen[row]


def _with_dead(living: Nodes, reported: Nodes, gone: Nodes) -> Nodes:
    return np.hstack([living, np.broadcast_to([reported, gone], (len(living), 2))]).astype(np.int32)
