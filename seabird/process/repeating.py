"""The matrix of a cycle that is repeated for ever.

Rates that depend on how many birds there are stay as one year's numbers make them. Those that
depend only on their proportions, as mating does, take the values of the stable structure.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from attrs import Factory, evolve, frozen

from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.graph.fixed_point import fixed_point
from seabird.graph.sparse import Edges, carried, edges
from seabird.language.expressions import Expression
from seabird.model.usage import COUNTS
from seabird.process.births import Brood, LongRun, broods, by_moment, netted
from seabird.process.counting import Count
from seabird.process.matrices import CycleMatrices, MatrixAnalysis, born_into, composed
from seabird.process.scaling import degree
from seabird.process.steps import expressions_of, names_in, step_points, step_rates

_NEWTON_ROUNDS, _PLAIN_ROUNDS = 4, 12  # with a mating function's slopes, the search is Newton's
_MEMORY = 1e-6  # of the last guess, which keeps a sex ratio in a colony that the others outgrow
_MANY = 2.0**40  # birds in the stable structure, beside which one more is nothing


@frozen(eq=False)
class _StableCounts:
    evaluator: Evaluator
    numbers: Sequence[Nodes]  # of each class, before each step that has been reached
    _found: dict[tuple[object, ...], Nodes] = Factory(dict)

    def value(self, expression: Expression, points: Points) -> Nodes:
        key = expression, points.within, points.moment
        if key not in self._found:
            count = Count(self.evaluator, expression, points)
            share = count.total([self.numbers[count.step]] * len(count.cycles))
            self._found[key] = self.evaluator.graph.scale(_MANY, share)
        return self._found[key]


@frozen(kw_only=True, eq=False)
class RepeatedCycle:
    """The steps of some cycles, with a row for each.

    Attributes:
        evaluator: Gives the counts at which rates are held.
        starts: For each step, the starts of the cycles that lend it their rates.
        moves: For each step, its moves at those counts.
        blend: Makes the matrices' rows from those of the starts, for the step at an index.
        holds_at_zero: Whether a rate below 0 is held there, as in a projection.
    """

    evaluator: Evaluator
    analysis: MatrixAnalysis
    starts: Sequence[Points]
    moves: Sequence[Edges]
    blend: Callable[[Edges, int], Edges] = lambda matrix, _: matrix
    holds_at_zero: bool = False

    def matrices(self) -> CycleMatrices:
        """If they are `settled`, they are right only where there is one row."""
        graph, size = self.evaluator.graph, self.evaluator.classes.count
        even = np.full(size + 1, ONE)  # the structure, and then the growth
        cycle, long_run = self._at(even)
        by_moves = bool(self._by_proportions())
        plain = by_moves or long_run.has_lag or long_run.has_difference
        if not (long_run.has_mating or plain):
            return cycle
        born = born_into(cycle)
        if len(cycle.survivors.weights) > 1 or not born.any():
            return evolve(cycle, settled=True)

        def improved(state: Nodes) -> Nodes:
            growth, structure = self.analysis.dominant(self._at(state)[0], born)
            return np.append(graph.add(structure, graph.scale(_MEMORY, state[:-1])), growth)

        rounds = _PLAIN_ROUNDS if plain else _NEWTON_ROUNDS
        state, margin = fixed_point(graph, improved, even, rounds)
        return evolve(self._at(state, graph.apply("guard", margin))[0], settled=True)

    def broods(self) -> list[Brood]:
        """Every term of recruitment, for what kind it is."""
        return self._steps(np.full(self.evaluator.classes.count + 1, ONE))[2]

    def _by_proportions(self) -> list[int]:
        """The transitions that use counts, and only in ratios."""
        spec = self.evaluator.spec
        return [
            index
            for index, step in enumerate(spec.cycle)
            if step.kind == "transition"
            and COUNTS & names_in(spec, expressions_of(step))
            and all(degree(spec, part) == 0 for part in expressions_of(step))
        ]

    def _steps(self, state: Nodes) -> tuple[list[Edges | list[Brood]], LongRun, list[Brood]]:
        """Each step's moves or recruits, as a guessed structure is carried through them.

        Last come the terms of recruitment as they were written, before they are netted.
        """
        evaluator, graph, spec = self.evaluator, self.evaluator.graph, self.evaluator.spec
        numbers, steps, terms = [state[:-1]], list[Edges | list[Brood]](), list[Brood]()
        view = evaluator.view(spec, population=lambda own: _StableCounts(own, numbers))
        long_run, by_proportions = LongRun(view, state[-1]), self._by_proportions()
        for index, (step, start) in enumerate(zip(spec.cycle, self.starts, strict=True)):
            if step.kind == "recruitment":
                found = broods(evaluator, step, step_points(spec, index, start), long_run)
                own = [evolve(each, edges=self.blend(each.edges, each.moment)) for each in found]
                terms += (own := [each for each in own if len(each.edges.origins)])
                own = netted(graph, own)
                if long_run.has_mating or long_run.has_difference:
                    own = _credited_to_parents(graph, own, numbers)
                own = [evolve(each, edges=self._held(each.edges)) for each in own]
                after = graph.add(numbers[-1], _recruits(graph, own, numbers))
                steps.append(own)
            else:
                moves = self.moves[index]
                if index in by_proportions:
                    moves = self._held(self.blend(step_rates(view, index, start).moves, index))
                after = carried(graph, numbers[-1][None], moves.rows([0]))[0]
                steps.append(moves)
            numbers.append(after)
        return steps, long_run, terms

    def _held(self, matrix: Edges) -> Edges:
        return _positive(self.evaluator.graph, matrix) if self.holds_at_zero else matrix

    def _at(self, state: Nodes, fault: Nodes = ZERO) -> tuple[CycleMatrices, LongRun]:
        """`fault` is added to every survival, and is not a number if the guess is no good."""
        graph, size = self.evaluator.graph, self.evaluator.classes.count
        steps, long_run, found = self._steps(state)
        rows = len(self.moves[0].weights)

        def cycle_of(change: Callable[[Brood], Brood | None]) -> CycleMatrices:
            changed = [
                by_moment(graph, [*filter(None, map(change, s))]) if isinstance(s, list) else s
                for s in steps
            ]
            cycle = composed(graph, size, rows, changed)
            survivors = evolve(cycle.survivors, weights=graph.add(cycle.survivors.weights, fault))
            return evolve(cycle, survivors=survivors)

        def by_lag(brood: Brood) -> Brood:
            part = (
                brood.edges.origins,
                brood.edges.targets,
                graph.scale(brood.lag, brood.edges.weights),
            )
            return evolve(brood, edges=edges(graph, size, rows, [part]))

        cycle = cycle_of(lambda brood: brood)
        if long_run.has_lag:
            cycle = evolve(cycle, delays=cycle_of(by_lag).recruits)
        if len({brood.has_parents for brood in found}) > 1:
            natives = cycle_of(lambda brood: brood if brood.has_parents else None)
            cycle = evolve(cycle, natives=natives.recruits)
        return cycle, long_run


def _recruits(graph: Arithmetic, found: Sequence[Brood], numbers: Sequence[Nodes]) -> Nodes:
    """Into each class, by the first row."""
    total = np.zeros_like(numbers[0])
    for brood in found:
        recruits = carried(graph, numbers[brood.moment][None], brood.edges.rows([0]))
        total = graph.add(total, recruits[0])
    return total


def _positive(graph: Arithmetic, matrix: Edges) -> Edges:
    return evolve(matrix, weights=graph.maximum(matrix.weights, ZERO))


def _credited_to_parents(
    graph: Arithmetic, found: Sequence[Brood], numbers: Sequence[Nodes]
) -> list[Brood]:
    """A matrix has no negative entry, so what some birds take away comes off the parents' share."""
    parents = [evolve(each, edges=_positive(graph, each.edges)) for each in found]
    net, gross = (_recruits(graph, each, numbers) for each in (found, parents))
    kept = graph.select(gross, graph.div(net, graph.select(gross, gross, ONE)), ONE)

    def scaled(matrix: Edges) -> Edges:
        return evolve(matrix, weights=graph.mul(matrix.weights, kept[matrix.targets]))

    return [evolve(each, edges=scaled(each.edges)) for each in parents]
