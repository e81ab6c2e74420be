"""Sparse matrices of nodes, several at once with one pattern."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Indices, Mask, Nodes


@frozen(kw_only=True, eq=False)
class Edges:
    """Weighted edges among `size` states, sorted by origin. `weights` has a row for each matrix."""

    size: int
    origins: Indices
    targets: Indices
    weights: Nodes

    def rows(self, rows: slice | Sequence[int]) -> Edges:
        """Some of the matrices, without the edges that are zero in all of them."""
        weights = self.weights[rows]
        kept = (weights != ZERO).any(axis=0)
        return Edges(
            size=self.size,
            origins=self.origins[kept],
            targets=self.targets[kept],
            weights=weights[:, kept],
        )

    def one_by_one(self) -> list[Edges]:
        """Each distinct matrix on its own."""
        distinct = {weights.tobytes(): row for row, weights in enumerate(self.weights)}
        return [self.rows([row]) for row in distinct.values()]

    def key(self) -> tuple[object, ...]:
        """The same for equal matrices."""
        arrays = (self.origins, self.targets, self.weights)
        return self.size, len(self.weights), *(each.tobytes() for each in arrays)

    def among(self, states: Mask) -> Edges:
        """The edges between these states, which are numbered afresh."""
        kept, number = states[self.origins] & states[self.targets], np.cumsum(states) - 1
        return Edges(
            size=int(states.sum()),
            origins=number[self.origins[kept]],
            targets=number[self.targets[kept]],
            weights=self.weights[:, kept],
        )

    def reversed(self) -> Edges:
        order = np.argsort(self.targets, kind="stable")
        return Edges(
            size=self.size,
            origins=self.targets[order],
            targets=self.origins[order],
            weights=self.weights[:, order],
        )

    def starts(self) -> Indices:
        """Where each origin's edges begin, and last their number."""
        return np.searchsorted(self.origins, np.arange(self.size + 1))


Part = tuple[Indices, Indices, Nodes]  # origins, targets and a row of weights for each matrix


def edges(graph: Arithmetic, size: int, rows: int, parts: Sequence[Part]) -> Edges:
    """The sum of some lists of edges."""
    origins, targets, weights = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], []
    weights.append(np.zeros((rows, 0), np.int32))
    for part_origins, part_targets, part_weights in parts:
        repeated = np.broadcast_to(part_weights, (rows, len(part_origins)))
        kept = (repeated != ZERO).any(axis=0)
        origins.append(part_origins[kept])
        targets.append(np.broadcast_to(part_targets, kept.shape)[kept])
        weights.append(repeated[:, kept])
    pairs = np.concatenate(origins) * size + np.concatenate(targets)
    return _merged(graph, size, pairs, np.concatenate(weights, axis=1), ONE)


def added(graph: Arithmetic, *terms: Edges) -> Edges:
    parts = [(term.origins, term.targets, term.weights) for term in terms]
    return edges(graph, terms[0].size, len(terms[0].weights), parts)


def followed_by(graph: Arithmetic, first: Edges, second: Edges) -> Edges:
    starts = second.starts()
    counts = np.diff(starts)[first.targets]
    left = np.repeat(np.arange(len(counts)), counts)
    right = np.arange(len(left)) + np.repeat(
        starts[first.targets] - np.cumsum(counts) + counts, counts
    )
    pairs = first.origins[left] * first.size + second.targets[right]
    return _merged(graph, first.size, pairs, first.weights[:, left], second.weights[:, right])


def carried(graph: Arithmetic, amounts: Nodes, matrices: Edges) -> Nodes:
    """Where a row of amounts for each matrix ends up."""
    return graph.group_sums(
        amounts[:, matrices.origins], matrices.weights, matrices.targets, matrices.size
    )


def _merged(graph: Arithmetic, size: int, pairs: Indices, first: Nodes, second: Nodes) -> Edges:
    distinct, groups = np.unique(pairs, return_inverse=True)
    weights = graph.group_sums(first, second, groups, len(distinct))
    merged = Edges(size=size, origins=distinct // size, targets=distinct % size, weights=weights)
    return merged.rows(slice(None))


@frozen(kw_only=True, eq=False)
class Elimination:
    """The pattern of a matrix's LU factors, as the kernel takes it, with states in `order`."""

    order: Indices
    starts: Indices
    columns: Indices
    places: Indices


def elimination(matrix: Edges) -> Elimination:
    """Orders the states by Markowitz's rule, which keeps a life cycle's factors sparse."""
    rows: list[set[int]] = [set() for _ in range(matrix.size)]
    columns: list[set[int]] = [set() for _ in range(matrix.size)]
    for row, column in zip(matrix.targets.tolist(), matrix.origins.tolist(), strict=True):
        if row != column:
            rows[row].add(column)
            columns[column].add(row)
    queue = [(len(rows[state]) * len(columns[state]), state) for state in range(matrix.size)]
    heapq.heapify(queue)
    order: dict[int, None] = {}
    level = [0] * matrix.size
    entries = [(state, state) for state in range(matrix.size)]
    while queue:
        cost, pivot = heapq.heappop(queue)
        if pivot in order or cost != len(rows[pivot]) * len(columns[pivot]):
            continue
        order[pivot] = None
        for row in columns[pivot]:
            entries.append((row, pivot))
            rows[row] |= rows[pivot]
            rows[row] -= {row, pivot}
        for column in rows[pivot]:
            entries.append((pivot, column))
            columns[column] |= columns[pivot]
            columns[column] -= {column, pivot}
        for state in rows[pivot] | columns[pivot]:
            level[state] = max(level[state], level[pivot] + 1)
            heapq.heappush(queue, (len(rows[state]) * len(columns[state]), state))
    # Pivots that do not wait for each other go side by side, so the processor overlaps them.
    pivots = sorted(order, key=level.__getitem__)
    rank = np.argsort(pivots)
    filled = np.sort(rank[np.array(entries)] @ [matrix.size, 1])
    return Elimination(
        order=np.array(pivots),
        starts=np.searchsorted(filled, np.arange(matrix.size + 1) * matrix.size),
        columns=filled % matrix.size,
        places=np.searchsorted(filled, rank[matrix.targets] * matrix.size + rank[matrix.origins]),
    )
