"""How the model's predictions respond to each cell: its natural unit, and the structural rank."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.linalg import null_space
from scipy.sparse import csr_array

from seabird.estimation.optimise.objective import Coordinates
from seabird.graph.arithmetic import Floats, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.statistics.families import PRIORS

STEP = 2e-3  # with the rule below, derivatives are good to about 1e-10
_OFFSETS = np.array([1.0, -1.0, 2.0, -2.0])
_WEIGHTS = np.array([8.0, -8.0, -1.0, 1.0]) / 12
_SINGULAR = 1e-8  # relative to columns of length 1
_MOST_NUMBERS_AT_ONCE = 4_000_000
_TRIALS = ((2.5, 0.4), (4.0, 0.2), (7.0, 0.05), (12.0, 0.005))  # the deepest logit, and the scatter


class Predictions:
    """Everything through which the cells reach the data: each distinct history's log-likelihood,
    and each observation's arguments, relative to their size at a point."""

    def __init__(self, model: CompiledModel) -> None:
        self.model = model
        self._parts = [data.predicted(model.search_space) for data in model.fitted_data]
        self.count = sum(part.count for part in self._parts)

    def around(self, x: Floats, points: Floats) -> Iterator[Floats]:
        """A row for each point, in batches of a multiple of four."""
        sizes = [np.abs(part.values(x)) if part.relative else 1 for part in self._parts]
        batch = 4 * max(1, _MOST_NUMBERS_AT_ONCE // (4 * self.count + 4))
        for rows in np.split(points, range(batch, len(points), batch)):
            columns = [
                part.values(rows) / np.where(size > 0, size, 1)
                for part, size in zip(self._parts, sizes, strict=True)
            ]
            yield np.hstack([np.zeros((len(rows), 0)), *columns])

    def units(self, x: Floats) -> Floats:
        """1 for a logit or logarithm. For an unlimited cell, such as the slope of a covariate, the
        move that changes some prediction by about 1."""
        cells = self.model.free
        unlimited = [c.role != "effect" and np.isinf([c.low, c.high]).all() for c in cells]
        units, moved = np.ones(len(cells)), np.flatnonzero(np.array(unlimited))
        for _ in range(4):
            if not len(moved):
                break
            centre = next(self.around(x, x[None]))
            points = np.tile(x, (len(moved), 1))
            points[np.arange(len(moved)), moved] += 0.01 * units[moved]
            with np.errstate(invalid="ignore"):
                changes = [np.abs(rows - centre).max(axis=1) for rows in self.around(x, points)]
            change = np.nan_to_num(np.concatenate(changes), nan=10, posinf=10)
            factor = np.clip(0.01 / np.where(change > 1e-13, change, 0.01), 1e-3, 1e3)
            units[moved] *= factor
            moved = moved[np.abs(np.log(factor)) > 2]
        return units

    def jacobian(self, x: Floats, directions: Floats) -> Floats:
        """A column for each direction. Many predictions are mixed into fewer, keeping the rank."""
        points = (x + STEP * _OFFSETS[:, None] * directions[:, None]).reshape(-1, len(x))
        with np.errstate(invalid="ignore"):
            return np.hstack(
                [
                    self._sketch @ (_WEIGHTS @ rows.reshape(-1, 4, self.count)).T / STEP
                    for rows in self.around(x, points)
                ]
            )

    @cached_property
    def _sketch(self) -> csr_array:
        size, each = 4 * len(self.model.free) + 100, np.arange(self.count)
        if self.count <= size:
            return csr_array((np.ones(self.count), (each, each)))
        rng = np.random.default_rng(0)
        places = (rng.integers(size, size=3 * self.count), np.tile(each, 3))
        return csr_array((rng.normal(size=3 * self.count), places), (size, self.count))


@frozen(kw_only=True, eq=False)
class Rank:
    """Each row of `ridges` is a direction from `point` along which no prediction changes.

    Those of `open_ridges` also move no cell that has a prior. Both are in the coordinates' units.
    """

    estimable: int
    point: Floats
    ridges: Floats
    open_ridges: Floats

    def groups(self) -> list[Mask]:
        """The sets of cells that are confounded with each other."""
        linked = np.abs(self.ridges.T @ self.ridges) > 1e-7
        groups: list[Mask] = []
        for row in linked[np.diag(linked)]:
            touching = [group for group in groups if (group & row).any()]
            groups = [group for group in groups if not (group & row).any()]
            groups.append(np.any([row, *touching], axis=0))
        return groups


def structural_rank(predictions: Predictions, coordinates: Coordinates, x: Floats) -> Rank | None:
    """The rank at ordinary points inside the limits, so that an estimate on a bound still counts.

    None if no such point near `x` is feasible.
    """
    model, rng = predictions.model, np.random.default_rng(0)
    counted = np.array([cell.role != "effect" for cell in model.free], bool)
    found: list[Rank] = []
    for deepest, scatter in _TRIALS:
        point = _inside(model, coordinates, x, deepest)
        point += scatter * rng.uniform(-1, 1, len(x)) * coordinates.units
        directions = np.diag(coordinates.units)[counted]
        jacobian = predictions.jacobian(point, directions) if counted.any() else np.zeros((0, 0))
        if np.isfinite(jacobian).all():
            found.append(_rank(model, point, jacobian, counted))
            if len(found) == 2 or not len(found[-1].ridges):
                break
    return max(found, key=lambda rank: rank.estimable, default=None)


def _inside(model: CompiledModel, coordinates: Coordinates, x: Floats, deepest: float) -> Floats:
    logit, start = coordinates.below & coordinates.above, model.objective().start
    point = np.where(logit, np.clip(x, -deepest, deepest), x)
    point = np.where(
        coordinates.on_edge(point), start - coordinates.side(x) * (1 - deepest / 2), point
    )
    # A formula's coefficients can saturate a rate too. They shrink together, to keep their balance.
    linear = np.array([cell.role in ("intercept", "coefficient") for cell in model.free], bool)
    owners = np.array([cell.parameter for cell in model.free])
    for name in np.unique(owners[linear]):
        own = linear & (owners == name)
        if model.spec.parameters[name].type in ("probability", "shares"):
            point[own] *= min(1.0, deepest / max(np.abs(x[own]).max(), deepest))
    return point


def _rank(model: CompiledModel, point: Floats, jacobian: Floats, counted: Mask) -> Rank:
    lengths = np.linalg.norm(jacobian, axis=0)
    moving = lengths > 1e-9 * max(1.0, np.sqrt(len(jacobian)) / 10)
    lengths = np.where(moving, lengths, 1)
    scaled = jacobian * moving / lengths
    stated = [cell.prior is not None and not PRIORS[cell.prior.name].flat for cell in model.free]
    with_priors = np.vstack([scaled, np.eye(len(lengths))[np.array(stated, bool)[counted]]])

    def ridges(matrix: Floats) -> Floats:
        if not matrix.size:
            return np.eye(len(point))[counted]
        null = null_space(np.linalg.qr(matrix, mode="r"), rcond=_SINGULAR)
        null[np.abs(null).max(axis=1, initial=0) < 1e-5] = 0
        directions = np.zeros((null.shape[1], len(point)))
        directions[:, counted] = np.linalg.qr(null / lengths[:, None])[0].T
        return directions

    closed = ridges(scaled)
    return Rank(
        estimable=int(counted.sum()) - len(closed),
        point=point,
        ridges=closed,
        open_ridges=ridges(with_priors) if len(closed) else closed,
    )
