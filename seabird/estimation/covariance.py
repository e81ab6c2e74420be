"""The covariance at the MPD, and the delta method."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array, hstack, issparse

from seabird.estimation.differences import Differences, coordinate_moves
from seabird.estimation.identifiability import Rank
from seabird.estimation.optimise.blocks import Matrix, as_dense, row_lengths, scaled
from seabird.estimation.optimise.conditioning import weak_axes
from seabird.estimation.optimise.hessian import Hessian
from seabird.estimation.optimise.objective import Objective
from seabird.graph.arithmetic import Floats, Mask
from seabird.memory import check_memory

RowFunction = Callable[[Floats], Floats]  # from rows of points to rows of values

_FLAT_CELL = 1e-4  # curvature: a standard error of 100 units
# Eigenvalues of the Hessian, scaled to a diagonal of ones:
_WEAK_DIRECTION = 1e-4  # below this, one is measured again
_FLAT_DIRECTION = 2e-8  # below this, the Hessian alone cannot tell one from zero
_STEP = 1e-4  # in units
_VALLEY_STEP = 1e-3  # in standard errors


@frozen(kw_only=True, eq=False)
class Derived:
    """Values and their standard errors. Where an error is NaN, the masks say why."""

    values: Floats
    errors: Floats
    confounded: Mask
    flat: Mask


@frozen(kw_only=True, eq=False)
class Covariance:
    """The covariance on the search scale is `axes @ axes.T`. They are sparse if the Hessian is.

    It holds still the cells on a bound and, on each ridge of the rank, one confounded cell.
    `flat` has a column for each other direction in which the objective does not curve upwards,
    as long as the least that its standard error could be. The first `valleys` columns of `axes`
    run along straight valleys.
    """

    x: Floats
    units: Floats
    hessian: Hessian
    axes: Matrix
    valleys: int
    flat: Matrix
    rank: Rank | None

    @cached_property
    def factor(self) -> Floats:
        """`axes` as a plain array, however large that is."""
        if issparse(self.axes):
            work = f"the covariance of {len(self.x):,} cells, written out in full,"
            check_memory(np.prod(self.axes.shape), work, "Use 'derive' or 'draws' in its place.")
        return as_dense(self.axes)

    def times(self, vectors: Floats) -> Floats:
        """The covariance times a vector, or times each column of a matrix."""
        return np.asarray(self.axes @ (self.axes.T @ vectors))

    def derive(self, function: RowFunction) -> Derived:
        values = function(self.x[None])[0]
        count = len(values)
        with np.errstate(invalid="ignore", over="ignore"):
            errors = row_lengths(self.factor_of(function, count))
            # A flat direction must not matter beside the standard error.
            drift = _largest(self._derivatives(function, count, self.x, self.flat))
            flat = drift > 0.1 * errors + 1e-11 * np.abs(values)
            confounded = self._on_ridge(function, len(values))
        errors[flat | confounded | ~np.isfinite(errors)] = np.nan
        return Derived(values=values, errors=errors, confounded=confounded, flat=flat & ~confounded)

    def factor_of(self, function: RowFunction, count: int) -> Matrix:
        """As `axes`, for the `count` values of a function."""
        return self._derivatives(function, count, self.x, self.axes, self.valleys)

    def _on_ridge(self, function: RowFunction, count: int) -> Mask:
        if self.rank is None or not len(self.rank.open_ridges):
            return np.zeros(count, bool)
        point, ridges = self.rank.point, self.rank.open_ridges
        along = _largest(self._derivatives(function, count, point, (ridges * self.units).T))
        anywhere = np.random.default_rng(0).normal(size=(len(point), 8)) * self.units[:, None]
        across = _largest(self._derivatives(function, count, point, anywhere / len(point) ** 0.5))
        return along > 1e-4 * across + 1e-10 * np.abs(function(point[None])[0])

    def _derivatives(
        self, function: RowFunction, count: int, x: Floats, directions: Matrix, valleys: int = 0
    ) -> Matrix:
        """Central differences of `count` values, as rows, along each column of `directions`."""
        steps = _STEP / np.maximum(_largest(scaled(directions, 1 / self.units[:, None]).T), 1e-300)
        steps[:valleys] = _VALLEY_STEP

        def difference(moves: Floats) -> Floats:
            return function(x + moves) - function(x - moves)

        changes = Differences(difference, count, scaled(directions, steps), self.hessian.blocks)
        return scaled(changes.matrix(), 0.5 / steps)


def _largest(matrix: Matrix) -> Floats:
    """The largest size in each row."""
    if not matrix.shape[1]:
        return np.zeros(matrix.shape[0])
    return as_dense(abs(matrix).max(axis=1)).reshape(-1)


def covariance_at(objective: Objective, x: Floats, rank: Rank | None, c_hat: float) -> Covariance:
    units, on_edge = objective.coordinates.units, objective.coordinates.on_edge(x)
    hessian = objective.hessian(x, ~on_edge).within(~on_edge)
    held = on_edge.copy()
    if rank is not None and len(rank.open_ridges):
        from scipy.linalg import qr

        # A cell on a bound already blocks its ridge, so it is the first choice.
        order = qr(rank.open_ridges * np.where(on_edge, 1e3, 1), pivoting=True)[2]
        held[order[: len(rank.open_ridges)]] = True
    below, above = objective.coordinates.below, objective.coordinates.above
    # A cell near its limit curves little on the search scale, however well it is known on its own.
    shrinking = np.select(
        [below & above, below | above], [np.cosh(np.clip(x, -50, 50) / 2) ** -4, 0.01], 1
    )
    uncurved = ~held & (hessian.diagonal() * units**2 < _FLAT_CELL * shrinking)
    curvatures, directions = _scaled_axes(hessian, ~held & ~uncurved)
    weak = curvatures < _WEAK_DIRECTION
    factor = scaled(directions[:, np.flatnonzero(~weak)], curvatures[~weak] ** -0.5)
    directions, curvatures = as_dense(directions[:, np.flatnonzero(weak)]), curvatures[weak]
    measured, doubtful = weak_axes(objective, x, factor, directions, curvatures)
    # What the second look could not confirm is left to the Hessian's own figures.
    inner = np.linalg.qr(np.linalg.lstsq(directions, doubtful)[0])[0]
    left, turn = np.linalg.eigh(inner.T * curvatures @ inner)
    others, firm = directions @ inner @ turn, left > _FLAT_DIRECTION
    axes = _side_by_side(measured, factor, others[:, firm] / np.sqrt(left[firm]))
    flat = coordinate_moves(units / np.sqrt(_FLAT_CELL), uncurved)
    return Covariance(
        x=x,
        units=units,
        hessian=hessian,
        axes=axes * c_hat**0.5,
        valleys=measured.shape[1],
        flat=_side_by_side(flat, others[:, ~firm] / np.sqrt(_FLAT_DIRECTION)),
        rank=rank,
    )


def _scaled_axes(hessian: Hessian, curved: Mask) -> tuple[Floats, Matrix]:
    """Curvatures and conjugate axes, each of length 1 where the Hessian has a diagonal of ones."""
    scales = np.zeros(len(curved))
    scales[curved] = hessian.diagonal()[curved] ** -0.5
    axes = hessian.among(curved).scaled(scales[curved]).axes(_FLAT_DIRECTION)
    lengths = row_lengths(axes.matrix().T)
    return axes.curvatures / lengths**2, coordinate_moves(scales, curved) @ axes.matrix(1 / lengths)


def _side_by_side(*matrices: Matrix) -> Matrix:
    if any(issparse(each) and each.shape[1] for each in matrices):
        return hstack([csr_array(each) for each in matrices], format="csr")
    return np.hstack([as_dense(each) for each in matrices])
