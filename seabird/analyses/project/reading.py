"""Evaluates nodes for all draws at once, from whichever inputs they need."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.graph.arithmetic import Arithmetic, Floats, Indices, Nodes

Supply = Callable[[Any], Floats]  # from the name of some inputs, a row of them for each draw


class Reader:
    """Gives a column for each distinct node. `columns` finds them, in the shape of the nodes."""

    def __init__(self, graph: Arithmetic, feeds: Mapping[Any, Nodes], nodes: ArrayLike) -> None:
        graph.require(nodes)
        self.nodes, inverse = np.unique(np.asarray(nodes, np.int32), return_inverse=True)
        self.columns: Indices = inverse.reshape(np.shape(nodes))
        live = graph.live(self.nodes)
        used = {f: np.flatnonzero(live[n] & np.isnan(graph.numbers(n))) for f, n in feeds.items()}
        self.needs = {feed: places for feed, places in used.items() if len(places)}
        inputs = [feeds[feed][places] for feed, places in self.needs.items()]
        self.program = kernel.Program(graph, np.concatenate([self.nodes[:0], *inputs]), self.nodes)

    def inputs(self, supply: Supply, count: int) -> Floats:
        parts = [np.take(supply(feed), places, axis=1) for feed, places in self.needs.items()]
        return parts[0] if len(parts) == 1 else np.hstack([np.zeros((count, 0)), *parts])

    def read(self, supply: Supply, count: int) -> Floats:
        return self.program.values(self.inputs(supply, count))


class SparingReader:
    """For costly functions of a matrix, which are not solved again while its entries repeat."""

    def __init__(
        self, graph: Arithmetic, feeds: Mapping[Any, Nodes], entries: Nodes, nodes: Nodes
    ) -> None:
        self.entries = Reader(graph, feeds, entries[np.isnan(graph.numbers(entries))])
        self._program = kernel.Program(graph, self.entries.nodes, nodes)
        self._weights = np.random.default_rng(0).uniform(1, 2, len(self.entries.nodes))
        self._seen: tuple[Floats, Floats] | None = None

    def read(self, entries: Floats, source: Indices, sources: int) -> Floats:
        """Each draw remembers its latest matrix from each source year."""
        if self._seen is None:
            shape = (len(entries), sources)
            self._seen = np.full(shape, np.nan), np.empty((*shape, self._program.n_outputs))
        (prints, results), rows = self._seen, np.arange(len(entries))
        fingerprint = np.einsum("ij,j->i", entries, self._weights)
        new = np.flatnonzero(prints[rows, source] != fingerprint)
        if len(new):
            prints[new, source[new]] = fingerprint[new]
            results[new, source[new]] = self._program.values(entries[new])
        return results[rows, source]
