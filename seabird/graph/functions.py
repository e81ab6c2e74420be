"""The one way from nodes to numbers: nodes as a function of other nodes, run by the kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.graph.arithmetic import Arithmetic, Floats, Indices, Mask, Nodes

Supply = Callable[[Any], Floats]  # from the name of a group of inputs, a row of them for each draw


class NodeFunction:
    """An array of nodes, as a function of a vector of input nodes.

    Args:
        graph: The graph that holds the nodes.
        inputs: The nodes whose values are given. Any node may be one, and then what it is made
            from is ignored.
        nodes: The nodes to evaluate, in any shape. Repeats cost nothing.
        allow_absent: Give NaN for a node that does not exist, or that differs from bird to bird
            while no input does. Otherwise one that does not exist raises its `InputError`.

    Attributes:
        nodes: The distinct nodes that are evaluated, which are the outputs of `program`.
        columns: Each node's place among those, in the shape given. It is -1 for an absent one.
        program: The kernel's program, for the kernel's own routines and samplers.
    """

    def __init__(
        self, graph: Arithmetic, inputs: ArrayLike, nodes: ArrayLike, *, allow_absent: bool = False
    ) -> None:
        given, wanted = np.ravel(inputs).astype(np.int32), np.asarray(nodes, np.int32)
        if allow_absent:
            present = ~_absent(graph, given, wanted)
        else:
            graph.require(wanted)
            present = np.ones(wanted.shape, bool)
        self.nodes: Nodes
        self.nodes, places = np.unique(wanted[present], return_inverse=True)
        self.columns: Indices = np.full(wanted.shape, -1)
        self.columns[present] = places
        self.program = kernel.Program(graph, given, self.nodes)
        self._complete = bool(np.all(present))

    def __call__(self, x: ArrayLike) -> Floats:
        """The values in the shape of the nodes, for a vector of inputs or for each row of `x`."""
        values = self.program.values(x)
        if not self._complete:
            values = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan)], axis=-1)
        return np.asarray(np.take(values, self.columns, axis=-1))

    def value_and_gradient(self, x: ArrayLike) -> tuple[Any, Floats]:
        """For a function of one node. Where either is not finite, they are infinity and zero."""
        if self.program.n_outputs != 1:
            raise ValueError("only a function of one node has a gradient")
        return self.program.value_and_gradient(x)


def _absent(graph: Arithmetic, inputs: Nodes, nodes: Nodes) -> Mask:
    if graph.has(inputs, kernel.PER_ROW).any():
        return graph.has(nodes, kernel.GAP)
    return graph.has(nodes, kernel.GAP | kernel.PER_ROW)


class FedFunction(NodeFunction):
    """A function of named groups of inputs, which asks only for those that its nodes need.

    Args:
        graph: The graph that holds the nodes.
        feeds: The input nodes of each group.
        nodes: The nodes to evaluate.

    Attributes:
        needs: For each group that is used, the places in it of the inputs that are.
    """

    def __init__(self, graph: Arithmetic, feeds: Mapping[Any, Nodes], nodes: ArrayLike) -> None:
        live = graph.live(nodes)
        self.needs: dict[Any, Indices] = {}
        for name, inputs in feeds.items():
            places = np.flatnonzero(live[inputs] & np.isnan(graph.numbers(inputs)))
            if len(places):
                self.needs[name] = places
        used = [feeds[name][places] for name, places in self.needs.items()]
        super().__init__(graph, np.concatenate([np.zeros(0, np.int32), *used]), nodes)

    def inputs(self, supply: Supply, count: int) -> Floats:
        """A row of the needed inputs for each of `count` draws."""
        parts = [_columns(supply(name), places) for name, places in self.needs.items()]
        return parts[0] if len(parts) == 1 else np.hstack([np.zeros((count, 0)), *parts])

    def read(self, supply: Supply, count: int) -> Floats:
        """A row for each draw, with a column for each distinct node. `columns` finds them."""
        return self.program.values(self.inputs(supply, count))


def _columns(values: Floats, places: Indices) -> Floats:
    """Each in the way that is quick for the array's order in memory."""
    if len(places) == values.shape[1]:
        return values
    return values[:, places] if values.flags.f_contiguous else np.take(values, places, axis=1)


class CachedEvaluator:
    """Costly functions of a matrix, which are not solved again while its entries repeat.

    Args:
        graph: The graph that holds the nodes.
        feeds: The input nodes of each group, from which the entries follow.
        entries: The entries of the matrix.
        nodes: A vector of nodes that depend on the inputs only through those entries.
    """

    def __init__(
        self, graph: Arithmetic, feeds: Mapping[Any, Nodes], entries: Nodes, nodes: Nodes
    ) -> None:
        self.entries = FedFunction(graph, feeds, entries[np.isnan(graph.numbers(entries))])
        self._function = NodeFunction(graph, self.entries.nodes, nodes)
        self._weights = np.random.default_rng(0).uniform(1, 2, len(self.entries.nodes))
        self._cache: tuple[Floats, Floats] | None = None

    def read(self, entries: Floats, source: Indices, sources: int) -> Floats:
        """A row of values for each draw's row of `entries`.

        Each draw remembers its latest matrix from each of `sources` years, and `source` says
        which year this one is from.
        """
        if self._cache is None:
            shape = (len(entries), sources)
            self._cache = np.full(shape, np.nan), np.empty((*shape, self._function.columns.size))
        fingerprints, results = self._cache
        rows = np.arange(len(entries))
        fingerprint = np.einsum("ij,j->i", entries, self._weights)
        new = np.flatnonzero(fingerprints[rows, source] != fingerprint)
        if len(new):
            fingerprints[new, source[new]] = fingerprint[new]
            results[new, source[new]] = self._function(entries[new])
        return results[rows, source]
