"""How the model's predictions respond to each cell: its natural unit, and the structural rank."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.sparse import block_diag, csr_array, eye_array, issparse, vstack

from seabird.errors import Position
from seabird.estimation.differences import Difference, Differences, coordinate_moves
from seabird.estimation.optimise.blocks import Blocks, Matrix, as_dense, row_lengths, scaled
from seabird.estimation.optimise.hessian import Hessian
from seabird.estimation.optimise.objective import Coordinates
from seabird.evaluation.priors import prior_constants
from seabird.graph.arithmetic import Floats, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.memory import FEWER_CELLS, check_memory
from seabird.statistics.families import PRIORS

STEP = 2e-3  # with the rule below, derivatives are good to about 1e-10
_SINGULAR = 1e-8  # relative to columns of length 1
_DOUBTFUL = 1e-3  # a direction this near to singular is looked at again, without squaring
_MOST_NUMBERS_AT_ONCE = 4_000_000
_MOST_SPARSE_ENTRIES = 30_000_000
_TRIALS = ((2.5, 0.4), (4.0, 0.2), (7.0, 0.05), (12.0, 0.005))  # the deepest logit, and the scatter


class Predictions:
    """Everything through which the cells reach the data: each distinct history's log-likelihood,
    and each observation's arguments, relative to their size at a point."""

    def __init__(self, model: CompiledModel, blocks: Blocks) -> None:
        self.model, self.blocks = model, blocks
        self._parts = [data.predicted(model.search_space) for data in model.fitted_data]
        self._sums = block_diag(
            [eye_array(p.count) if p.sums is None else p.sums for p in self._parts]
            or [eye_array(0)],
            "csr",
        )
        self.count = self._sums.shape[0]

    def _terms_around(self, x: Floats) -> Difference:
        """From rows of moves away from `x` to rows of the terms that add up to the predictions."""
        sizes = [np.abs(part.values(x)) if part.relative else 1 for part in self._parts]

        def terms(moves: Floats) -> Floats:
            columns = [
                part.values(x + moves) / np.where(size > 0, size, 1)
                for part, size in zip(self._parts, sizes, strict=True)
            ]
            return np.hstack([np.zeros((len(moves), 0)), *columns])

        return terms

    def units(self, x: Floats) -> Floats:
        """1 for a logit or logarithm. For an unlimited cell, such as the slope of a covariate, the
        move that changes some prediction by about 1."""
        cells = self.model.free
        unlimited = [c.role != "effect" and np.isinf([c.low, c.high]).all() for c in cells]
        units, moved = np.ones(len(cells)), np.array(unlimited, bool)
        for _ in range(4):
            if not moved.any():
                break
            change = self._largest_changes(x, coordinate_moves(0.01 * units, moved))
            factor = np.clip(0.01 / np.where(change > 1e-13, change, 0.01), 1e-3, 1e3)
            units[moved] *= factor
            moved[moved] = np.abs(np.log(factor)) > 2
        return units

    def _largest_changes(self, x: Floats, moves: Matrix) -> Floats:
        terms = self._terms_around(x)
        centre = terms(np.zeros((1, len(x))))

        def change(moves: Floats) -> Floats:
            return np.nan_to_num(terms(moves) - centre, nan=10, posinf=10, neginf=10)

        changes = self._changes(change, moves, lambda columns: abs(columns).max(axis=0)[None])
        return as_dense(abs(changes).max(axis=0)).reshape(-1)

    def jacobian(self, x: Floats, directions: Matrix) -> Matrix:
        """A column for each direction. If dense, many predictions are mixed into fewer rows."""
        terms = self._terms_around(x)

        def derivative(moves: Floats) -> Floats:
            up, down, far_up, far_down = np.split(
                terms(np.vstack([k * STEP * moves for k in (1, -1, 2, -2)])), 4
            )
            return (8 * (up - down) - (far_up - far_down)) / (12 * STEP)

        return self._changes(derivative, directions, lambda columns: self._sketch @ columns)

    @np.errstate(invalid="ignore")
    def _changes(self, difference: Difference, moves: Matrix, condensed: Difference) -> Matrix:
        """The predictions' changes, given those of the terms, as a column for each move.

        It is sparse, or else has its rows `condensed` to fewer.
        """
        count, longest = self._sums.shape[1], max(*self._sums.shape, moves.shape[0])
        if longest * self.blocks.n_colours <= _MOST_SPARSE_ENTRIES:
            found = Differences(difference, count, moves, self.blocks)
            if not found.shared.any():
                return self._sums @ found.matrix()
        batch = max(1, _MOST_NUMBERS_AT_ONCE // (4 * longest))
        parts = (moves[:, first : first + batch] for first in range(0, moves.shape[1], batch))
        columns = (condensed(self._sums @ difference(as_dense(part).T).T) for part in parts)
        first = next(columns)
        self.check_memory(3 * len(first) * moves.shape[1])
        return np.hstack([first, *columns])

    def check_memory(self, numbers: float) -> None:
        """Refuses a rank that would take more room than there is."""
        check_memory(
            numbers,
            f"finding which of {len(self.model.free):,} cells can be estimated",
            FEWER_CELLS,
            Position(str(self.model.spec.path)),
        )

    @cached_property
    def _sketch(self) -> csr_array:
        cells = sum(cell.role != "effect" for cell in self.model.free)
        size, each = 4 * cells + 100, np.arange(self.count)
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
        moved = np.flatnonzero(np.abs(self.ridges).max(axis=0, initial=0) > 1e-9)
        linked = np.abs(self.ridges[:, moved].T @ self.ridges[:, moved]) > 1e-7
        groups: list[Mask] = []
        for links in linked[np.diag(linked)]:
            row = np.zeros(len(self.point), bool)
            row[moved] = links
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
        directions = coordinate_moves(coordinates.units, counted)
        jacobian = predictions.jacobian(point, directions) if counted.any() else np.zeros((0, 0))
        if np.isfinite(jacobian.sum()):
            found.append(_rank(predictions, point, jacobian, counted))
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


def _rank(predictions: Predictions, point: Floats, jacobian: Matrix, counted: Mask) -> Rank:
    model, lengths = predictions.model, row_lengths(jacobian.T)
    blocks = Blocks.dense(len(lengths))
    if issparse(jacobian):
        blocks = predictions.blocks.among(counted).of_squares(jacobian)
    predictions.check_memory(8 * len(blocks) * blocks.n_colours)
    rows = min(jacobian.shape[0], 4 * len(lengths) + 100)
    moving = lengths > 1e-9 * max(1.0, np.sqrt(rows) / 10)
    lengths = np.where(moving, lengths, 1)
    columns = scaled(jacobian, moving / lengths)
    stated = [
        cell.prior is not None
        and not PRIORS[cell.prior.name].is_flat(prior_constants(model.evaluator, cell))
        for cell in model.free
    ]
    priors = coordinate_moves(np.ones(len(lengths)), np.array(stated, bool)[counted]).T

    def ridges(matrix: Matrix) -> Floats:
        null = _null_space(matrix, blocks)
        null[np.abs(null).max(axis=1, initial=0) < 1e-5] = 0
        directions = np.zeros((null.shape[1], len(point)))
        directions[:, counted] = np.linalg.qr(null / lengths[:, None])[0].T
        return directions

    def with_priors() -> Matrix:
        if issparse(columns):
            return vstack([columns, priors], format="csr")
        return np.vstack([columns, as_dense(priors)])

    closed = ridges(columns)
    return Rank(
        estimable=int(counted.sum()) - len(closed),
        point=point,
        ridges=closed,
        open_ridges=ridges(with_priors()) if len(closed) else closed,
    )


def _null_space(matrix: Matrix, blocks: Blocks) -> Floats:
    """Orthonormal columns that a matrix J takes to zero. `blocks` is the pattern of J'J."""
    # J'J loses half the digits, so it only finds candidates.
    each, by_colour = np.arange(len(blocks)), matrix
    if blocks.stacks:
        by_colour = matrix @ csr_array((np.ones(len(each)), (each, blocks.colours)))
    squared = Hessian.of_rows(blocks, as_dense(matrix.T @ by_colour).T)
    if squared.inverse_factor(_DOUBTFUL**2) is not None:
        return np.zeros((len(each), 0))
    axes = squared.axes(_DOUBTFUL**4)
    doubtful = np.flatnonzero(axes.curvatures < (_DOUBTFUL * row_lengths(axes.matrix().T)) ** 2)
    candidates = np.linalg.qr(as_dense(axes.matrix()[:, doubtful]))[0]
    triangle, batch = np.zeros((0, len(doubtful))), _MOST_NUMBERS_AT_ONCE // (len(doubtful) + 1)
    for first in range(0, matrix.shape[0], batch):
        rows = matrix[first : first + batch] @ candidates
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows]), mode="r"))
    _, sizes, turn = np.linalg.svd(triangle)
    largest = np.sqrt(axes.curvatures.max(initial=1))
    return np.asarray(candidates @ turn[np.count_nonzero(sizes > _SINGULAR * largest) :].T)
