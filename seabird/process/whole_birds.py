"""Simulates the state-space model exactly, in whole birds, for many populations at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import define

from seabird import kernel
from seabird.graph.arithmetic import ZERO, Arithmetic, Floats, Indices, Nodes
from seabird.graph.functions import NodeFunction
from seabird.process.state_space import RandomStep, StateSpace


class _Varying:
    """Nodes as a function of their readings and of the `common` nodes, which have none."""

    def __init__(self, graph: Arithmetic, nodes: Nodes) -> None:
        self.readings = kernel.Dependence(graph, nodes).inputs
        reached = graph.reach(nodes, self.readings, kernel.LATENT)
        self.common = reached[~graph.has(reached, kernel.LATENT)]
        inputs = np.append(self.common, self.readings)
        self.function = NodeFunction(graph, inputs, nodes, allow_absent=True)


@define(kw_only=True, eq=False)
class Particles:
    """Some populations, with a row for each, and their readings so far by node."""

    numbers: Floats
    readings: dict[int, Floats]

    def resample(self, rows: Indices) -> None:
        self.numbers = self.numbers[rows]
        self.readings = {node: values[rows] for node, values in self.readings.items()}


class WholeBirds:
    """Deaths are binomial, moves multinomial, and recruits and the starting numbers Poisson.

    Args:
        model: The state-space model.
        watched: Arrays of nodes that depend on readings, for `watch`.

    Attributes:
        needs: The nodes whose values a run is given. They are the same in every population.
    """

    def __init__(self, model: StateSpace, watched: Sequence[Nodes] = ()) -> None:
        graph, size = model.graph, len(model.start)
        self._model = model
        self._arrivals = kernel.Flow(size, np.full(size, -1), np.arange(size), np.arange(size))
        self._steps = [_Step(step) for step in model.steps]
        self._watched = [_Varying(graph, nodes) for nodes in watched]
        functions = [*self._watched, *(step.varying for step in self._steps if step.varying)]
        self._reads: list[list[tuple[int, Nodes]]] = [[] for _ in range(len(self._steps) + 1)]
        self._last_use = {n: model.readings[n].moment for f in functions for n in f.readings}
        moments = [max(self._last_use[node] for node in each.readings) for each in self._watched]
        uses = [(at, each.readings) for at, each in zip(moments, self._watched, strict=True)]
        for moment, nodes in [*uses, *enumerate(step.readings for step in model.steps)]:
            self._last_use |= {node: max(moment, self._last_use[node]) for node in nodes}
        self.moments_watched = moments
        parts = [model.start, *(each.common for each in functions)]
        parts += [step.common for step in self._steps]
        for node in self._last_use:
            for moment, weights in model.readings[node].weights.items():
                self._reads[moment].append((node, weights))
                parts.append(weights)
        self.needs: Nodes = np.unique(np.concatenate(parts))

    def run(self, values: Floats, count: int, rng: np.random.Generator) -> Iterator[Particles]:
        """Yields `count` populations at each moment. The caller may resample them meanwhile."""
        start = np.tile(self._values_of(self._model.start, values), (count, 1))
        numbers = _carried(self._arrivals, np.zeros_like(start), start, rng)
        particles = Particles(numbers=numbers, readings={})
        for moment, reads in enumerate(self._reads):
            for node, weights in reads:
                total = particles.numbers @ self._values_of(weights, values)
                particles.readings[node] = particles.readings.get(node, 0) + total
            yield particles
            if moment < len(self._steps):
                particles = self._advanced(particles, moment, values, rng)

    def watch(self, index: int, values: Floats, particles: Particles) -> Floats:
        """One of the `watched` arrays in each population, at its one of `moments_watched`."""
        return self._evaluated(self._watched[index], values, particles)

    def _advanced(
        self, particles: Particles, moment: int, values: Floats, rng: np.random.Generator
    ) -> Particles:
        step = self._steps[moment]
        rates = np.tile(self._values_of(step.common, values), (len(particles.numbers), 1))
        if step.varying:
            rates[:, step.varies] = self._evaluated(step.varying, values, particles)
        return Particles(
            numbers=_carried(step.flow, particles.numbers, rates, rng),
            readings={n: v for n, v in particles.readings.items() if self._last_use[n] > moment},
        )

    def _values_of(self, nodes: Nodes, values: Floats) -> Floats:
        return values[np.searchsorted(self.needs, nodes)]

    def _evaluated(self, nodes: _Varying, values: Floats, particles: Particles) -> Floats:
        common = np.tile(self._values_of(nodes.common, values), (len(particles.numbers), 1))
        readings = [particles.readings[node] for node in nodes.readings]
        return nodes.function(np.column_stack([common, *readings]))


class _Step:
    """One step as a flow, whose first edges bring the recruits."""

    def __init__(self, step: RandomStep) -> None:
        graph, moves, born = step.graph, step.moves, np.flatnonzero(step.recruits != ZERO)
        rates = np.concatenate([step.recruits[born], moves.weights[0]])
        origins = np.concatenate([np.full(len(born), -1), moves.origins])
        targets = np.concatenate([born, moves.targets])
        self.flow = kernel.Flow(moves.size, origins, targets, np.arange(len(origins)))
        self.varies = graph.has(rates, kernel.LATENT)
        self.common = np.where(self.varies, ZERO, rates)
        self.varying = _Varying(graph, rates[self.varies]) if self.varies.any() else None


def _carried(flow: kernel.Flow, numbers: Floats, rates: Floats, rng: np.random.Generator) -> Floats:
    keys, labels = (rng.integers(2**64, size=(size,), dtype=np.uint64) for size in rates.shape)
    return flow.carry(numbers, rates, keys, labels)


def without_negatives(numbers: Floats) -> Floats:
    """Rows of a normal draw, in which each shortfall is made up from the neighbouring classes.

    Setting negative numbers to 0 would add birds, and many of them where the classes are many.
    """
    running = np.cumsum(numbers, axis=-1)
    rising = np.maximum.accumulate(running, axis=-1)
    falling = np.minimum.accumulate(running[..., ::-1], axis=-1)[..., ::-1]
    total = np.maximum(running[..., -1:], 0)
    monotone = np.clip((rising + falling) / 2, 0, total)
    monotone[..., -1:] = total
    return np.diff(monotone, axis=-1, prepend=0)
