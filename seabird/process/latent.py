"""A population of whole birds, whose numbers are unknown: `demographic yes`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.evaluation.evaluator import Evaluator
from seabird.graph.arithmetic import ZERO, Nodes
from seabird.graph.operators import operate
from seabird.graph.sparse import Edges
from seabird.language.expressions import Deaths, Expression
from seabird.model.spec import PopulationBlock
from seabird.process.counting import Count
from seabird.process.extremes import expected_extreme
from seabird.process.filtering import GaussianFilter, readings_of
from seabird.process.merged import MergedPopulation, merging_of
from seabird.process.population import Population
from seabird.process.smoothing import Smoother
from seabird.process.state_space import RandomStep, Reading, StateSpace
from seabird.process.weighing import Observed, larger


class LatentPopulation(Population):
    """Here each `count()` and `deaths()` is a placeholder, flagged LATENT, for a `Reading`.

    As with a cell, what a placeholder stands for depends on the likelihood, so it is bound later,
    by `condition`, to its mean given the observations so far. `along` puts other numbers in.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._graph = evaluator.graph
        self._started = False  # the stable start is found with expected numbers
        self._steps: list[RandomStep] = []
        self._readings: dict[int, Reading] = {}
        self._placeholders: dict[tuple[int, bool, bytes], int] = {}
        self._spreads: dict[frozenset[int], int] = {}
        self._smoother: Smoother | None = None
        evaluator.extreme = self._extreme
        super().__init__(evaluator)
        self.model = StateSpace(
            graph=self._graph,
            start=self.numbers[evaluator.spec.years[0], 0],
            steps=self._steps,
            readings=self._readings,
        )

    def condition(self, observations: Sequence[Observed]) -> GaussianFilter:
        """Runs the filter. `numbers` are then the means given the earlier observations."""
        self.filter = forward = GaussianFilter(self.model, observations)
        self._smoother = smoother = Smoother(self.model, forward)
        for node, reading in self._readings.items():
            if node in forward.estimates:
                self._graph.bind(node, forward.estimates[node])
            else:
                self._graph.bind(node, int(reading.total(self._graph, smoother.filtered)))
        self.numbers.update({time: smoother.predicted[self.moment(*time)] for time in self.numbers})
        return forward

    def work(self, observations: Sequence[Observed]) -> int:
        """The size of the filter for these observations: its classes squared, times its steps."""
        readings = (node for each in observations for node in readings_of(self._graph, each))
        reduced, merging = self.model.reduced_to(readings)
        return merging.count**2 * (len(reduced.steps) + len(observations))

    def moment(self, year: int, step: int) -> int:
        """The moment just before a step of the cycle that starts in a year."""
        spec = self.evaluator.spec
        return (year - spec.years[0]) * len(spec.cycle) + step

    @property
    def predicted(self) -> list[Nodes]:
        """The mean in each class at each moment, given the earlier observations."""
        assert self._smoother is not None
        return self._smoother.predicted

    @cached_property
    def smoothed(self) -> list[Nodes]:
        """The mean in each class at each moment, given all the observations."""
        assert self._smoother is not None
        return self._smoother.trajectory()

    @cached_property
    def drawn(self) -> tuple[list[Nodes], Nodes]:
        """One trajectory given all the observations, and the standard normal inputs behind it."""
        assert self._smoother is not None
        inputs: list[Nodes] = []

        def deviates(count: int) -> Nodes:
            inputs.append(self._graph.inputs(count, kernel.PARAMETRIC))
            return inputs[-1]

        return self._smoother.trajectory(deviates), np.concatenate(inputs)

    def along(self, nodes: ArrayLike, trajectory: Sequence[Nodes], means: bool = False) -> Nodes:
        """Nodes, with their counts and deaths read from a trajectory. None is below 0.

        If it is of `means`, a `min` or `max` that the filter knows is at its expectation.
        """
        graph = self._graph
        dependence = kernel.Dependence(graph, nodes)
        totals = [self._readings[node].total(graph, trajectory) for node in dependence.inputs]
        floored = larger(graph, np.array(totals, np.int32), ZERO)
        values = dict(zip(dependence.inputs, floored, strict=True))
        if means:
            spreads = values.keys() & self._spreads.values() & self.filter.estimates.keys()
            values |= {node: self.filter.estimates[node] for node in spreads}
        return dependence.at(values)

    def _start(self, start: PopulationBlock) -> Nodes:
        numbers = super()._start(start)
        self._started = True
        return numbers

    def _carry(self, numbers: Nodes, moves: Edges, recruits: Nodes) -> Nodes:
        if self._started:
            self._steps.append(RandomStep(graph=self._graph, moves=moves, recruits=recruits))
        return super()._carry(numbers, moves, recruits)

    def _total(self, expression: Expression, count: Count, numbers: Sequence[Nodes]) -> Nodes:
        if not self._started:
            return super()._total(expression, count, numbers)
        graph, weights = self._graph, count.weights()
        deaths, position = isinstance(expression, Deaths), expression.position
        totals = graph.dot(weights, np.array(numbers))
        for row in np.flatnonzero((totals != ZERO) & ~graph.has(totals, kernel.GAP)):
            if graph.has(weights[row], kernel.LATENT).any():
                message = "with 'demographic yes', a count cannot choose which birds are counted"
                totals[row] = self.evaluator.absent(message, position)
            else:
                moment = self.moment(int(count.cycles[row]), count.step)
                totals[row] = self._placeholder(moment, weights[row], deaths)
        return count.at_points(totals)

    def _extreme(self, operator: str, a: Nodes, b: Nodes) -> Nodes:
        graph, (a, b) = self._graph, np.broadcast_arrays(a, b)
        result, difference = np.array(operate(graph, operator, [a, b])), graph.sub(a, b)
        uncertain = graph.has(difference, kernel.LATENT)
        uncertain &= ~graph.has(difference, kernel.GAP | kernel.PER_ROW)
        if uncertain.any():
            a, b = a[uncertain], b[uncertain]
            sd = np.array(list(map(self._spread, a.tolist(), b.tolist())), np.int32)
            expected = expected_extreme(graph, operator, a, b, sd)
            result[uncertain] = np.where(sd == ZERO, result[uncertain], expected)
        return result

    def _spread(self, a: int, b: int) -> int:
        """A placeholder for the sd of their difference, or 0 once the filter has run without it."""
        graph, pair = self._graph, frozenset((a, b))
        if pair not in self._spreads and self._smoother is None:
            difference = graph.sub(a, b)
            inputs = kernel.Dependence(graph, difference.reshape(1)).inputs
            moment = max(self._readings[each].moment for each in inputs)
            self._spreads[pair] = node = int(graph.inputs(1, kernel.PARAMETRIC | kernel.LATENT)[0])
            weights = np.zeros(self.evaluator.classes.count, np.int32)
            self._readings[node] = Reading(weights={moment: weights}, spread_of=int(difference))
        return self._spreads.get(pair, int(ZERO))

    def _placeholder(self, moment: int, weights: Nodes, deaths: bool) -> int:
        graph, key = self._graph, (moment, deaths, weights.tobytes())
        if key not in self._placeholders:
            node = int(graph.inputs(1, kernel.PARAMETRIC | kernel.LATENT)[0])
            after = {moment + 1: graph.negate(weights)} if deaths else {}
            self._placeholders[key] = node
            self._readings[node] = Reading(weights={moment: weights, **after})
            if self._smoother is not None:
                graph.bind(node, int(self._readings[node].total(graph, self._smoother.filtered)))
        return self._placeholders[key]


def population_of(evaluator: Evaluator) -> Population:
    """The population of a model: of expected numbers, or with `demographic yes` of whole birds."""
    block = evaluator.spec.population
    if block and block.demographic:
        return LatentPopulation(evaluator)
    merging = merging_of(evaluator)
    return Population(evaluator) if merging is None else MergedPopulation(evaluator, merging)
