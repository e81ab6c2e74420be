"""The covariance at the MPD, and the delta method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import frozen
from scipy.linalg import qr

from seabird.estimation.identifiability import Rank
from seabird.estimation.optimise.conditioning import weak_axes
from seabird.estimation.optimise.objective import Objective
from seabird.graph.arithmetic import Floats, Mask

RowFunction = Callable[[Floats], Floats]  # from rows of points to rows of values

_FLAT_CELL = 1e-4  # curvature: a standard error of 100 units
# Eigenvalues of the Hessian, scaled to a diagonal of ones:
_WEAK_DIRECTION = 1e-4  # below this, one is measured again
_FLAT_DIRECTION = 2e-8  # below this, the Hessian alone cannot tell one from zero
_STEP = 1e-4  # in units
_VALLEY_STEP = 1e-3  # in standard errors
_MOST_ROWS = 512


@frozen(kw_only=True, eq=False)
class Derived:
    """Values and their standard errors. Where an error is NaN, the masks say why."""

    values: Floats
    errors: Floats
    confounded: Mask
    flat: Mask


@frozen(kw_only=True, eq=False)
class Covariance:
    """The covariance on the search scale is `factor @ factor.T`.

    It holds still the cells on a bound and, on each ridge of the rank, one confounded cell.
    `flat` has a column for each other direction in which the objective does not curve upwards,
    as long as the least that its standard error could be. The first `valleys` columns of `factor`
    run along straight valleys.
    """

    x: Floats
    units: Floats
    hessian: Floats
    factor: Floats
    valleys: int
    flat: Floats
    rank: Rank | None

    def derive(self, function: RowFunction) -> Derived:
        values = function(self.x[None])[0]
        with np.errstate(invalid="ignore", over="ignore"):
            errors = np.linalg.norm(
                self._derivatives(function, self.x, self.factor, self.valleys), axis=0
            )
            # A flat direction must not matter beside the standard error.
            drift = np.abs(self._derivatives(function, self.x, self.flat)).max(axis=0, initial=0)
            flat = drift > 0.1 * errors + 1e-11 * np.abs(values)
            confounded = self._on_ridge(function, len(values))
        errors[flat | confounded | ~np.isfinite(errors)] = np.nan
        return Derived(values=values, errors=errors, confounded=confounded, flat=flat & ~confounded)

    def _on_ridge(self, function: RowFunction, count: int) -> Mask:
        if self.rank is None or not len(self.rank.open_ridges):
            return np.zeros(count, bool)
        point, ridges = self.rank.point, self.rank.open_ridges
        along = np.abs(self._derivatives(function, point, (ridges * self.units).T)).max(axis=0)
        anywhere = np.random.default_rng(0).normal(size=(len(point), 8)) * self.units[:, None]
        across = np.abs(self._derivatives(function, point, anywhere / len(point) ** 0.5)).max(
            axis=0
        )
        return along > 1e-4 * across + 1e-10 * np.abs(function(point[None])[0])

    def _derivatives(
        self, function: RowFunction, x: Floats, directions: Floats, valleys: int = 0
    ) -> Floats:
        """Central differences along each column of `directions`, as rows."""
        steps = _STEP / np.abs(directions / self.units[:, None]).max(axis=0, initial=1e-300)
        steps[:valleys] = _VALLEY_STEP
        moves = (directions * steps).T
        parts = np.split(moves, range(_MOST_ROWS, len(moves), _MOST_ROWS))
        if not len(moves):
            return np.zeros((0, function(x[None]).shape[1]))
        return np.vstack([function(x + m) - function(x - m) for m in parts]) / (2 * steps[:, None])


def covariance_at(objective: Objective, x: Floats, rank: Rank | None, c_hat: float) -> Covariance:
    units, on_edge = objective.coordinates.units, objective.coordinates.on_edge(x)
    hessian = np.zeros((len(x), len(x)))
    hessian[np.ix_(~on_edge, ~on_edge)] = objective.hessian(x, ~on_edge)
    held = on_edge.copy()
    if rank is not None and len(rank.open_ridges):
        # A cell on a bound already blocks its ridge, so it is the first choice.
        order = qr(rank.open_ridges * np.where(on_edge, 1e3, 1), pivoting=True)[2]
        held[order[: len(rank.open_ridges)]] = True
    below, above = objective.coordinates.below, objective.coordinates.above
    # A cell near its limit curves little on the search scale, however well it is known on its own.
    shrinking = np.select(
        [below & above, below | above], [np.cosh(np.clip(x, -50, 50) / 2) ** -4, 0.01], 1
    )
    uncurved = ~held & (np.diag(hessian) * units**2 < _FLAT_CELL * shrinking)
    curved = ~held & ~uncurved
    scale = 1 / np.sqrt(np.diag(hessian)[curved])
    curvatures, axes = np.linalg.eigh(hessian[np.ix_(curved, curved)] * np.outer(scale, scale))
    directions = np.zeros((len(x), len(curvatures)))
    directions[curved] = axes * scale[:, None]
    weak = curvatures < _WEAK_DIRECTION
    factor = directions[:, ~weak] / np.sqrt(curvatures[~weak])
    directions, curvatures = directions[:, weak], curvatures[weak]
    measured, doubtful = weak_axes(objective, x, factor, directions, curvatures)
    # What the second look could not confirm is left to the Hessian's own figures.
    inner = np.linalg.qr(np.linalg.lstsq(directions, doubtful)[0])[0]
    left, turn = np.linalg.eigh(inner.T * curvatures @ inner)
    others, firm = directions @ inner @ turn, left > _FLAT_DIRECTION
    return Covariance(
        x=x,
        units=units,
        hessian=hessian,
        factor=np.hstack([measured, factor, others[:, firm] / np.sqrt(left[firm])]) * c_hat**0.5,
        valleys=measured.shape[1],
        flat=np.hstack(
            [
                np.diag(units / np.sqrt(_FLAT_CELL))[:, uncurved],
                others[:, ~firm] / np.sqrt(_FLAT_DIRECTION),
            ]
        ),
        rank=rank,
    )
