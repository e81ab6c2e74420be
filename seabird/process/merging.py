"""Exact merging of the classes that nothing ahead of them tells apart, such as the ages of adults.

This is the lumping of a Markov chain (Kemeny & Snell 1960). The totals of the merged classes follow
the same model as the classes do, in their means and in whole birds alike.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, field, frozen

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
    _matrices: dict[object, Edges] = field(factory=dict, init=False, repr=False)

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
        if (key := moves.key()) not in self._matrices:
            kept = self.first[self.group[moves.origins]] == moves.origins
            origins, targets = self.group[moves.origins[kept]], self.group[moves.targets[kept]]
            part = (origins, targets, moves.weights[:, kept])
            self._matrices[key] = edges(self.graph, self.count, len(moves.weights), [part])
        return self._matrices[key]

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
    rows = {row.key(): row for each in matrices for row in each.one_by_one()}.values()
    origins = np.concatenate([row.origins for row in rows])
    targets = np.concatenate([row.targets for row in rows])
    weights = np.concatenate([row.weights for row in rows], axis=1)
    matrix = np.repeat(np.arange(len(rows)), [len(row.origins) for row in rows])
    count = 0
    while count <= group.max():  # until no group splits
        count = group.max() + 1
        group = _split(graph, group, origins, matrix * size + group[targets], weights)
    first = np.unique(group, return_index=True)[1]
    order = np.argsort(first)
    return Merging(graph, np.argsort(order)[group], first[order])


def _split(
    graph: Arithmetic, group: Indices, origins: Indices, ends: Indices, weights: Nodes
) -> Indices:
    """Parts the classes of a group whose edges have different total weights into some end."""
    span = ends.max(initial=0) + 1
    pairs, pair_of_edge = np.unique(origins * span + ends, return_inverse=True)
    sums = graph.group_sums(weights, ONE, pair_of_edge, len(pairs))[0]
    origins, ends = np.divmod(pairs[sums != ZERO], span)
    place = np.arange(len(origins)) - np.searchsorted(origins, origins)
    flows = np.full((len(group), place.max(initial=0) + 2), -1)
    flows[origins, place] = sums[sums != ZERO] * span + ends
    flows[:, -1] = group
    return _kinds(flows)


def _kinds(table: np.ndarray) -> Indices:
    """A number for each row, which is the same for equal rows."""
    rows = np.ascontiguousarray(table)
    keys = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).reshape(-1)
    return np.unique(keys, return_inverse=True)[1]
