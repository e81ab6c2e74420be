"""The tables of the capture model, as numbers for given values of the cells."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from seabird import kernel, limits
from seabird.data.records import Histories
from seabird.errors import refusal
from seabird.graph.arithmetic import ZERO, Floats, Indices, Mask, Nodes
from seabird.graph.functions import NodeFunction
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.process.reachability import occupied_by_year, successors

Index = Indices | tuple[np.ndarray | slice, ...]


class RateTable:
    """A table of nodes with a row for each context. Some may differ from bird to bird."""

    def __init__(self, space: CellSpace, capture: CaptureModel, nodes: Nodes) -> None:
        self.nodes, self._capture, graph = nodes, capture, space.graph
        self._constant = nodes.strides[0] == 0
        self.distinct, slots = np.unique(
            nodes[:1] if self._constant else nodes, return_inverse=True
        )
        self.slots = np.broadcast_to(slots.reshape(-1, *nodes.shape[1:]), nodes.shape)
        self._own = graph.has(self.distinct, kernel.PER_ROW)
        self._own &= ~graph.has(self.distinct, kernel.GAP)
        self.by_bird = bool(self._own.any())
        reached = graph.reach(self.distinct[self._own], through=kernel.PER_ROW)
        self._common = reached[
            ~graph.has(reached, kernel.PER_ROW) & np.isnan(graph.numbers(reached))
        ]
        self._shared = space.function(np.append(self.distinct, self._common))
        self._functions: dict[int, tuple[Indices, Nodes, NodeFunction]] = {}
        self._values = np.zeros(0)

    def set(self, values: Floats) -> None:
        """From here on the table gives its numbers at these values of the cells."""
        self._values = self._shared(values)

    def row(self, context: int) -> Floats:
        """One context's numbers, in a table that is the same for all birds."""
        return self._values[self.slots[context]]

    def take(self, time: int, index: Index, histories: Histories, birds: Indices) -> Floats:
        """`table[index]`, with a row for each of some birds, whose contexts are of this time."""
        slots = self.slots[index]
        taken = self._values[slots]
        if self.by_bird and (own := self._own[slots]).any():
            places, covariates, function = self._function(time)
            inputs = np.empty((len(birds), len(self._common) + len(covariates)))
            inputs[:, : len(self._common)] = self._values[len(self.distinct) :]
            columns = self._capture.evaluator.covariates.columns(covariates, histories, birds)
            inputs[:, len(self._common) :] = columns
            taken[own] = function(inputs)[np.nonzero(own)[0], places[slots[own]]]
        return taken

    def _function(self, time: int) -> tuple[Indices, Nodes, NodeFunction]:
        time = 0 if self._constant else time
        if time not in self._functions:
            evaluator = self._capture.evaluator
            slots = np.unique(self.slots[self._capture.contexts_at(time)])
            slots = slots[self._own[slots]]
            places = np.zeros(len(self.distinct), np.int64)
            places[slots] = np.arange(len(slots))
            covariates = evaluator.covariates.inputs_of(self.distinct[slots])
            inputs = np.append(self._common, covariates)
            function = NodeFunction(evaluator.graph, inputs, self.distinct[slots])
            self._functions[time] = places, covariates, function
        return self._functions[time]


class CaptureTables:
    """The capture model's tables, each with a row for each context.

    `moves[context, state]` holds the probabilities of going to `targets[state]`, padded with zeros
    where `real` is false. `codes[context, state]` holds the probability of each code, once the bird
    is detected.
    """

    def __init__(self, space: CellSpace, capture: CaptureModel) -> None:
        self.capture = capture
        cycle = capture.cycle
        starts = cycle.starts()
        degrees = np.diff(starts)
        self.real: Mask = np.arange(degrees.max()) < degrees[:, None]
        edge = np.where(self.real, starts[:-1, None] + np.arange(degrees.max()), 0)
        self.targets: Indices = cycle.targets[edge]
        self.moves = RateTable(space, capture, np.where(self.real, cycle.weights[:, edge], ZERO))
        self.seen = RateTable(space, capture, capture.emissions.seen)
        self.codes = RateTable(space, capture, capture.codes.transpose(0, 2, 1))
        self.initial = RateTable(space, capture, capture.initial)
        self.all = (self.moves, self.seen, self.codes, self.initial)

    def set(self, values: Floats) -> None:
        """From here on the tables give their numbers at these values of the cells."""
        for table in self.all:
            table.set(values)

    @cached_property
    def birds_at_once(self) -> int:
        """How many birds may have a whole row of a table each, within a modest memory."""
        return max(1, 4_000_000 // max(table.nodes[0].size for table in self.all))

    def reachable(self, marked: Mask) -> Mask:
        """For each time, the states that birds marked earlier, in these classes, may be in."""

        def moves_at(time: int, _step: int) -> tuple[Indices, Indices]:
            possible = (self.moves.nodes[self.capture.contexts_at(time)] != ZERO).any(axis=0)
            return np.nonzero(possible)[0], self.targets[possible]

        entering = np.pad(marked, ((0, 0), (0, self.capture.size - marked.shape[1])))
        found = np.zeros_like(entering)
        if len(marked) > 1:
            for time, present in enumerate(occupied_by_year(entering[:-1], 1, moves_at)[:, 0]):
                found[time + 1] = successors(*moves_at(time, 0), present)
        return found


def check_birds(count: float, capture: CaptureModel) -> None:
    """Refuses too many birds, before those that share a row or a line each get their own."""
    if count * len(capture.contexts) > limits.BIRD_YEARS:
        message = (
            f"this would follow {count:,.0f} birds over {len(capture.contexts)} years; "
            f"the limit is {limits.BIRD_YEARS:,} birds times years"
        )
        raise refusal(message, capture.block.position)


def draw_columns(weights: Floats, rng: np.random.Generator) -> Indices:
    """A column for each row, in proportion to its weights. One of no weight is never drawn."""
    totals = np.cumsum(weights, axis=1)
    return (totals[:, :-1] < (1 - rng.random((len(totals), 1))) * totals[:, -1:]).sum(axis=1)
