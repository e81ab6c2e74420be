"""Nodes as functions of the parameters and of the numbers of birds that were really there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.evaluation.cells import Cell
from seabird.graph.arithmetic import ONE, ZERO, Floats, Nodes
from seabird.graph.functions import NodeFunction
from seabird.likelihood.cell_space import CellSpace, Evaluate
from seabird.likelihood.search_space import SearchSpace
from seabird.process.latent import LatentPopulation
from seabird.process.population import Population
from seabird.process.propagation import Time
from seabird.process.whole_birds import WholeBirds, without_negatives

_NUMBERS_AT_ONCE = 2_000_000


class TrajectoryFunction:
    """Nodes whose counts and deaths are those that were really there, given all the data.

    Where the population has no chance in it, that is just their value.

    Args:
        space: The space of the points.
        population: Whose counts the nodes hold.
        nodes: The nodes, as the population's evaluator gives them.
        extra_inputs: Further inputs, which follow the point.

    Attributes:
        smoothed: The nodes at the mean trajectory.
    """

    def __init__(
        self, space: SearchSpace, population: Population, nodes: Nodes, extra_inputs: ArrayLike = ()
    ) -> None:
        self._space, self._nodes, self._extra = space, nodes, extra_inputs
        self._population: LatentPopulation | None = None
        self.smoothed = nodes
        if isinstance(population, LatentPopulation) and space.graph.has(nodes, kernel.LATENT).any():
            self._population = population
            self.smoothed = population.along(nodes, population.smoothed, means=True)

    def __call__(self, points: Floats, rng: np.random.Generator | None = None) -> Floats:
        """At the mean trajectory of each point, or with `rng` along one drawn for each row."""
        if rng is None or self._population is None:
            return self._mean(points)
        return self._drawn(points, rng)

    def errors(self, point: Floats) -> Floats:
        """The standard deviation of each node among the trajectories of one point."""
        if self._population is None:
            return np.zeros(self._nodes.shape)
        return self._near_the_mean.errors(point)

    @cached_property
    def _mean(self) -> NodeFunction:
        return self._space.function(self.smoothed, self._extra)

    @cached_property
    def _drawn(self) -> DrawnFunction:
        return self._along_a_draw(means=False)

    @cached_property
    def _near_the_mean(self) -> DrawnFunction:
        return self._along_a_draw(means=True)

    def _along_a_draw(self, means: bool) -> DrawnFunction:
        assert self._population is not None
        nodes = self._population.along(self._nodes, self._population.drawn[0], means)
        return DrawnFunction(self._space, self._population, nodes, self._extra)


class DrawnFunction:
    """Nodes along one trajectory for each point, drawn given all the data.

    Functions that are given the same points and the same seed see the same trajectories.

    Args:
        space: The space of the points.
        population: Whose numbers are drawn.
        nodes: Nodes that are already written in terms of `population.drawn`.
        extra_inputs: Further inputs, which follow the point.
    """

    def __init__(
        self,
        space: SearchSpace,
        population: LatentPopulation,
        nodes: Nodes,
        extra_inputs: ArrayLike = (),
    ) -> None:
        self._space, self._nodes, self._deviates = space, nodes, population.drawn[1]
        self._extra = np.ravel(extra_inputs).astype(np.int32)

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        """A row of values for each row of `points`."""
        count = len(self._deviates)
        batch = max(kernel.LANES, _NUMBERS_AT_ONCE // (count + 1))
        parts = np.split(points, range(batch, len(points), batch))
        return np.concatenate(
            [self._function(np.hstack([p, rng.standard_normal((len(p), count))])) for p in parts]
        )

    def errors(self, point: Floats) -> Floats:
        """The standard deviation of each node among trajectories, by the delta method."""
        graph, size = self._space.graph, len(self._nodes)
        tags = graph.inputs(size, kernel.PARAMETRIC)
        # Each tag picks out one node. The others must not matter even if they are not finite.
        picked = graph.dot(graph.apply("select", tags, self._nodes, ZERO), ONE)
        function = self._space.function(picked, np.concatenate([self._extra, tags, self._deviates]))
        given, errors = len(point) + size, np.empty(size)
        for rows in np.array_split(np.arange(size), size * len(self._deviates) // 1_000_000 + 1):
            inputs = np.zeros((len(rows), given + len(self._deviates)))
            inputs[:, : len(point)] = point
            inputs[np.arange(len(rows)), len(point) + rows] = 1
            values, gradients = function.value_and_gradient(inputs)
            lengths = np.linalg.norm(gradients[:, given:], axis=1)
            errors[rows] = np.where(np.isfinite(values), lengths, np.nan)
        return errors

    @cached_property
    def _function(self) -> NodeFunction:
        return self._space.function(self._nodes, np.append(self._extra, self._deviates))


def numbers_given_data(
    space: SearchSpace, population: Population, time: Time, extra_inputs: ArrayLike = ()
) -> Callable[[Floats, np.random.Generator | None], Floats]:
    """The number in each class at one time, called as a `TrajectoryFunction` is."""

    def numbers(points: Floats, rng: np.random.Generator | None) -> Floats:
        if not isinstance(population, LatentPopulation):
            return space.function(population.numbers[time], extra_inputs)(points)
        moment = population.moment(*time)
        if rng is None:
            found = space.function(population.smoothed[moment], extra_inputs)(points)
        else:
            nodes = population.drawn[0][moment]
            found = DrawnFunction(space, population, nodes, extra_inputs)(points, rng)
        return without_negatives(found)

    return numbers


class TrajectorySpace(CellSpace):
    """The values of the cells, followed by the numbers in each class at each moment."""

    def __init__(
        self, space: SearchSpace, cells: Sequence[Cell], population: LatentPopulation
    ) -> None:
        super().__init__(space.graph, cells, space.inputs)
        self._space, self._population = space, population
        predicted = np.array(population.predicted)
        self._occupied = (predicted != ZERO) & ~self.graph.has(predicted, kernel.GAP)
        self._numbers = np.zeros(predicted.shape, np.int32)
        self._numbers[self._occupied] = self.graph.inputs(self._occupied.sum(), kernel.PARAMETRIC)
        self.extra = int(self._occupied.sum())
        self._predicted = space.function(predicted[self._occupied])

    def values(self, x: Floats | None) -> Floats:
        """With the numbers that the earlier observations foretell, or none without `x`."""
        numbers = np.zeros(self._occupied.sum()) if x is None else self._predicted(x)
        return np.concatenate([super().values(x), numbers], axis=-1)

    def given_data(self, x: Floats, rng: np.random.Generator) -> Floats:
        """With numbers that are drawn given all the data."""
        numbers = np.zeros(self._occupied.shape)
        numbers[self._occupied] = np.nan_to_num(self._drawn(x[None], rng)[0])
        return np.concatenate([super().values(x), without_negatives(numbers)[self._occupied]])

    def with_new_population(self, values: Floats, rng: np.random.Generator) -> Floats:
        """The same cells, with whole birds that are simulated afresh from the start."""
        cells = values[: len(self.cells)]
        birds, rates = self._birds
        numbers = np.array([each.numbers[0] for each in birds.run(rates(cells), 1, rng)])
        return np.concatenate([cells, numbers[self._occupied]])

    def function(self, nodes: ArrayLike, extra_inputs: ArrayLike = ()) -> Evaluate:
        inputs = np.append(self._numbers[self._occupied], extra_inputs)
        return super().function(self._population.along(nodes, list(self._numbers)), inputs)

    @cached_property
    def _drawn(self) -> Callable[[Floats, np.random.Generator], Floats]:
        numbers = np.array(self._population.drawn[0])[self._occupied]
        return DrawnFunction(self._space, self._population, numbers)

    @cached_property
    def _birds(self) -> tuple[WholeBirds, Evaluate]:
        birds = WholeBirds(self._population.model)
        return birds, super().function(birds.needs)
