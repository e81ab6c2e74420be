"""The Gaussian filter for a population of whole birds (Besbeas et al. 2002, Biometrics 58:540).

It is written into the graph, so its gradient is exact. The state is the number in each merged
class, and then a slot for each reading that is still needed. Its covariance is diag(mean) + W over
the classes, and W elsewhere. A step with matrix A then takes W to A'WA: the variance that births,
deaths and moves add is all in the new mean. Rates that depend on readings are linearised.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import field, frozen

from seabird import kernel
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.graph.sparse import Edges, Part, carried, edges
from seabird.process.state_space import Estimates, RandomStep, StateSpace
from seabird.process.weighing import Forecast, Observed, as_normal, kept_positive, larger, weigh

_ROUNDING = 1e-12  # of a variance, relative to the squared mean
_TINY = 1e-30


@frozen(kw_only=True, eq=False)
class Update:
    """What one observation does to the state, in terms of its forecast's deviate t.

    Attributes:
        observed: The observation, as it is weighed.
        forecast: Its distribution, given the earlier observations.
        log_density: Its term of the log-likelihood.
        loading: The weights that make t from the state's deviation from its mean.
        gain: The covariance of the state with t.
        shift: The mean of t, given the observation.
        explained: The share of t's variance that the observation removes.
        mean: The state's mean afterwards.
        lift: What was added to that mean to keep it above 0.
    """

    observed: Observed
    forecast: Forecast
    log_density: Nodes
    loading: Nodes
    gain: Nodes
    shift: Nodes
    explained: Nodes
    mean: Nodes
    lift: Nodes


@frozen(kw_only=True, eq=False)
class FilterStage:
    """All that the filter does at one moment, before the step that follows.

    Attributes:
        reads: For each reading taken, its slot and its weights over the state.
        updates: Those of the observations, in order.
        revised: The estimates of readings of earlier moments that later observations have changed.
    """

    reads: list[tuple[int, Nodes]] = field(factory=list)
    updates: list[Update] = field(factory=list)
    revised: dict[int, int] = field(factory=dict)


class GaussianFilter:
    """Runs through the observations in order of time.

    Attributes:
        model: The state-space model on merged classes, up to the last observation.
        merging: How the classes were merged.
        stages: One for each moment of `model`.
        matrices: The linearised matrix of each step, over the whole state.
        updates: The update of each observation.
        estimates: The mean of each reading of `model`, given the observations up to its moment.
    """

    def __init__(self, whole: StateSpace, observations: Sequence[Observed]) -> None:
        self._graph = graph = whole.graph
        needs = {each: readings_of(graph, each) for each in observations}
        self.model, self.merging = whole.reduced_to(n for nodes in needs.values() for n in nodes)
        readings, steps = self.model.readings, self.model.steps
        due: defaultdict[int, list[Observed]] = defaultdict(list)
        last_use = {node: at for at, step in enumerate(steps) for node in step.readings}
        for each, nodes in needs.items():
            moment = max(readings[node].moment for node in nodes)
            due[moment].append(each)
            last_use |= {node: max(moment, last_use.get(node, 0)) for node in nodes}
        self._classes = self.merging.count
        spans = {node: (min(readings[node].weights), end) for node, end in last_use.items()}
        self._slots = _slots(spans, self._classes)
        self.size = max([self._classes - 1, *self._slots.values()]) + 1
        self._mean = self.padded(self.model.start)
        self._excess = np.zeros((self.size, self.size), np.int32)  # W
        self.stages: list[FilterStage] = []
        self.matrices: list[Edges] = []
        self.updates: dict[Observed, Update] = {}
        self.estimates: dict[int, int] = {}
        for moment in range(len(steps) + 1):
            held = [node for node, (first, end) in spans.items() if first <= moment <= end]
            self.stages.append(self._stage(moment, held, due[moment]))
            if moment < len(steps):
                kept = [self._slots[node] for node in held if last_use[node] > moment]
                self._advance(steps[moment], self.stages[-1].revised, kept)

    def padded(self, by_class: Nodes) -> Nodes:
        """A vector over the state, which is 0 in the slots."""
        return np.concatenate([by_class, np.zeros(self.size - self._classes, np.int32)])

    def _stage(self, moment: int, held: list[int], due: list[Observed]) -> FilterStage:
        stage, readings = FilterStage(), self.model.readings
        for node in held:
            if moment in readings[node].weights:
                stage.reads.append((self._slots[node], self.padded(readings[node].weights[moment])))
                self._read(*stage.reads[-1])
        new = sorted(node for node in held if readings[node].moment == moment)
        for observed in due:
            self._measure_spreads(new)
            self.updates[observed] = self._update(observed)
            stage.updates.append(self.updates[observed])
        self._measure_spreads(new)
        for node in held:
            estimate = int(self._mean[self._slots[node]])
            if readings[node].moment == moment:
                self.estimates[node] = estimate
            elif self.estimates.get(node, estimate) != estimate:
                stage.revised[node] = estimate
        return stage

    def _read(self, slot: int, weights: Nodes) -> None:
        """Adds a weighted sum of the classes to a slot."""
        graph, excess = self._graph, self._excess
        with_sum = graph.apply("fma", weights, self._mean, graph.dot(excess, weights))
        row = graph.add(excess[slot], with_sum)
        row[slot] = graph.total([row[slot], with_sum[slot], graph.dot(weights, with_sum)])
        excess[slot], excess[:, slot] = row, row
        self._mean = self._mean.copy()
        self._mean[slot] = graph.add(self._mean[slot], graph.dot(weights, self._mean))

    def _measure_spreads(self, nodes: list[int]) -> None:
        """Gives those of these readings that are standard deviations their present values."""
        graph = self._graph
        for node in nodes:
            if (uncertain := self.model.readings[node].spread_of) is not None:
                _, (slopes,) = self._linearised(np.array([uncertain], np.int32))
                variance = graph.dot(graph.dot(self._excess, slopes), slopes)
                self._mean = self._mean.copy()
                self._mean[self._slots[node]] = graph.sqrt(
                    larger(graph, variance, graph.constant(_TINY))
                )

    def _update(self, observed: Observed) -> Update:
        graph, before = self._graph, self._mean
        out_of = observed.family.out_of
        if out_of and graph.has(observed.arguments[out_of], kernel.LATENT):
            observed = as_normal(graph, observed)
        # The forecast's deviate is that of the first of these that depends on the numbers.
        mean, _ = observed.family.moments(graph, observed.arguments)
        nodes = np.array([mean, *observed.arguments.values()], np.int32)
        lead = int(np.argmax(graph.has(nodes, kernel.LATENT)))
        values, jacobian = self._linearised(nodes)
        covariance = graph.dot(self._excess, jacobian[lead])
        margin = graph.apply(
            "fma", graph.scale(_ROUNDING, values[lead]), values[lead], graph.constant(_TINY)
        )
        sd = graph.sqrt(graph.add(margin, graph.dot(covariance, jacobian[lead])))
        gain = graph.mul(covariance, graph.div(ONE, sd))
        slopes = graph.dot(jacobian, gain)
        forecast = Forecast(
            graph=graph,
            family=observed.family,
            centres=dict(zip(observed.arguments, values[1:], strict=True)),
            slopes=dict(zip(observed.arguments, slopes[1:], strict=True)),
            slope_of_mean=slopes[0],
        )
        weighed = weigh(observed, forecast)
        shift, explained = weighed.mean, graph.complement(weighed.variance)
        moved = graph.apply("fma", gain, shift, before)
        self._mean = np.where(gain == ZERO, before, kept_positive(graph, moved, before))
        lost = graph.mul(graph.negate(explained), gain)
        excess = symmetric(graph.apply("fma", lost[:, None], gain, self._excess))
        own = np.arange(self._classes)
        excess[own, own] = graph.add(excess[own, own], graph.sub(before, self._mean)[own])
        self._excess = excess
        return Update(
            observed=observed,
            forecast=forecast,
            log_density=weighed.log_density,
            loading=graph.div(jacobian[lead], sd),
            gain=gain,
            shift=shift,
            explained=explained,
            mean=self._mean,
            lift=graph.sub(self._mean, moved),
        )

    def _linearised(self, nodes: Nodes) -> tuple[Nodes, Nodes]:
        """The values of nodes at the state's mean, and their derivatives in the state."""
        dependence = kernel.Dependence(self._graph, nodes)
        means = {node: self._mean[self._slots[node]] for node in dependence.inputs}
        jacobian = np.zeros((len(nodes), self.size), np.int32)
        for node in dependence.inputs:
            derivative = kernel.Dependence(self._graph, dependence.derivative(node))
            jacobian[:, self._slots[node]] = derivative.at(means)
        return dependence.at(means), jacobian

    def _advance(self, step: RandomStep, revised: Estimates, kept: list[int]) -> None:
        """Takes a step, after which only the `kept` slots are needed."""
        graph, numbers, slots = self._graph, self._mean[: self._classes], np.array(kept, np.int64)
        now, classes = step.at(revised), np.arange(self._classes)
        parts: list[Part] = [(now.moves.origins, now.moves.targets, now.moves.weights)]
        parts.append((slots, slots, ONE))
        for node, slope in step.slopes(numbers, revised).items():
            parts.append((np.full(self._classes, self._slots[node]), classes, slope))
        matrix = edges(graph, self.size, 1, parts)
        self.matrices.append(matrix)
        self._excess = symmetric(carried(graph, carried(graph, self._excess, matrix).T, matrix))
        mean = self.padded(now.expected(numbers))
        mean[slots] = self._mean[slots]
        self._mean = mean


def readings_of(graph: Arithmetic, observed: Observed) -> list[int]:
    """The nodes of the readings that an observation depends on."""
    return kernel.Dependence(graph, np.array(list(observed.arguments.values()))).inputs


def symmetric(matrix: Nodes) -> Nodes:
    """The upper triangle, mirrored, so that the lower one is never computed."""
    return np.triu(matrix) + np.triu(matrix, 1).T


def _slots(spans: Mapping[int, tuple[int, int]], first_slot: int) -> dict[int, int]:
    """A place in the state for each reading, which others take before and after its span."""
    busy_until: list[int] = []
    slots = {}
    for node, (first, last) in sorted(spans.items(), key=lambda item: item[1]):
        place = next((k for k, end in enumerate(busy_until) if end < first), len(busy_until))
        busy_until[place : place + 1] = [last]
        slots[node] = first_slot + place
    return slots
