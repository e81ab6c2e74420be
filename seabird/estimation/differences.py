"""Differences of a function with many values, along many axes, in few evaluations.

Most values, such as one nest's success or one bird's likelihood, depend on the border and on one
block. An axis of every block can then be tried at once.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from seabird.estimation.optimise.blocks import BORDER, Blocks, Matrix, as_dense
from seabird.graph.arithmetic import Floats, Indices, Mask

# From rows of moves to rows of changes. A value that a move does not reach changes by exactly 0.
Difference = Callable[[Floats], Floats]

_NUMBERS_AT_ONCE = 2_000_000


class Differences:
    """How the `count` values of a function change along each column of `moves`.

    Attributes:
        shared: The values that depend on several blocks, and so need each move by itself.
    """

    def __init__(self, difference: Difference, count: int, moves: Matrix, blocks: Blocks) -> None:
        self._difference, self._count, self._moves = difference, count, moves
        self.shared: Mask = np.ones(count, bool)
        if issparse(moves) and blocks.stacks and moves.shape[1]:
            self._moves = moves.tocsc()
            self._columns = Blocks(_block_of_each_column(self._moves, blocks))
            if self._columns.stacks:
                self._owners, self.shared = self._find_owners()

    def matrix(self) -> Matrix:
        """A row for each value, and a column for each move."""
        if self.shared.all():
            return self._along(self._moves, self.shared).T
        columns, own = self._columns, np.flatnonzero(~self.shared)
        each = np.arange(len(columns))
        summed = self._moves @ csr_array((np.ones(len(each)), (each, columns.colours)))
        changes = self._along(summed, ~self.shared)
        partners = columns.partners[:, self._owners[own]]
        used = (partners >= 0) & (changes != 0)
        parts = [(changes[used], own[np.nonzero(used)[1]], partners[used])]
        if self.shared.any():
            whole = coo_array(self._along(self._moves, self.shared))
            parts.append((whole.data, np.flatnonzero(self.shared)[whole.col], whole.row))
        values, rows, places = (np.concatenate(part) for part in zip(*parts, strict=True))
        return csr_array((values, (rows, places)), (self._count, len(columns)))

    def _find_owners(self) -> tuple[Indices, Mask]:
        """A column of the block that each value depends on, and the values that have several.

        The blocks are numbered in binary. For each digit, those with a 1 are moved together, and
        then those with a 0. A value of one block answers to just one of the two.
        """
        inner = np.flatnonzero(self._columns.labels != BORDER)
        labels = self._columns.labels[inner]
        _, first, number = np.unique(labels, return_index=True, return_inverse=True)
        places = np.arange(max(1, int(number.max()).bit_length()))
        digits = number[:, None] >> places & 1
        weights = np.random.default_rng(0).uniform(0.5, 1, (len(inner), 1))
        trials = self._moves[:, inner] @ (np.hstack([digits, 1 - digits]) * weights)
        ones, zeros = np.split(np.abs(self._along(trials, np.ones(self._count, bool))) > 0, 2)
        owners = np.minimum(2**places @ ones, len(first) - 1)
        return inner[first[owners]], np.asarray((ones & zeros).any(axis=0))

    def _along(self, moves: Matrix, wanted: Mask) -> Floats:
        found = np.empty((moves.shape[1], int(wanted.sum())))
        batch = 4 * max(1, _NUMBERS_AT_ONCE // (4 * max(self._count, moves.shape[0], 1)))
        for first in range(0, len(found), batch):
            rows = as_dense(moves[:, first : first + batch]).T
            found[first : first + batch] = self._difference(rows)[:, wanted]
        return found


def _block_of_each_column(moves: Matrix, blocks: Blocks) -> Indices:
    """`BORDER` for a column that does not lie within one block."""
    labels, filled = blocks.labels[moves.indices], np.diff(moves.indptr) > 0
    starts, found = moves.indptr[:-1][filled], np.full(moves.shape[1], BORDER)
    lowest, highest = np.minimum.reduceat(labels, starts), np.maximum.reduceat(labels, starts)
    found[filled] = np.where(lowest == highest, lowest, BORDER)
    return found


def coordinate_moves(sizes: Floats, moved: Mask) -> Matrix:
    """A column for each `moved` coordinate, which moves it alone, by its size."""
    rows = np.flatnonzero(moved)
    return coo_array((sizes[rows], (rows, np.arange(len(rows)))), (len(sizes), len(rows))).tocsc()
