"""A Hessian with blocks and a border, and the axes along which it is diagonal.

Each block is eliminated by its own eigenvectors, which leaves the border's Schur complement. Unlike
a sparse Cholesky factor, this also shows where a Hessian is flat or curves downwards. The axes are
as sparse as the Hessian, so its inverse is never formed.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.linalg import lapack

from seabird.estimation.optimise.blocks import BORDER, Blocks, Matrix
from seabird.graph.arithmetic import Floats, Indices, Mask


@frozen(eq=False)
class ConjugateAxes:
    """Axes V for which V'HV is diagonal, with `curvatures` there. Without blocks, eigenvectors.

    Each coordinate has an axis. Those of a block lie within it, so they are `packed` by colour.
    """

    blocks: Blocks
    curvatures: Floats
    packed: Floats

    def matrix(self, lengths: Floats | None = None) -> Matrix:
        """The axes as columns, each times its entry of `lengths`."""
        return self.blocks.columns(self.packed if lengths is None else self.stretched(lengths))

    def stretched(self, lengths: Floats) -> Floats:
        """`packed`, with each axis times its entry of `lengths`."""
        return self.packed * lengths[self.blocks.partners]


class Hessian:
    """A symmetric matrix, `packed` by the colours of its `blocks`."""

    def __init__(self, blocks: Blocks, packed: Floats) -> None:
        self.blocks, self.packed = blocks, packed

    @classmethod
    def of_rows(cls, blocks: Blocks, rows: Floats) -> Hessian:
        """From each colour's sum of rows, which need only be nearly symmetric."""
        if not blocks.stacks:
            return cls(blocks, (rows + rows.T) / 2)
        in_border, partners = blocks.labels == BORDER, blocks.partners
        twice = in_border == in_border[partners]  # the entries that were measured both ways
        mirrored = rows[blocks.colours, partners]
        return cls(blocks, np.where(twice, (rows + mirrored) / 2, rows) * (partners >= 0))

    @classmethod
    def of_dense(cls, matrix: Floats) -> Hessian:
        return cls.of_rows(Blocks.dense(len(matrix)), matrix)

    def entries(self, rows: Indices, columns: Indices) -> Floats:
        """At some rows and columns, which broadcast."""
        labels = self.blocks.labels
        swapped = labels[columns] == BORDER
        rows, columns = np.where(swapped, columns, rows), np.where(swapped, rows, columns)
        meet = (labels[rows] == BORDER) | (labels[rows] == labels[columns])
        return np.where(meet, self.packed[self.blocks.colours[rows], columns], 0)

    def diagonal(self) -> Floats:
        return self.packed[self.blocks.colours, np.arange(len(self.blocks))]

    def dense(self) -> Floats:
        each = np.arange(len(self.blocks))
        return self.entries(each[:, None], each) if self.blocks.stacks else self.packed

    def among(self, kept: Mask) -> Hessian:
        """The rows and columns of some coordinates."""
        if not self.blocks.stacks:
            return Hessian(self.blocks.among(kept), self.packed[np.ix_(kept, kept)])
        return self._repacked(self.blocks.among(kept), np.flatnonzero(kept))

    def within(self, own: Mask) -> Hessian:
        """As the rows and columns `own` of a larger matrix, which is zero elsewhere."""
        labels = np.full(len(own), BORDER)
        if self.blocks.stacks:
            labels = self.blocks.labels.max() + 1 + np.arange(len(own))
            labels[own] = self.blocks.labels
        if not own.any():
            return Hessian(Blocks(labels), np.zeros((len(own), len(own))))
        places = np.maximum(own.cumsum() - 1, 0)
        return self._repacked(Blocks(labels), places).scaled(own.astype(float))

    def scaled(self, factors: Floats) -> Hessian:
        """With each row, and each column, times its factor."""
        return Hessian(self.blocks, self.packed * (factors[self.blocks.partners] * factors))

    def with_diagonal(self, diagonal: Floats) -> Hessian:
        packed = self.packed.copy()
        packed[self.blocks.colours, np.arange(len(diagonal))] = diagonal
        return Hessian(self.blocks, packed)

    def plus_outer(self, vector: Floats, factor: float) -> Hessian:
        """Plus `factor` times the outer product of a vector with itself."""
        wider = self._repacked(self.blocks.meeting(vector != 0), np.arange(len(vector)))
        partners = wider.blocks.partners
        outer = np.where(partners >= 0, vector[partners] * vector, 0)
        return Hessian(wider.blocks, wider.packed + factor * outer)

    def plus_rows(self, chosen: Mask, rows: Floats) -> Hessian:
        """Plus the symmetric matrix that has these whole `rows`, and zeros elsewhere."""
        blocks = Blocks(np.where(chosen, BORDER, self.blocks.labels))
        packed = self._repacked(blocks, np.arange(len(chosen))).packed.copy()
        packed[blocks.colours[chosen]] += rows
        others = blocks.border[~chosen[blocks.border]]
        packed[np.ix_(blocks.colours[others], chosen)] += rows[:, others].T
        return Hessian(blocks, packed)

    def axes(self, least: float, damping: float = 0.0) -> ConjugateAxes:
        """The conjugate axes.

        Args:
            least: A block is eliminated as if it curved upwards, by at least this much.
            damping: And then by this much more. It is not added to the curvatures returned.
        """
        blocks, border = self.blocks, self.blocks.border
        if not blocks.stacks:
            values, vectors = self._eigen[0]
            return ConjugateAxes(blocks, values, vectors.T)
        curvatures, packed = np.empty(len(blocks)), np.zeros(self.packed.shape)
        leading = packed[: len(border)]
        leading[:, border] = np.eye(len(border))
        complement = self.packed[: len(border), border]
        for stack, (values, vectors) in zip(blocks.stacks, self._eigen, strict=True):
            coupling = self.packed[: len(border), stack].transpose(1, 0, 2) @ vectors
            following = coupling / (np.maximum(np.abs(values), least) + damping)[:, None]
            complement = complement - np.tensordot(coupling, following, ((0, 2), (0, 2)))
            leading[:, stack] = -(following @ vectors.mT).transpose(1, 0, 2)
            curvatures[stack] = values
            packed[blocks.colours[stack[0]][:, None, None], stack] = vectors.transpose(2, 0, 1)
        curvatures[border], turn = np.linalg.eigh(complement)
        leading[:] = turn.T @ leading
        return ConjugateAxes(blocks, curvatures, packed)

    def inverse_factor(self, least: float) -> Floats | None:
        """Columns B for which BB' is the inverse, by Cholesky's method, which is quicker than axes.

        None unless the matrix is dense, and curves upwards by over `least` in every direction.
        """
        if self.blocks.stacks or not self.packed.size or not np.isfinite(self.packed).all():
            return None
        if lapack.dpotrf(self.with_diagonal(self.diagonal() - least).packed, overwrite_a=True)[1]:
            return None
        return np.asarray(lapack.dtrtri(lapack.dpotrf(self.packed)[0], overwrite_c=True)[0])

    @cached_property
    def _eigen(self) -> list[tuple[Floats, Floats]]:
        """The eigenvalues and vectors of each stack of blocks, or else of the whole."""
        found: list[tuple[Floats, Floats]] = []
        for stack in self.blocks.stacks:
            matrices = self.packed[self.blocks.colours[stack][:, :, None], stack[:, None]]
            if stack.shape[1] == 1:
                found.append((matrices[:, 0], np.ones(matrices.shape)))
            else:
                found.append(np.linalg.eigh(matrices))
        return found or [np.linalg.eigh(self.packed)]

    def _repacked(self, blocks: Blocks, places: Indices) -> Hessian:
        """With other blocks, whose coordinates are at these `places` here."""
        if blocks is self.blocks:
            return self
        partners = blocks.partners
        return Hessian(blocks, self.entries(places[partners], places) * (partners >= 0))
