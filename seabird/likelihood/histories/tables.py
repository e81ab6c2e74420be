"""The tables of a marked bird's chain, as numbers for given values of the cells."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel, limits
from seabird.data.records import Histories
from seabird.errors import refusal
from seabird.evaluation.cells import nodes_of
from seabird.graph.arithmetic import ZERO, Floats, Indices, Mask, Nodes
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.capture_model import CaptureModel

Index = Indices | tuple[np.ndarray | slice, ...]
Evaluate = Callable[[Floats], Floats]


class CellSpace:
    """Functions of every cell's value on its own scale, whether it is estimated or not."""

    def __init__(self, compiled: CompiledModel) -> None:
        self.graph, self.cells = compiled.graph, compiled.cells
        nodes = nodes_of(self.cells)
        self._open = self.graph.has(nodes, kernel.PARAMETRIC)
        self._inputs = nodes[self._open]
        self._natural = compiled.program(nodes)

    def values(self, x: Floats | None) -> Floats:
        """At a point of the search scale, or with None at `start` and `fixed`."""
        if x is None:
            return np.array([cell.start for cell in self.cells], float)
        return self._natural.values(x)

    def function(self, nodes: ArrayLike, extra_inputs: ArrayLike = ()) -> Evaluate:
        """It takes the cells' values and then any extra ones. It gives NaN for an absent node."""
        flat, extra = np.ravel(nodes).astype(np.int32), np.ravel(extra_inputs).astype(np.int32)
        exists = ~self.graph.has(flat, kernel.GAP | (0 if len(extra) else kernel.PER_ROW))
        distinct, inverse = np.unique(flat[exists], return_inverse=True)
        program = kernel.Program(self.graph, np.append(self._inputs, extra), distinct)
        taken = np.append(self._open, np.ones(len(extra), bool))

        def evaluate(values: Floats) -> Floats:
            result = np.full((*values.shape[:-1], len(flat)), np.nan)
            result[..., exists] = program.values(values[..., taken])[..., inverse]
            return result.reshape(values.shape[:-1] + np.shape(nodes))

        return evaluate


class RateTable:
    """A table of nodes with a row for each context. Some may differ from bird to bird."""

    def __init__(self, space: CellSpace, chain: CaptureModel, nodes: Nodes) -> None:
        self.nodes, self._chain, graph = nodes, chain, space.graph
        self._constant = nodes.strides[0] == 0
        self._distinct, slots = np.unique(
            nodes[:1] if self._constant else nodes, return_inverse=True
        )
        self.slots = np.broadcast_to(slots.reshape(-1, *nodes.shape[1:]), nodes.shape)
        self._own = graph.has(self._distinct, kernel.PER_ROW)
        self._own &= ~graph.has(self._distinct, kernel.GAP)
        self.by_bird = bool(self._own.any())
        reached = graph.reach(self._distinct[self._own], through=kernel.PER_ROW)
        self._common = reached[
            ~graph.has(reached, kernel.PER_ROW) & np.isnan(graph.numbers(reached))
        ]
        self._shared = space.function(np.append(self._distinct, self._common))
        self._programs: dict[int, tuple[Indices, Nodes, kernel.Program]] = {}
        self._values = np.zeros(0)

    def set(self, values: Floats) -> None:
        self._values = self._shared(values)

    def row(self, context: int) -> Floats:
        """For a table that is the same for all birds."""
        return self._values[self.slots[context]]

    def take(self, time: int, index: Index, histories: Histories, birds: Indices) -> Floats:
        """`table[index]`, with a row for each of some birds, whose contexts are of this time."""
        slots = self.slots[index]
        taken = self._values[slots]
        if self.by_bird and (own := self._own[slots]).any():
            places, covariates, program = self._program(time)
            inputs = np.empty((len(birds), len(self._common) + len(covariates)))
            inputs[:, : len(self._common)] = self._values[len(self._distinct) :]
            columns = self._chain.evaluator.covariates.columns(covariates, histories, birds)
            inputs[:, len(self._common) :] = columns
            taken[own] = program.values(inputs)[np.nonzero(own)[0], places[slots[own]]]
        return taken

    def _program(self, time: int) -> tuple[Indices, Nodes, kernel.Program]:
        time = 0 if self._constant else time
        if time not in self._programs:
            evaluator = self._chain.evaluator
            slots = np.unique(self.slots[contexts_at(self._chain, time)])
            slots = slots[self._own[slots]]
            places = np.zeros(len(self._distinct), np.int64)
            places[slots] = np.arange(len(slots))
            covariates = evaluator.covariates.inputs_of(self._distinct[slots])
            inputs = np.append(self._common, covariates)
            program = kernel.Program(evaluator.graph, inputs, self._distinct[slots])
            self._programs[time] = places, covariates, program
        return self._programs[time]


class CaptureTables:
    """`moves[context, state]` holds the chances of going to `targets[state]`, padded with zeros.

    `codes[context, state]` holds the chance of each code, once the bird is detected.
    """

    def __init__(self, space: CellSpace, chain: CaptureModel) -> None:
        self.chain, self._space = chain, space
        cycle = chain.cycle
        starts = cycle.starts()
        degrees = np.diff(starts)
        self.real: Mask = np.arange(degrees.max()) < degrees[:, None]
        edge = np.where(self.real, starts[:-1, None] + np.arange(degrees.max()), 0)
        self.targets: Indices = cycle.targets[edge]
        self.moves = RateTable(space, chain, np.where(self.real, cycle.weights[:, edge], ZERO))
        self.seen = RateTable(space, chain, chain.emissions.seen)
        self.codes = RateTable(space, chain, chain.codes.transpose(0, 2, 1))
        self.initial = RateTable(space, chain, chain.initial)
        self.tables = (self.moves, self.seen, self.codes, self.initial)

    def set(self, values: Floats) -> None:
        """From here on the tables give their numbers at these values of the cells."""
        for table in self.tables:
            table.set(values)

    @cached_property
    def batch(self) -> int:
        """How many birds may have a whole row of a table each, within a modest memory."""
        return max(1, 4_000_000 // max(table.nodes[0].size for table in self.tables))

    def reachable(self, marked: Mask) -> Mask:
        """For each time, the states that birds marked earlier, in these classes, may be in."""
        found = np.zeros((len(marked), self.chain.size), bool)
        for time in range(len(marked) - 1):
            present = found[time] | np.append(marked[time], [False, False])
            possible = (self.moves.nodes[contexts_at(self.chain, time)] != ZERO).any(axis=0)
            found[time + 1, self.targets[possible & present[:, None]]] = True
        return found


def contexts_at(chain: CaptureModel, time: int) -> Indices:
    return np.unique(chain.contexts[time, : time + 1]).astype(np.int64)


def check_birds(count: float, chain: CaptureModel) -> None:
    """Before birds that share a row, or a line, each get their own."""
    if count * len(chain.contexts) > limits.BIRD_YEARS:
        message = (
            f"this would follow {count:,.0f} birds over {len(chain.contexts)} years; "
            f"the limit is {limits.BIRD_YEARS:,} birds times years"
        )
        raise refusal(message, chain.block.position)


def draw_columns(weights: Floats, rng: np.random.Generator) -> Indices:
    """A column for each row, in proportion to its weights. One of no weight is never drawn."""
    totals = np.cumsum(weights, axis=1)
    return (totals[:, :-1] < (1 - rng.random((len(totals), 1))) * totals[:, -1:]).sum(axis=1)
