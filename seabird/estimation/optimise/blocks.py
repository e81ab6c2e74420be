"""The pattern of a sparse Hessian: blocks of coordinates that never meet, and a border.

With an effect for each nest, each nest is a block and the intercept and sd are the border. One
coordinate of every block can then be moved at once, so a Hessian costs a gradient for each
*colour*, and not for each coordinate (Curtis, Powell & Reid 1974).
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, issparse
from scipy.sparse.csgraph import connected_components

from seabird.graph.arithmetic import Floats, Indices, Mask

Matrix = Any  # a NumPy array, or one of SciPy's sparse arrays where there are blocks

BORDER = -1
_FEWEST_COORDINATES = 50  # below which dense algebra is as quick


class Blocks:
    """Each coordinate's block, and its colour. No two in a block, or in the border, share a colour.

    A matrix with this pattern is *packed* as a row for each colour: the sum of its rows of that
    colour.

    Attributes:
        labels: The same within a block, and `BORDER` in the border.
        border: The coordinates of the border, which have the first colours.
        stacks: For each size of block, the coordinates of those blocks, as rows.
    """

    def __init__(self, labels: Indices) -> None:
        self.labels, self.border = labels, np.flatnonzero(labels == BORDER)
        self.colours = np.zeros(len(labels), np.int64)
        self.colours[self.border] = np.arange(len(self.border))
        self.stacks: list[Indices] = []
        if len(self.border) < len(labels):
            inner = np.argsort(labels, kind="stable")[len(self.border) :]
            _, first, sizes = np.unique(labels[inner], return_index=True, return_counts=True)
            for size in np.unique(sizes).tolist():
                self.stacks.append(inner[first[sizes == size, None] + np.arange(size)])
                self.colours[self.stacks[-1]] = len(self.border) + np.arange(size)
        self.n_colours = int(self.colours.max(initial=-1)) + 1

    @classmethod
    def dense(cls, size: int) -> Blocks:
        """For coordinates that may all meet."""
        return cls(np.full(size, BORDER))

    @classmethod
    def worthwhile(cls, labels: Indices) -> Blocks:
        """With these labels if they would save half of the work, and else dense."""
        if len(labels) >= _FEWEST_COORDINATES:
            found = cls(labels)
            if 2 * found.n_colours <= len(labels):
                return found
        return cls.dense(len(labels))

    def __len__(self) -> int:
        return len(self.labels)

    def among(self, kept: Mask) -> Blocks:
        """For some of the coordinates, numbered afresh."""
        return self if kept.all() else Blocks(self.labels[kept])

    def meeting(self, joined: Mask) -> Blocks:
        """For a function with one more term, in which these coordinates meet."""
        if len(np.setdiff1d(self.labels[joined], [BORDER])) < 2:
            return self
        return Blocks(np.where(joined, BORDER, self.labels))

    def of_squares(self, rows: Matrix) -> Blocks:
        """With the same border, the pattern of `rows.T @ rows`, for a sparse matrix."""
        inner = np.flatnonzero(self.labels != BORDER)
        used = rows[:, inner] != 0
        links = block_array([[None, used.T], [used, None]])
        labels = self.labels.copy()
        labels[inner] = connected_components(links, directed=False)[1][: len(inner)]
        return Blocks(labels)

    @cached_property
    def partners(self) -> Indices:
        """For each colour and coordinate, the one of that colour which it can meet, or else -1.

        That is the row to which an entry of a packed matrix belongs.
        """
        if not self.stacks:
            return np.broadcast_to(self.border[:, None], (len(self),) * 2)
        partners = np.full((self.n_colours, len(self)), -1)
        partners[: len(self.border)] = self.border[:, None]
        for stack in self.stacks:
            partners[self.colours[stack[0]][:, None, None], stack] = stack.T[:, :, None]
        return partners

    def columns(self, packed: Floats) -> Matrix:
        """The square matrix whose columns are the rows that were packed."""
        if not self.stacks:
            return packed.T
        used = self.partners.T >= 0
        starts = np.append(0, used.sum(axis=1).cumsum())
        return csr_array((packed.T[used], self.partners.T[used], starts), (len(self),) * 2)


def as_dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix.toarray() if issparse(matrix) else matrix)


def row_lengths(matrix: Matrix) -> Floats:
    return np.asarray(np.sqrt((matrix * matrix).sum(axis=1)))


def scaled(matrix: Matrix, factors: Floats) -> Matrix:
    """Times a row or column of factors. A sparse matrix stays one that can be indexed."""
    product = matrix * factors
    return product.tocsr() if issparse(product) else product
