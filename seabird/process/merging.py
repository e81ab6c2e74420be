"""Exact merging of the classes that nothing ahead of them tells apart, such as the ages of adults.

This is the lumping of a Markov chain (Kemeny & Snell 1960). The totals of the merged classes follow
the same model as the classes do, in their means and in whole birds alike.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Indices, Nodes
from seabird.graph.sparse import Edges, edges


@frozen(eq=False)
class Merging:
    """A grouping of the classes.

    Attributes:
        graph: The graph that holds the rates.
        group: The group of each class. Groups are numbered in the order of their first classes.
        first: The first class of each group, whose rates are those of the whole group.
    """

    graph: Arithmetic
    group: Indices
    first: Indices

    @property
    def count(self) -> int:
        return len(self.first)

    def totals(self, numbers: Nodes) -> Nodes:
        """The number in each group, from the number in each class along the last axis."""
        rows = np.reshape(numbers, (-1, len(self.group)))
        sums = self.graph.group_sums(rows, ONE, self.group, self.count)
        return sums.reshape(*np.shape(numbers)[:-1], self.count)

    def matrix(self, moves: Edges) -> Edges:
        """The same matrices, from group to group."""
        kept = self.first[self.group[moves.origins]] == moves.origins
        origins, targets = self.group[moves.origins[kept]], self.group[moves.targets[kept]]
        part = (origins, targets, moves.weights[:, kept])
        return edges(self.graph, self.count, len(moves.weights), [part])

    def gathered(self, numbers: Nodes) -> Nodes:
        """A number for each class, where the first of each group has the group's total."""
        found = np.zeros(len(self.group), np.int32)
        found[self.first] = self.totals(numbers)
        return found

    def redirected(self, moves: Edges) -> Edges:
        """The same matrices, among the first classes of the groups."""
        merged = self.matrix(moves)
        origins, targets = self.first[merged.origins], self.first[merged.targets]
        return evolve(merged, size=moves.size, origins=origins, targets=targets)

    def respects(self, marks: Nodes) -> bool:
        """Whether the classes of each group have the same node, along the last axis."""
        return bool((marks == marks[..., self.first[self.group]]).all())


def merge_classes(
    graph: Arithmetic, matrices: Sequence[Edges], marks: Sequence[Nodes] = ()
) -> Merging:
    """The fewest groups whose classes have the same future.

    Rates count as the same only if they are the same node, so the merging holds at any values.

    Args:
        graph: The graph that holds the rates.
        matrices: One or more sets of matrices. In each matrix, the classes of a group have the
            same total weight into every group.
        marks: Arrays with a class along the last axis, such as the weights of a `count()`. The
            classes of a group have the same nodes in each.
    """
    size = matrices[0].size
    group = _kinds(np.vstack([np.zeros(size, np.int32), *(m.reshape(-1, size) for m in marks)]).T)
    distinct = [(each, np.unique(each.weights, axis=0)) for each in matrices if each.weights.size]
    count = 0
    while count <= group.max():  # until no group splits
        count = group.max() + 1
        for matrix, weights in distinct:
            group = _split(graph, group, matrix, weights)
    first = np.unique(group, return_index=True)[1]
    order = np.argsort(first)
    return Merging(graph, np.argsort(order)[group], first[order])


def _split(graph: Arithmetic, group: Indices, matrix: Edges, weights: Nodes) -> Indices:
    """Parts the classes of a group that send different weights to some group."""
    size = matrix.size
    pairs, pair_of_edge = np.unique(
        matrix.origins * size + group[matrix.targets], return_inverse=True
    )
    sums = graph.group_sums(weights, ONE, pair_of_edge, len(pairs))
    used = (sums != ZERO).any(axis=0)
    origins, targets = np.divmod(pairs[used], size)
    place = np.arange(len(origins)) - np.searchsorted(origins, origins)
    flows = np.full((size, place.max(initial=0) + 1), -1)
    flows[origins, place] = _kinds(sums[:, used].T) * size + targets
    return _kinds(np.column_stack([group, flows]))


def _kinds(table: np.ndarray) -> Indices:
    """A number for each row, which is the same for equal rows."""
    rows = np.ascontiguousarray(table)
    keys = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).reshape(-1)
    return np.unique(keys, return_inverse=True)[1]
