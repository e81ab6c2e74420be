"""A population of whole birds as a state-space model, written in nodes.

Time is counted in moments: moment 0 is the first census point, and each step leads to the next.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from seabird import kernel
from seabird.graph.arithmetic import Arithmetic, Nodes
from seabird.graph.sparse import Edges, carried
from seabird.process.merging import Merging, merge_classes

Estimates = Mapping[int, int]  # a node for each of some readings


@frozen(kw_only=True, eq=False)
class Reading:
    """The unknown value of one `count()` or `deaths()`: a weighted sum of the numbers of birds.

    `weights` has a weight for each class at each moment that it reads. Deaths are the birds before
    a step less those after it.

    With `spread_of`, it is how uncertain that node is. Its weights are then 0, since nothing is
    uncertain once the numbers are known. Only the filter gives it another value.
    """

    weights: Mapping[int, Nodes]
    spread_of: int | None = None

    @property
    def moment(self) -> int:
        """When its value is settled."""
        return max(self.weights)

    def total(self, graph: Arithmetic, numbers: Sequence[Nodes]) -> Nodes:
        """Its value, given the numbers in each class at each moment."""
        return graph.total(graph.dot(each, numbers[at]) for at, each in self.weights.items())


@frozen(kw_only=True, eq=False, slots=False)
class RandomStep:
    """Each bird takes one of the `moves` or else dies, and Poisson numbers of `recruits` join.

    The rates may depend on readings.
    """

    graph: Arithmetic
    moves: Edges
    recruits: Nodes

    @cached_property
    def rates(self) -> Nodes:
        """The probabilities of the moves, and then the expected recruits."""
        return np.concatenate([self.moves.weights[0], self.recruits])

    @cached_property
    def _dependence(self) -> kernel.Dependence:
        return kernel.Dependence(self.graph, self.rates)

    @property
    def readings(self) -> list[int]:
        """The nodes of the readings that the rates depend on."""
        return self._dependence.inputs

    def expected(self, numbers: Nodes) -> Nodes:
        """The expected numbers after the step."""
        return self.graph.add(self.recruits, carried(self.graph, numbers[None], self.moves)[0])

    def at(self, estimates: Estimates) -> RandomStep:
        """The step with some readings at other values."""
        return self._with_rates(self._dependence.at(estimates)) if estimates else self

    def slopes(self, numbers: Nodes, estimates: Estimates) -> dict[int, Nodes]:
        """The derivative of the expected numbers in each reading, by way of the rates."""
        return {
            node: self._with_rates(self._dependence.derivative(node))
            .at(estimates)
            .expected(numbers)
            for node in self.readings
        }

    def _with_rates(self, rates: Nodes) -> RandomStep:
        weights, recruits = np.split(rates, [len(self.moves.origins)])
        return evolve(self, moves=evolve(self.moves, weights=weights[None]), recruits=recruits)


@frozen(kw_only=True, eq=False)
class StateSpace:
    """Poisson numbers of birds around `start`, the steps that follow, and the readings by node."""

    graph: Arithmetic
    start: Nodes
    steps: Sequence[RandomStep]
    readings: Mapping[int, Reading]

    def reduced_to(self, nodes: Iterable[int]) -> tuple[StateSpace, Merging]:
        """The smallest model with the same distribution of these readings.

        It ends with the last of them, and merges the classes that nothing tells apart by then.
        """
        wanted = set(nodes)
        steps = self.steps[: max((self.readings[node].moment for node in wanted), default=0)]
        wanted.update(node for step in steps for node in step.readings)
        readings = {node: self.readings[node] for node in sorted(wanted)}
        marks = [weights for each in readings.values() for weights in each.weights.values()]
        moves = [step.moves for step in steps or self.steps[:1]]
        merging = merge_classes(self.graph, moves, marks)
        reduced = StateSpace(
            graph=self.graph,
            start=merging.totals(self.start),
            steps=[
                evolve(s, moves=merging.matrix(s.moves), recruits=merging.totals(s.recruits))
                for s in steps
            ],
            readings={
                node: evolve(each, weights={at: w[merging.first] for at, w in each.weights.items()})
                for node, each in readings.items()
            },
        )
        return reduced, merging
