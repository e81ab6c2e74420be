"""The numbers in every class given all the data: their means, and draws of whole trajectories.

This is the simulation smoother of Durbin & Koopman (2002, Biometrika 89:603), on the filter's
linearised model. It needs no covariance matrix, so it can follow the classes that were merged.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.graph.sparse import carried
from seabird.process.filtering import FilterStage, GaussianFilter, Update
from seabird.process.state_space import Estimates, RandomStep, StateSpace
from seabird.process.weighing import larger

Deviates = Callable[[int], Nodes]  # gives that many new standard normal numbers


class Smoother:
    """Carries the filter's means to every class and moment, and then looks back.

    Attributes:
        predicted: The mean in each class at each moment, given the earlier observations.
        filtered: The same, given that moment's observations too.
    """

    def __init__(self, model: StateSpace, forward: GaussianFilter) -> None:
        self._graph, self._model, self._filter = model.graph, model, forward
        self._group = forward.merging.group
        self.predicted, self.filtered = [model.start], [self._updated(0, model.start)]
        self._steps: list[RandomStep] = []
        for moment, step in enumerate(model.steps):
            self._steps.append(step.at(self._revised(moment)))
            self.predicted.append(self._steps[-1].expected(self.filtered[-1]))
            self.filtered.append(self._updated(moment + 1, self.predicted[-1]))

    def trajectory(self, deviates: Deviates | None = None) -> list[Nodes]:
        """The numbers at each moment: their means, or with `deviates` one draw.

        A draw is normal, so a small number in it may be negative.
        """
        graph, model = self._graph, self._model
        noise = [np.zeros_like(model.start)] * len(self.filtered)
        shifts = {update: update.shift for update in self._filter.updates.values()}
        if deviates:
            noise = [_scattered(graph, model.start, deviates)]
            noise += [
                _noise(step, numbers, deviates)
                for step, numbers in zip(self._steps, self.filtered, strict=False)
            ]
            simulated = self._simulated_shifts(noise, deviates)
            shifts = {each: graph.sub(shift, simulated[each]) for each, shift in shifts.items()}
        scores = self._scores(shifts)
        numbers = graph.apply("fma", model.start, scores[0], graph.add(model.start, noise[0]))
        path = [self._lifted(0, numbers)]
        for moment, step in enumerate(self._steps):
            pull = _covariance_times(step, self.filtered[moment], scores[moment + 1])
            numbers = graph.add(step.expected(path[-1]), graph.add(noise[moment + 1], pull))
            revised = self._revised(moment)
            for node, slope in model.steps[moment].slopes(self.filtered[moment], revised).items():
                if model.readings[node].spread_of is not None:
                    continue
                off = graph.sub(model.readings[node].total(graph, path), revised.get(node, node))
                numbers = graph.apply("fma", slope, off, numbers)
            path.append(self._lifted(moment + 1, numbers))
        return path

    def _stage(self, moment: int) -> FilterStage:
        stages = self._filter.stages
        return stages[moment] if moment < len(stages) else FilterStage()

    def _revised(self, moment: int) -> Estimates:
        return self._stage(moment).revised

    def _shares(self, numbers: Nodes) -> Nodes:
        """Each class's share of the class into which the filter merged it."""
        totals = self._filter.merging.totals(numbers)[self._group]
        return self._graph.apply("portion", numbers, totals)

    def _updated(self, moment: int, numbers: Nodes) -> Nodes:
        if not (updates := self._stage(moment).updates):
            return numbers
        return self._graph.mul(self._shares(numbers), updates[-1].mean[self._group])

    def _lifted(self, moment: int, numbers: Nodes) -> Nodes:
        """With what the filter added to keep its means above 0."""
        for update in self._stage(moment).updates:
            shares = self._shares(self.predicted[moment])
            numbers = self._graph.apply("fma", shares, update.lift[self._group], numbers)
        return numbers

    def _simulated_shifts(self, noise: list[Nodes], deviates: Deviates) -> dict[Update, Nodes]:
        """What the filter would make of data that were simulated with this noise."""
        graph, forward = self._graph, self._filter
        error, shifts = np.zeros(forward.size, np.int32), {}
        for moment, stage in enumerate(forward.stages):
            if moment:
                error = carried(graph, error[None], forward.matrices[moment - 1])[0]
            error = graph.add(error, forward.padded(forward.merging.totals(noise[moment])))
            for slot, weights in stage.reads:
                error[slot] = graph.add(error[slot], graph.dot(weights, error))
            for each in stage.updates:
                variance = graph.mul(each.explained, graph.complement(each.explained))
                own = _scattered(graph, variance[None], deviates)[0]
                shifts[each] = graph.apply(
                    "fma", each.explained, graph.dot(each.loading, error), own
                )
                error = graph.sub(error, graph.mul(each.gain, shifts[each]))
        return shifts

    def _scores(self, shifts: dict[Update, Nodes]) -> list[Nodes]:
        """At each moment, the gradient of the data's log-likelihood in each class's forecast."""
        graph, forward = self._graph, self._filter
        scores = [np.zeros_like(self._model.start)] * len(self.filtered)
        score = np.zeros(forward.size, np.int32)
        for moment, stage in reversed(list(enumerate(forward.stages))):
            for each in reversed(stage.updates):
                known = graph.mul(each.explained, graph.dot(each.gain, score))
                score = graph.apply("fma", each.loading, graph.sub(shifts[each], known), score)
            for slot, weights in stage.reads:
                score = graph.apply("fma", weights, score[slot], score)
            scores[moment] = score[self._group]
            if moment:
                score = carried(graph, score[None], forward.matrices[moment - 1].reversed())[0]
        return scores


def _scattered(graph: Arithmetic, variances: Nodes, deviates: Deviates) -> Nodes:
    """Independent normal numbers with these variances."""
    numbers, some = np.zeros_like(variances), variances != ZERO
    sd = graph.sqrt(larger(graph, variances[some], ZERO))
    numbers[some] = graph.mul(sd, deviates(int(some.sum())))
    return numbers


def _noise(step: RandomStep, numbers: Nodes, deviates: Deviates) -> Nodes:
    """The chance in one step: multinomial fates, as Poisson ones less their excess in total."""
    graph, moves = step.graph, step.moves
    weights, size = moves.weights[0], moves.size
    staying = graph.group_sums(weights[None], ONE, moves.origins, size)[0]
    dying = graph.snapped(graph.complement(staying))
    expected = np.where(weights == ONE, ZERO, graph.mul(numbers[moves.origins], weights))
    flows = _scattered(graph, expected, deviates)
    dead = _scattered(graph, graph.mul(numbers, dying), deviates)
    excess = graph.add(graph.group_sums(flows[None], ONE, moves.origins, size)[0], dead)
    flows = graph.sub(flows, graph.mul(weights, excess[moves.origins]))
    arriving = graph.group_sums(flows[None], ONE, moves.targets, size)[0]
    return graph.add(arriving, _scattered(graph, step.recruits, deviates))


def _covariance_times(step: RandomStep, numbers: Nodes, vector: Nodes) -> Nodes:
    """The covariance of one step's chance, times a vector."""
    graph, moves = step.graph, step.moves
    average = carried(graph, vector[None], moves.reversed())[0]
    expected = graph.mul(numbers[moves.origins], moves.weights)
    apart = graph.sub(vector[moves.targets], average[moves.origins])
    moved = graph.group_sums(expected, apart, moves.targets, moves.size)[0]
    return graph.apply("fma", step.recruits, vector, moved)
